//! Reads the cells of an OpenDocument spreadsheet (`.ods`).

use std::collections::HashSet;

use super::PROTECTED;
use super::book::{Book, Place, append, check_room_for_sheet};
use super::markup::{Step, Tag, walk};
use super::numbers::{in_full, is_dressed_up};
use super::zip::Archive;
use crate::directory::maritime::import::sheet::{DATE, UNCALCULATED};

pub const MANIFEST: &str = "META-INF/manifest.xml";
pub const CONTENT: &str = "content.xml";
/// What stands in a cell without being its value: a comment, and the text of a drawing.
const ASIDES: [&str; 4] = ["annotation", "frame", "custom-shape", "shapes"];
/// No list of authorities has a longer run of spaces that means something.
const MOST_SPACES: usize = 16;
const MOST_FILLED_RUNS: usize = 16_384;

pub fn read(archive: &mut Archive<'_>, book: &mut Book) -> Result<(), String> {
    if archive.has(MANIFEST) && archive.text(MANIFEST)?.contains("encryption-data") {
        return Err(PROTECTED.into());
    }
    let mut reader = ContentReader::default();
    walk(&archive.text(CONTENT)?, |step| reader.take(step, book))?;
    if !reader.is_spreadsheet {
        return Err("it is an OpenDocument file, but no spreadsheet".into());
    }
    Ok(())
}

#[derive(Default)]
struct ContentReader {
    is_spreadsheet: bool,
    /// The name of the style that is being read, and those of the styles that hide a sheet.
    style: String,
    hiding_styles: HashSet<String>,
    /// How many elements are open within an aside, with the aside itself.
    depth_in_aside: usize,
    row: usize,
    row_repeats: usize,
    column: usize,
    /// The filled cells of the row so far.
    filled: Vec<FilledRun>,
    cell: Option<Cell>,
}

/// Equal cells side by side are written once, with their number.
struct FilledRun {
    columns: std::ops::Range<usize>,
    text: String,
}

struct Cell {
    repeats: usize,
    value: Value,
    has_formula: bool,
    /// The text as the spreadsheet showed it.
    shown: String,
    is_in_paragraph: bool,
}

enum Value {
    Missing,
    /// The text, if an attribute holds it.
    Text(Option<String>),
    Number(String),
    Flag(bool),
    Date,
    Error,
}

impl ContentReader {
    fn take(&mut self, step: Step<'_>, book: &mut Book) -> Result<(), String> {
        match step {
            Step::Open(name, _) if self.depth_in_aside > 0 || ASIDES.contains(&name) => self.depth_in_aside += 1,
            Step::Close(_) if self.depth_in_aside > 0 => self.depth_in_aside -= 1,
            Step::Text(_) if self.depth_in_aside > 0 => {}
            Step::Open("spreadsheet", _) => self.is_spreadsheet = true,
            Step::Open("style", tag) => self.style = tag.attribute("name").unwrap_or_default().into_owned(),
            Step::Open("table-properties", tag) if tag.has("display", "false") => {
                check_room_for_sheet(self.hiding_styles.len())?;
                self.hiding_styles.insert(std::mem::take(&mut self.style));
            }
            Step::Open("table", tag) => {
                let style = tag.attribute("style-name");
                let is_hidden = style.is_some_and(|style| self.hiding_styles.contains(style.as_ref()));
                book.begin_sheet(&tag.attribute("name").unwrap_or_default(), is_hidden)?;
                self.row = 0;
            }
            Step::Open("table-row", tag) => {
                self.row_repeats = tag.number("number-rows-repeated")?.unwrap_or(1);
                self.column = 0;
            }
            Step::Close("table-row") => self.end_row(book)?,
            Step::Open("table-cell" | "covered-table-cell", tag) => self.begin_cell(tag, book)?,
            Step::Close("table-cell" | "covered-table-cell") => self.end_cell(book)?,
            other => {
                if let Some(cell) = &mut self.cell {
                    cell.take(&other)?;
                }
            }
        }
        Ok(())
    }

    fn begin_cell(&mut self, tag: Tag<'_>, book: &mut Book) -> Result<(), String> {
        if tag.number("number-rows-spanned")?.is_some_and(|rows| rows > 1) {
            book.merge_down(Place {
                row: self.row,
                column: self.column,
            })?;
        }
        self.cell = Some(Cell::of(tag)?);
        Ok(())
    }

    fn end_cell(&mut self, book: &mut Book) -> Result<(), String> {
        let Some(cell) = self.cell.take() else { return Ok(()) };
        let columns = self.column..self.column.saturating_add(cell.repeats);
        self.column = columns.end;
        let text = cell.into_text();
        // One run past the last column is enough to show that the sheet is too wide.
        if !text.trim().is_empty() && !columns.is_empty() && self.filled.len() < MOST_FILLED_RUNS {
            book.charge(text.len())?;
            self.filled.push(FilledRun { columns, text });
        }
        Ok(())
    }

    fn end_row(&mut self, book: &mut Book) -> Result<(), String> {
        let rows = self.row..self.row.saturating_add(self.row_repeats);
        self.row = rows.end;
        let filled = std::mem::take(&mut self.filled);
        // A sheet often ends with an empty row that is repeated a million times.
        if filled.is_empty() {
            return Ok(());
        }
        for row in rows {
            for run in &filled {
                for column in run.columns.clone() {
                    if book.is_sheet_full() {
                        return Ok(());
                    }
                    book.put(Place { row, column }, &run.text)?;
                }
            }
        }
        Ok(())
    }
}

impl Cell {
    fn of(tag: Tag<'_>) -> Result<Self, String> {
        let value = match tag.attribute("value-type").as_deref() {
            None => Value::Missing,
            _ if tag.has("value-type", "error") => Value::Error,
            Some("float" | "percentage" | "currency") => match tag.attribute("value") {
                Some(stored) => Value::Number(in_full(&stored)),
                None => Value::Missing,
            },
            Some("boolean") => {
                let stored = tag.attribute("boolean-value").unwrap_or_default();
                Value::Flag(stored.eq_ignore_ascii_case("true"))
            }
            Some("date" | "time") => Value::Date,
            Some(_) => Value::Text(tag.attribute("string-value").map(String::from)),
        };
        Ok(Self {
            repeats: tag.number("number-columns-repeated")?.unwrap_or(1),
            value,
            has_formula: tag.attribute("formula").is_some(),
            shown: String::new(),
            is_in_paragraph: false,
        })
    }

    fn take(&mut self, step: &Step<'_>) -> Result<(), String> {
        match step {
            Step::Open("p", _) => self.is_in_paragraph = true,
            Step::Close("p") => {
                self.is_in_paragraph = false;
                append(&mut self.shown, "\n")?;
            }
            Step::Open("line-break", _) => append(&mut self.shown, "\n")?,
            Step::Open("tab", _) => append(&mut self.shown, " ")?,
            Step::Open("s", tag) => {
                let spaces = tag.number("c")?.unwrap_or(1).min(MOST_SPACES);
                append(&mut self.shown, &" ".repeat(spaces))?;
            }
            Step::Text(text) if self.is_in_paragraph => append(&mut self.shown, text)?,
            _ => {}
        }
        Ok(())
    }

    fn into_text(self) -> String {
        let shown = self.shown.trim_end_matches('\n');
        match self.value {
            // A formula that gives an empty text has no type either, but it has an empty paragraph.
            Value::Missing if self.has_formula && self.shown.is_empty() => UNCALCULATED.into(),
            Value::Text(Some(text)) if !text.is_empty() => text,
            Value::Number(digits) if !is_dressed_up(shown, &digits) => digits,
            Value::Flag(true) => "TRUE".into(),
            Value::Flag(false) => "FALSE".into(),
            Value::Date => DATE.into(),
            // LibreOffice has errors such as `Err:502`, which must look like the others.
            Value::Error => format!("#{}!", shown.trim_matches(['#', '!'])),
            Value::Missing | Value::Text(_) | Value::Number(_) => shown.to_owned(),
        }
    }
}
