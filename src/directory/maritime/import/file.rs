//! From a file that a spreadsheet saved to the text of one sheet.

use std::borrow::Cow;

use super::SheetFault;
use super::code_page::CodePage;
use super::columns::{self, known_headings};
use super::sheet::Sheet;
use super::workbook::{self, is_workbook};
use crate::model::{cut, decode_text, is_unicode};

/// What a person may say about a file, and the limit on it.
pub struct FileOptions {
    /// The encoding of a CSV file.
    pub encoding: Option<CodePage>,
    /// The name of a workbook's sheet.
    pub sheet: Option<String>,
    /// How many bytes the parts of a workbook may unpack to. A quarter of that is the limit on its cells.
    pub most_unpacked: usize,
}

pub struct SheetText {
    /// Cells with separators between them.
    pub text: String,
    /// The choices that were made for the person: an encoding, or one of several sheets.
    pub warnings: Vec<SheetFault>,
}

/// The kind of file is told from its content, never from its name.
pub fn read_file(bytes: &[u8], options: &FileOptions) -> Result<SheetText, String> {
    let mut warnings = Vec::new();
    if is_workbook(bytes) {
        let csv = workbook::to_csv(bytes, options.sheet.as_deref(), options.most_unpacked, &mut warnings)?;
        let text = decode_text(csv.as_bytes())?;
        return Ok(SheetText { text, warnings });
    }
    // A byte order mark leaves no doubt, whatever was said.
    let has_mark = encoding_rs::Encoding::for_bom(bytes).is_some();
    let text = match options.encoding.filter(|_| !has_mark) {
        Some(page) => {
            let text = decode_as(page, bytes)?;
            if str::from_utf8(bytes).is_ok_and(|utf8| !utf8.is_ascii() && page.decode(bytes).as_deref() != Some(utf8)) {
                let cause = format!("the file looks like UTF-8, but it was read as {page}, as you asked");
                warnings.push(SheetFault::nowhere(cause));
            }
            text
        }
        None if is_unicode(bytes) => decode_text(bytes)?,
        None => {
            let page = CodePage::likeliest(bytes);
            let text = decode_as(page, bytes)?;
            warnings.extend(warning_of_guess(page, &text));
            text
        }
    };
    let start = text.trim_start();
    if ["<?xml", "<html", "<!DOCTYPE"].iter().any(|tag| start.starts_with(tag)) {
        return Err("it is XML or a web page; open it in a spreadsheet, and save it as .xlsx, .ods or CSV".into());
    }
    Ok(SheetText { text, warnings })
}

/// Reads a CSV file for which nobody can name an encoding.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    if is_workbook(bytes) {
        return Err("it is a workbook (.xlsx, .xls or .ods); save the sheet as \"CSV UTF-8\"".into());
    }
    if is_unicode(bytes) {
        return decode_text(bytes);
    }
    decode_as(CodePage::likeliest(bytes), bytes)
}

fn decode_as(page: CodePage, bytes: &[u8]) -> Result<String, String> {
    let text = page.decode(bytes);
    let text = text.ok_or_else(|| format!("it holds bytes that are not {page}; save it as \"CSV UTF-8\""))?;
    // This evens out the line ends, and refuses a NUL.
    decode_text(text.as_bytes())
}

/// Shows a cell by which a person can tell whether the guess was right: a name, if one has such letters.
fn warning_of_guess(page: CodePage, text: &str) -> Option<SheetFault> {
    let sheet = Sheet::read(text, known_headings).ok()??;
    let columns = columns::read(&sheet, &mut Vec::new()).unwrap_or_default();
    let name_columns = columns.iter().filter(|column| column.key == "name");
    let names = name_columns.flat_map(|column| sheet.rows.iter().map(move |row| (row, column.cell(row))));
    let rows = sheet.rows.iter().chain([&sheet.header]);
    let cells = rows.flat_map(|row| row.cells.iter().map(move |cell| (row, Cow::from(cell))));
    let (row, shown) = names.chain(cells).find(|(_, cell)| !cell.is_ascii())?;
    Some(SheetFault::nowhere(format!(
        "the file is not Unicode, and was read as {page}, so row {} has {:?}; \
         if that is wrong, name the code page with --encoding LABEL",
        row.number,
        cut(&shown, 80)
    )))
}
