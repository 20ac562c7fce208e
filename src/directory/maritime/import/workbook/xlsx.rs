//! Reads the cells of an Office Open XML workbook (`.xlsx`).

use std::collections::HashMap;

use super::book::{Book, Place, append, check_room_for_sheet};
use super::damaged;
use super::markup::{Step, Tag, walk};
use super::numbers::{Format, in_full, is_dressed_up, masked};
use super::zip::Archive;
use crate::directory::maritime::import::sheet::{DATE, UNCALCULATED};
use crate::model::cut;

pub const WORKBOOK: &str = "xl/workbook.xml";
const RELATIONSHIPS: &str = "xl/_rels/workbook.xml.rels";
const MOST_RELATIONSHIPS: usize = 10_000;
const MOST_SHARED_STRINGS: usize = 2_000_000;
/// Excel's own limits are about 250 formats and 65,490 styles.
const MOST_FORMATS: usize = 2000;
const MOST_STYLES: usize = 100_000;

pub fn read(archive: &mut Archive<'_>, book: &mut Book) -> Result<(), String> {
    let contents = Contents::read(&archive.text(WORKBOOK)?)?;
    let parts = relationships(&archive.text(RELATIONSHIPS)?)?;
    let mut text_of_kind = |kind: &str| match parts.iter().find(|part| part.kind == kind) {
        Some(part) => archive.text(&part.path),
        None => Ok(String::new()),
    };
    let strings = SharedStrings::read(&text_of_kind("sharedStrings")?)?;
    let styles = Styles::read(&text_of_kind("styles")?)?;
    let lookups = Lookups {
        strings,
        styles,
        awaits_calculation: contents.awaits_calculation,
    };
    for sheet in &contents.sheets {
        let part = parts.iter().find(|part| part.id == sheet.relationship);
        let part = part.ok_or_else(|| damaged(format!("its sheet {:?} is missing", cut(&sheet.name, 60))))?;
        // A chart can be a sheet too.
        if part.kind == "worksheet" {
            book.begin_sheet(&sheet.name, sheet.is_hidden)?;
            read_cells(&archive.text(&part.path)?, &lookups, book)?;
        }
    }
    Ok(())
}

fn owned(tag: Tag<'_>, name: &'static str) -> String {
    tag.attribute(name).unwrap_or_default().into_owned()
}

fn too_many(most: usize, what: &str) -> String {
    format!("it is too large: it has more than {most} {what}")
}

#[derive(Default)]
struct Contents {
    sheets: Vec<ListedSheet>,
    /// A library that cannot calculate sets this, and gives each formula the result 0 or none.
    awaits_calculation: bool,
}

struct ListedSheet {
    name: String,
    relationship: String,
    is_hidden: bool,
}

impl Contents {
    fn read(xml: &str) -> Result<Self, String> {
        let mut contents = Self::default();
        walk(xml, |step| {
            match step {
                Step::Open("sheet", tag) => {
                    check_room_for_sheet(contents.sheets.len())?;
                    contents.sheets.push(ListedSheet {
                        name: owned(tag, "name"),
                        relationship: owned(tag, "id"),
                        is_hidden: tag.attribute("state").is_some_and(|state| state != "visible"),
                    });
                }
                Step::Open("calcPr", tag) => contents.awaits_calculation = tag.has("fullCalcOnLoad", "1"),
                _ => {}
            }
            Ok(())
        })?;
        Ok(contents)
    }
}

struct Relationship {
    id: String,
    /// The last word of its type's URI.
    kind: String,
    path: String,
}

fn relationships(xml: &str) -> Result<Vec<Relationship>, String> {
    let mut found = Vec::new();
    walk(xml, |step| {
        if let Step::Open("Relationship", tag) = step {
            if found.len() == MOST_RELATIONSHIPS {
                return Err(too_many(MOST_RELATIONSHIPS, "parts"));
            }
            let target = owned(tag, "Target");
            found.push(Relationship {
                id: owned(tag, "Id"),
                kind: owned(tag, "Type").rsplit('/').next().unwrap_or_default().to_owned(),
                path: match target.strip_prefix('/') {
                    Some(from_root) => from_root.to_owned(),
                    None => format!("xl/{target}"),
                },
            });
        }
        Ok(())
    })?;
    Ok(found)
}

/// Gathers the text of a value, or of a string's runs.
#[derive(Default)]
struct Runs {
    text: String,
    is_in_text: bool,
    /// A phonetic run tells how the text is spoken, and is no part of it.
    is_in_phonetic_run: bool,
}

impl Runs {
    fn take(&mut self, step: &Step<'_>) -> Result<(), String> {
        match step {
            Step::Open("t" | "v", _) => self.is_in_text = true,
            Step::Close("t" | "v") => self.is_in_text = false,
            Step::Open("rPh", _) => self.is_in_phonetic_run = true,
            Step::Close("rPh") => self.is_in_phonetic_run = false,
            Step::Text(text) if self.is_in_text && !self.is_in_phonetic_run => append(&mut self.text, text)?,
            _ => {}
        }
        Ok(())
    }
}

/// Excel writes a character that XML cannot hold as, for example, `_x000D_`.
fn unescaped(mut text: &str) -> String {
    let escaped_at_start = |text: &str| {
        let code = text.get(..7)?.strip_prefix("_x")?.strip_suffix('_')?;
        char::from_u32(u32::from_str_radix(code, 16).ok()?)
    };
    let mut plain = String::new();
    while let Some(start) = text.find('_') {
        plain.push_str(&text[..start]);
        let (character, length) = escaped_at_start(&text[start..]).map_or(('_', 1), |character| (character, 7));
        plain.push(character);
        text = &text[start + length..];
    }
    plain + text
}

/// The texts to which cells refer by number. The count that the file declares is not used.
#[derive(Default)]
struct SharedStrings {
    text: String,
    ends: Vec<usize>,
}

impl SharedStrings {
    fn read(xml: &str) -> Result<Self, String> {
        let mut strings = Self::default();
        let mut runs = Runs::default();
        walk(xml, |step| {
            if !matches!(step, Step::Close("si")) {
                return runs.take(&step);
            }
            if strings.ends.len() == MOST_SHARED_STRINGS {
                return Err(too_many(MOST_SHARED_STRINGS, "texts"));
            }
            strings.text.push_str(&unescaped(&std::mem::take(&mut runs).text));
            strings.ends.push(strings.text.len());
            Ok(())
        })?;
        Ok(strings)
    }

    fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        Some(&self.text[start..end])
    }
}

#[derive(Default)]
struct Styles {
    own_formats: HashMap<usize, Format>,
    /// The id of each style's format.
    format_ids: Vec<usize>,
}

impl Styles {
    fn read(xml: &str) -> Result<Self, String> {
        let mut styles = Self::default();
        // Both `numFmt` and `xf` occur in other lists too.
        let mut is_in_list = false;
        walk(xml, |step| {
            match step {
                Step::Open("numFmts" | "cellXfs", _) => is_in_list = true,
                Step::Close("numFmts" | "cellXfs") => is_in_list = false,
                Step::Open("numFmt", tag) if is_in_list => {
                    let id = tag.number("numFmtId")?.unwrap_or(0);
                    styles.own_formats.insert(id, Format::parse(&owned(tag, "formatCode")));
                }
                Step::Open("xf", tag) if is_in_list => styles.format_ids.push(tag.number("numFmtId")?.unwrap_or(0)),
                _ => {}
            }
            if styles.own_formats.len() > MOST_FORMATS {
                return Err(too_many(MOST_FORMATS, "number formats"));
            }
            if styles.format_ids.len() > MOST_STYLES {
                return Err(too_many(MOST_STYLES, "styles"));
            }
            Ok(())
        })?;
        Ok(styles)
    }

    fn show(&self, stored: &str, style: usize) -> String {
        let id = self.format_ids.get(style).copied().unwrap_or(0);
        let built_in = Format::built_in(id);
        let digits = in_full(stored);
        match self.own_formats.get(&id).unwrap_or(&built_in) {
            Format::Plain => digits,
            Format::Date => DATE.into(),
            Format::Mask(mask) => {
                let shown = masked(&digits, mask);
                if is_dressed_up(&shown, &digits) { shown } else { digits }
            }
        }
    }
}

/// What a cell's text depends on, beside the cell.
struct Lookups {
    strings: SharedStrings,
    styles: Styles,
    awaits_calculation: bool,
}

#[derive(Default)]
struct Cell {
    /// The attribute `t`, which is empty or `n` for a number.
    kind: String,
    style: usize,
    has_formula: bool,
    value: Runs,
}

impl Cell {
    fn text(&self, lookups: &Lookups) -> Option<String> {
        let value = self.value.text.as_str();
        let lacks_result = value.is_empty() || (lookups.awaits_calculation && value == "0");
        Some(match self.kind.as_str() {
            "" | "n" if self.has_formula && lacks_result => UNCALCULATED.into(),
            _ if value.is_empty() => String::new(),
            "s" => lookups.strings.get(value.trim().parse().ok()?)?.into(),
            "b" => if matches!(value, "1" | "true") { "TRUE" } else { "FALSE" }.into(),
            "d" => DATE.into(),
            "" | "n" => lookups.styles.show(value, self.style),
            _ => unescaped(value),
        })
    }
}

fn read_cells(xml: &str, lookups: &Lookups, book: &mut Book) -> Result<(), String> {
    // A row or a cell that does not say where it is follows the one before.
    let mut place = Place { row: 0, column: 0 };
    let mut cell = Cell::default();
    walk(xml, |step| {
        match step {
            Step::Open("row", tag) => {
                place.row = tag.number("r")?.map_or(place.row, |number| number.saturating_sub(1));
                place.column = 0;
            }
            Step::Close("row") => place.row = place.row.saturating_add(1),
            Step::Open("c", tag) => {
                if let Some(name) = tag.attribute("r") {
                    place = place_named(&name).ok_or_else(|| damaged(format!("{:?} is no cell", cut(&name, 30))))?;
                }
                cell = Cell {
                    kind: owned(tag, "t"),
                    style: tag.number("s")?.unwrap_or(0),
                    ..Cell::default()
                };
            }
            Step::Open("mergeCell", tag) => {
                if let Some(first) = start_of_several_rows(&owned(tag, "ref")) {
                    book.merge_down(first)?;
                }
            }
            Step::Open("f", _) => cell.has_formula = true,
            Step::Close("c") => {
                let text = std::mem::take(&mut cell).text(lookups);
                let text = text.ok_or_else(|| damaged(format!("the text of its cell {place} is missing")))?;
                book.put(place, &text)?;
                place.column += 1;
            }
            other => cell.value.take(&other)?,
        }
        Ok(())
    })
}

/// The first cell of a range such as `D2:D9`, unless the range lies within one row.
fn start_of_several_rows(range: &str) -> Option<Place> {
    let (first, last) = range.split_once(':')?;
    let first = place_named(first)?;
    (place_named(last)?.row > first.row).then_some(first)
}

/// Reads a name such as `AB12`.
fn place_named(name: &str) -> Option<Place> {
    let (letters, digits) = name.split_at(name.find(|c: char| !c.is_ascii_uppercase())?);
    if letters.len() > 3 {
        return None;
    }
    let add_letter = |column: usize, letter: u8| column * 26 + usize::from(letter - b'A') + 1;
    Some(Place {
        row: digits.parse::<usize>().ok()?.checked_sub(1)?,
        column: letters.bytes().fold(0, add_letter).checked_sub(1)?,
    })
}
