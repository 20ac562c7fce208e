//! Turns the list of authorities in an `.xlsx` or `.ods` workbook into CSV, with the same rows and columns.
//!
//! The `calamine` crate is not used. It expands a sheet to a full rectangle of up to 100 million cells and copies the
//! text of each repeated cell, so a file of a few kilobytes could take gigabytes.

mod book;
mod markup;
mod numbers;
mod ods;
#[cfg(test)]
mod tests;
mod xlsx;
pub mod zip;

use std::cmp::Reverse;
use std::collections::HashSet;

use super::SheetFault;
use super::columns::is_known_heading;
use super::sheet::{TITLE_ROWS, letters};
use crate::model::cut;
use book::{Book, Grid, Place};
use zip::Archive;

/// The container of `.xls` files, and of an `.xlsx` with a password.
const COMPOUND_FILE: &[u8] = b"\xD0\xCF\x11\xE0";
const PROTECTED: &str = "it is protected by a password; save a copy without one";
const SAVE_AS: &str = "save it as .xlsx, .ods or CSV";
const MOST_SHEETS_NAMED: usize = 10;

fn damaged(how: impl std::fmt::Display) -> String {
    format!("the workbook (.xlsx or .ods) is damaged: {how}; save it again, or save the sheet as CSV")
}

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(zip::LOCAL_HEADER) || bytes.starts_with(COMPOUND_FILE)
}

/// Reads the sheet named `wanted`, or else the visible one whose header names the most keys.
pub fn to_csv(
    bytes: &[u8],
    wanted: Option<&str>,
    most_unpacked: usize,
    warnings: &mut Vec<SheetFault>,
) -> Result<String, String> {
    let book = read(bytes, most_unpacked)?;
    let grid = match wanted {
        Some(name) => sheet_named(&book, name)?,
        None => likeliest_sheet(&book, warnings)?,
    };
    grid.check_whole()?;
    let header = Header::of(grid);
    let in_header = grid.cells().filter(|(place, _)| place.row == header.row);
    let last_column = in_header.last().map_or(0, |(place, _)| place.column);

    // In a CSV file such a cell means a stray separator. Here it can only be a note beside the list.
    let is_beside = |place: &Place| place.column > last_column;
    let mut places_below = grid
        .cells()
        .map(|(place, _)| place)
        .filter(|place| place.row > header.row);
    if let Some(first) = places_below.find(is_beside) {
        let cause = "this cell has no heading, so it is left out, with any others beside the list";
        warnings.push(SheetFault::at(first.row + 1, &letters(first.column), cause));
    }
    if let Some(first) = first_merged_value(grid, &header) {
        let cause = "this cell is merged with some below it, but its value counts only for this row; \
                     unmerge such cells, and fill each";
        warnings.push(SheetFault::at(first.row + 1, &letters(first.column), cause));
    }
    Ok(write_csv(grid.cells().filter(|(place, _)| !is_beside(place))))
}

/// A person sees such a value in several rows. Only the columns that are imported matter.
fn first_merged_value(grid: &Grid, header: &Header) -> Option<Place> {
    let headings = grid.cells().filter(|(place, _)| place.row == header.row);
    let known = headings.filter(|(_, heading)| is_known_heading(heading));
    let imported: HashSet<usize> = known.map(|(place, _)| place.column).collect();
    let is_in_list = |place: &Place| place.row > header.row && imported.contains(&place.column);
    let mut filled = grid.cells().map(|(place, _)| place);
    filled.find(|place| grid.merged_down.contains(place) && is_in_list(place))
}

fn read(bytes: &[u8], most_unpacked: usize) -> Result<Book, String> {
    if bytes.starts_with(COMPOUND_FILE) {
        let stream_name: Vec<u8> = "EncryptedPackage".encode_utf16().flat_map(u16::to_le_bytes).collect();
        return Err(match memchr::memmem::find(bytes, &stream_name) {
            Some(_) => PROTECTED.into(),
            None => format!("it is in the format of Office 97 to 2003, such as .xls; {SAVE_AS}"),
        });
    }
    let mut archive = Archive::open(bytes, most_unpacked)?;
    let mut book = Book::new(most_unpacked / 4);
    if archive.has(xlsx::WORKBOOK) {
        xlsx::read(&mut archive, &mut book)?;
    } else if archive.has(ods::MANIFEST) || archive.has(ods::CONTENT) {
        ods::read(&mut archive, &mut book)?;
    } else if archive.has("xl/workbook.bin") {
        return Err(format!("it is a binary workbook (.xlsb); {SAVE_AS}"));
    } else {
        return Err(format!(
            "it is a ZIP archive, but no workbook; unpack the list, or {SAVE_AS}"
        ));
    }
    Ok(book)
}

fn sheet_named<'b>(book: &'b Book, name: &str) -> Result<&'b Grid, String> {
    let comparable = |name: &str| name.trim().to_lowercase();
    let found = book
        .sheets
        .iter()
        .find(|grid| comparable(&grid.name) == comparable(name));
    found.ok_or_else(|| format!("it has no sheet {:?}, only {}", cut(name, 60), names(&book.sheets)))
}

fn likeliest_sheet<'b>(book: &'b Book, warnings: &mut Vec<SheetFault>) -> Result<&'b Grid, String> {
    let mut visible: Vec<&Grid> = book.sheets.iter().filter(|grid| !grid.is_hidden).collect();
    visible.sort_by_cached_key(|grid| Reverse(Header::of(grid).known_headings));
    let (best, others) = visible.split_first().ok_or("it has no visible sheet")?;
    let is_list = |grid: &&Grid| Header::of(grid).known_headings > 1;
    let other_lists: Vec<&Grid> = others.iter().copied().filter(is_list).collect();
    if !other_lists.is_empty() {
        warnings.push(SheetFault::nowhere(format!(
            "only the sheet {:?} was read, and not {}; name another with --sheet NAME",
            best.name,
            names(other_lists)
        )));
    }
    Ok(best)
}

fn names<'b>(sheets: impl IntoIterator<Item = &'b Grid>) -> String {
    let first_ones = sheets.into_iter().take(MOST_SHEETS_NAMED);
    let quoted: Vec<_> = first_ones.map(|grid| format!("{:?}", grid.name)).collect();
    quoted.join(", ")
}

/// The first of a sheet's top rows that names the most keys.
struct Header {
    row: usize,
    known_headings: usize,
}

impl Header {
    fn of(grid: &Grid) -> Self {
        let mut counts = [0; TITLE_ROWS];
        for (place, text) in grid.cells().take_while(|(place, _)| place.row < TITLE_ROWS) {
            counts[place.row] += usize::from(is_known_heading(text));
        }
        let best = counts.into_iter().enumerate().min_by_key(|(_, count)| Reverse(*count));
        let (row, known_headings) = best.unwrap_or_default();
        Self { row, known_headings }
    }
}

fn write_csv<'c>(cells: impl Iterator<Item = (Place, &'c str)>) -> String {
    let mut csv = String::new();
    let mut written = Place { row: 0, column: 0 };
    for (place, text) in cells {
        if place.row > written.row {
            csv.push_str(&"\n".repeat(place.row - written.row));
            written.column = 0;
        }
        csv.push_str(&",".repeat(place.column - written.column));
        if text.contains([',', '"', '\n', '\r']) {
            csv.push_str(&format!("\"{}\"", text.replace('"', "\"\"")));
        } else {
            csv.push_str(text);
        }
        written = place;
    }
    csv
}
