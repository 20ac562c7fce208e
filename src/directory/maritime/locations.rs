//! The location codes that the operator knows, with the places' names. No I/O.

use std::collections::HashMap;
use std::fmt;

use super::authority::is_location_code;
use super::import::decode;
use super::import::sheet::{Row, SEPARATORS, TITLE_ROWS, bare, take_row};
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
        let text = one_line_of_codes(&text).map_or_else(|| text.clone(), |codes| codes.join("\n"));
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

    /// Each code with its name, in no certain order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names.iter().map(|(code, name)| (code.as_str(), name.as_str()))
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
    /// The header is the row that names most, and the earliest of those. A title such as `Ports` names less.
    fn by_headings(text: &str) -> Option<Self> {
        let candidates = SEPARATORS.into_iter().flat_map(|separator| {
            let top = rows(text, separator).take(TITLE_ROWS).filter_map(Result::ok);
            top.filter_map(move |row| Self::of_header(row, separator))
        });
        candidates.min_by_key(|columns| columns.name.is_none())
    }

    fn of_header(header: Row, separator: char) -> Option<Self> {
        // In `FIXYZ,Port`, the second cell is a place's name.
        if begins_with_code(&header) {
            return None;
        }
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
            top.filter(|row| is_location_code(&spelled(&row.cells[0]))).count()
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

/// Only capitals count, since many a name and heading has five letters too.
fn begins_with_code(row: &Row) -> bool {
    let first = &row.cells[0];
    is_location_code(first) && !["PORTS", "CODES", "PLACE"].contains(&first.as_str())
}

/// The codes of a file that has them all on one line.
fn one_line_of_codes(text: &str) -> Option<Vec<&str>> {
    let is_gap = |c: char| c.is_whitespace() || SEPARATORS.contains(&c);
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    let words: Vec<_> = lines.next()?.split(is_gap).filter(|word| !word.is_empty()).collect();
    let is_list = lines.next().is_none() && words.len() > 1 && words.iter().all(|word| is_location_code(word));
    is_list.then_some(words)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_a_file_as_people_and_spreadsheets_save_it() {
        let files: [&[u8]; 7] = [
            "locode,location_name,country\nDELBC,Lübeck,Germany\nFIRAU,,Finland".as_bytes(),
            b"Our ports\r\n\r\nPort;UN/LOCODE\r\nL\xFCbeck;de lbc\r\n;FIRAU\r\n",
            "\u{feff}sep=;\nCode;Name\nDELBC;Lübeck\nDELBC;Luebeck\nFIRAU\n".as_bytes(),
            "Change,Country,Location,Name\n,DE,LBC,Lübeck\n,FI,RAU,\n".as_bytes(),
            "DELBC\tLübeck\n# not yet named\nFIRAU\n".as_bytes(),
            "Ports\nlocode|name\nDELBC|Lübeck\nFIRAU|\n".as_bytes(),
            "Liste\nlocode,name\nDELBC,Lübeck\nFIRAU,\n".as_bytes(),
        ];
        for file in files {
            let shown = String::from_utf8_lossy(file);
            let locations = Locations::parse(file).unwrap_or_else(|faults| panic!("{shown}: {faults:?}"));
            assert_eq!(locations.name("DELBC"), Some("Lübeck"), "{shown}");
            assert!(
                locations.contains("FIRAU") && locations.name("FIRAU").is_none(),
                "{shown}"
            );
            assert_eq!(locations.names.len(), 2, "{shown}");
        }
    }

    #[test]
    fn reads_a_bare_list() {
        for file in [
            "FIRAU\nDEHAM",
            "Ports\nfirau\n\nDEHAM\n",
            "FIRAU, DEHAM",
            "FIRAU DEHAM\n",
        ] {
            let locations = Locations::parse(file.as_bytes()).unwrap();
            assert!(locations.contains("FIRAU") && locations.contains("DEHAM"), "{file}");
            assert_eq!(locations.names.len(), 2, "{file}");
        }
    }

    #[test]
    fn a_fault_names_its_line() {
        for (file, wanted) in [
            (
                "locode,name\nFIRAU,\"Rauma\nRaumo\"\nFIRA,Raahe",
                "line 4: \"FIRA\" is no location code",
            ),
            ("locode,name\nFIRAU,\"Rauma\n", "line 2: a quotation mark"),
            ("Kennung;Hafen\nDEHAM;Hamburg", "call the column of codes `locode`"),
            ("locode,name\n", "no location code"),
            ("PK\u{3}\u{4}", "workbook"),
        ] {
            let fault = Locations::parse(file.as_bytes()).unwrap_err()[0].to_string();
            assert!(fault.contains(wanted), "{fault}");
        }
    }
}
