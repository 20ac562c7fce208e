//! The location codes that the operator knows, with the places' names. No I/O.

use std::collections::HashMap;
use std::fmt;

use super::authority::is_location_code;
use super::import::sheet::{Row, SEPARATORS, TITLE_ROWS, bare, decode, take_row};
use crate::config::document::Fault;
use crate::model::cut;

/// What the column of codes may be called, without case and punctuation. An earlier heading wins over a later one.
const CODE_HEADINGS: &str =
    "locode unlocode locodes unlocodes locationcode portcode code codes location locations port ports";
const NAME_HEADINGS: &str = "locationname portname name location port place";
/// After so many faults, the file is probably not a list of locations at all.
const MOST_FAULTS: usize = 20;

pub struct Locations {
    /// The name is empty where the file gives none.
    names: HashMap<String, String>,
}

impl Locations {
    /// Reads a CSV file, or a list with one code on each line.
    pub fn parse(bytes: &[u8]) -> Result<Self, Vec<Fault>> {
        let text = decode(bytes).map_err(|cause| vec![fault(None, cause)])?;
        let columns = Columns::by_headings(&text).unwrap_or_else(|| Columns::by_position(&text));
        let mut names = HashMap::<String, String>::new();
        let mut faults = Vec::new();
        for row in rows(&text, columns.separator) {
            match row.and_then(|row| columns.read(&row)) {
                Ok(Some((code, name))) => {
                    // UN/LOCODE repeats a code for each of a place's names, so the first name is kept.
                    let known = names.entry(code).or_default();
                    if known.is_empty() {
                        *known = name;
                    }
                }
                Ok(None) => {}
                Err(fault) => faults.push(fault),
            }
            if faults.len() == MOST_FAULTS {
                break;
            }
        }
        if faults.is_empty() && names.is_empty() {
            faults.push(fault(None, "it holds no location code".into()));
        }
        if faults.is_empty() {
            Ok(Self { names })
        } else {
            Err(faults)
        }
    }

    pub fn contains(&self, code: &str) -> bool {
        self.names.contains_key(code)
    }

    pub fn name(&self, code: &str) -> Option<&str> {
        let name = self.names.get(code)?;
        (!name.is_empty()).then_some(name)
    }
}

impl fmt::Debug for Locations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} locations", self.names.len())
    }
}

/// Where a file has its codes and names.
struct Columns {
    separator: char,
    header: Option<Row>,
    code: usize,
    name: Option<usize>,
    /// UN/LOCODE's own lists have a code's first two letters in a column of their own.
    country: Option<usize>,
}

impl Columns {
    fn by_headings(text: &str) -> Option<Self> {
        let candidates = SEPARATORS.into_iter().filter_map(|separator| {
            let top = rows(text, separator).take(TITLE_ROWS).filter_map(Result::ok);
            // A header stands above the first code. Further down, `Port` is some place's name.
            top.take_while(|row| !begins_with_code(row))
                .find_map(|row| Self::of_header(row, separator))
        });
        candidates.max_by_key(|columns| columns.header.as_ref().map(|header| header.cells.len()))
    }

    fn of_header(header: Row, separator: char) -> Option<Self> {
        let headings: Vec<_> = header.cells.iter().map(|cell| bare(cell)).collect();
        let position = |wanted: &str| headings.iter().position(|heading| heading == wanted);
        let code = CODE_HEADINGS.split(' ').find_map(position)?;
        let name = NAME_HEADINGS.split(' ').filter_map(position).find(|name| *name != code);
        Some(Self {
            separator,
            code,
            name,
            country: position("country"),
            header: Some(header),
        })
    }

    /// Without a header, the code comes first and the name second.
    fn by_position(text: &str) -> Self {
        let fitting_rows = |separator: &char| {
            let top = rows(text, *separator).take(TITLE_ROWS).filter_map(Result::ok);
            top.filter(begins_with_code).count()
        };
        Self {
            separator: SEPARATORS.into_iter().max_by_key(fitting_rows).unwrap_or(','),
            header: None,
            code: 0,
            name: Some(1),
            country: None,
        }
    }

    /// The row's code and name. Titles, headers, comments and empty rows give nothing.
    fn read(&self, row: &Row) -> Result<Option<(String, String)>, Fault> {
        let is_heading = |header: &Row| row.number <= header.number || row.cells == header.cells;
        let names_separator = row.number == 1 && row.cells[0].to_ascii_lowercase().starts_with("sep=");
        if row.is_blank_or_comment() || names_separator || self.header.as_ref().is_some_and(is_heading) {
            return Ok(None);
        }
        let cell = |index: Option<usize>| index.and_then(|index| row.cells.get(index)).map_or("", String::as_str);
        let written = cell(Some(self.code));
        let country = cell(self.country);
        let code = match (country.len(), written.len()) {
            (2, 3) => spelled(&format!("{country}{written}")),
            _ => spelled(written),
        };
        if is_location_code(&code) {
            return Ok(Some((code, cell(self.name).to_owned())));
        }
        let mut cause = format!("{:?} is no location code like ESMAD", cut(written, 60));
        if self.header.is_none() && row.number == 1 {
            cause += "; if this line is the header, call the column of codes `locode`";
        }
        Err(fault(Some(row.number), cause))
    }
}

/// A code as messages have it: `fi rau` is `FIRAU`.
fn spelled(cell: &str) -> String {
    cell.replace(' ', "").to_ascii_uppercase()
}

fn begins_with_code(row: &Row) -> bool {
    let first = &row.cells[0];
    let is_heading = CODE_HEADINGS
        .split(' ')
        .chain(["place"])
        .any(|heading| heading == bare(first));
    !is_heading && is_location_code(&spelled(first))
}

/// The rows of the text, each numbered by the line on which it begins.
fn rows(mut text: &str, separator: char) -> impl Iterator<Item = Result<Row, Fault>> {
    let mut next_line = 1;
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let before = text;
        let row = take_row(&mut text, separator, next_line);
        next_line += before[..before.len() - text.len()].matches('\n').count();
        Some(row.map_err(|broken| fault(broken.row, broken.cause)))
    })
}

fn fault(line: Option<usize>, cause: String) -> Fault {
    Fault { line, cause }
}
