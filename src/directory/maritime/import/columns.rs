//! Which column is which key of `[[authority]]`, and what a cell in it means.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::SheetFault;
use super::sheet::{Row, Sheet, bare, intact, letters};
use crate::directory::file::AuthorityEntry;
use crate::directory::maritime::authority::{ALERT_CHOICES, fold};
use crate::model::cut;

/// Writes a cell that is not empty into an entry. The last argument is the known permissions.
type Set = fn(&mut AuthorityEntry, &str, &[String]) -> Result<(), String>;

const KEYS: [(&str, Set); 18] = [
    ("id", |_, _, _| Ok(())),
    ("role", |entry, cell, _| put(&mut entry.role, role(cell))),
    ("location", |entry, cell, _| {
        put(&mut entry.location, cell.replace(' ', "").to_uppercase())
    }),
    ("parent", |entry, cell, _| {
        let same = entry.parent.take().filter(|parent| fold(parent) == fold(cell));
        put(&mut entry.parent, same.unwrap_or(cell.into()))
    }),
    ("name", |entry, cell, _| put(&mut entry.name, cell.to_owned())),
    ("contact", |entry, cell, _| put(&mut entry.contact, cell.to_owned())),
    ("provider_url", |entry, cell, _| {
        put(&mut entry.provider_url, spelled(cell, &["pull"]))
    }),
    ("requester_url", |entry, cell, _| {
        put(&mut entry.requester_url, spelled(cell, &["pull"]))
    }),
    ("alert_url", |entry, cell, _| {
        put(&mut entry.alert_url, spelled(cell, &["pull"]))
    }),
    ("alerts", |entry, cell, _| {
        put(&mut entry.alerts, words(cell, &ALERT_CHOICES))
    }),
    ("permissions", |entry, cell, known| {
        put(&mut entry.permissions, permissions(cell, known))
    }),
    ("credentials", |entry, cell, _| {
        put(&mut entry.credentials, credentials(cell))
    }),
    ("layout", |entry, cell, _| put(&mut entry.layout, cell.to_lowercase())),
    ("envelope", |entry, cell, _| {
        put(&mut entry.envelope, cell.replace([' ', '.'], "").to_lowercase())
    }),
    ("call_details", |entry, cell, _| {
        put(&mut entry.call_details, flag(cell)?)
    }),
    ("test_alerts", |entry, cell, _| put(&mut entry.test_alerts, flag(cell)?)),
    ("test_only", |entry, cell, _| put(&mut entry.test_only, flag(cell)?)),
    ("active", |entry, cell, _| put(&mut entry.active, flag(cell)?)),
];
/// What people call a key's column, without case and punctuation. These count only where the key's own column is
/// absent, and an earlier one wins over a later one.
const USUAL_HEADINGS: [(&str, &str); 7] = [
    ("id", "authorityid authorityidentifier authoritycode ssnid identifier"),
    ("role", "authorityrole authoritytype typeofauthority type"),
    ("location", "unlocode locode unlocodes locationcode portcode"),
    ("parent", "parentid parentauthority parentauthorityid reportsto"),
    ("name", "authorityname nameofauthority portname fullname"),
    (
        "contact",
        "contactdetails phone phonenumber phoneno telephone telephonenumber tel contactphone email emailaddress",
    ),
    ("active", "enabled"),
];
/// The roles as people spell them out, without case and punctuation.
const SPELT_OUT_ROLES: [(&str, &str); 5] = [
    ("NCA", "nationalcompetentauthority nationalauthority competentauthority"),
    ("POR", "port portauthority harbour harbor"),
    ("CST", "coastalstation coaststation coastal"),
    ("PSC", "portstatecontrol"),
    ("OTH", "other otherauthority"),
];
/// No heading is this long, and comparing a cell with the headings costs its length.
const LONGEST_HEADING: usize = 200;
const BETWEEN_ITEMS: [char; 3] = [' ', ',', ';'];
const CREDENTIAL_KINDS: [&str; 3] = ["token-sha256:", "cert-sha256:", "dn:"];
/// As people type them, and as spreadsheets in Europe's languages save them.
const YES: &str =
    "true yes y 1 x ja oui sí si sim kyllä wahr vrai verdadero verdadeiro vero waar tosi sant sann sand prawda";
const NO: &str = "false no n 0 nein nee nej nei non não ei falsch faux falso onwaar epätosi falskt usann falsk fałsz";

fn put<T>(field: &mut T, value: impl Into<T>) -> Result<(), String> {
    *field = value.into();
    Ok(())
}

fn role(cell: &str) -> String {
    let words = bare(cell);
    let spelt_out = SPELT_OUT_ROLES
        .into_iter()
        .find(|(_, known)| known.split(' ').any(|it| it == words));
    spelt_out.map_or_else(|| cell.to_uppercase(), |(role, _)| role.to_owned())
}

/// The known word that differs from this one only in case, or else the word itself. An exact match wins.
fn spelled(word: &str, known: &[impl AsRef<str>]) -> String {
    let like = known
        .iter()
        .map(AsRef::as_ref)
        .filter(|known| known.eq_ignore_ascii_case(word));
    like.max_by_key(|known| *known == word).unwrap_or(word).to_owned()
}

fn permissions(cell: &str, known: &[String]) -> Vec<String> {
    words(&cell.replace(": ", ":"), known)
}

fn words(cell: &str, known: &[impl AsRef<str>]) -> Vec<String> {
    cell.split(BETWEEN_ITEMS)
        .filter(|item| !item.is_empty())
        .map(|item| spelled(item, known))
        .collect()
}

/// A DN holds commas and spaces itself, so an item ends only where the next kind begins.
fn credentials(cell: &str) -> Vec<String> {
    let mut items: Vec<String> = Vec::new();
    for word in cell.split_inclusive(BETWEEN_ITEMS) {
        let begins = CREDENTIAL_KINDS
            .iter()
            .any(|kind| word.to_ascii_lowercase().starts_with(kind));
        match items.last_mut() {
            Some(item) if !begins => item.push_str(word),
            _ => items.push(word.to_owned()),
        }
    }
    items
        .iter()
        .map(|item| item.trim_end_matches(BETWEEN_ITEMS).to_owned())
        .collect()
}

fn flag(cell: &str) -> Result<bool, String> {
    let word = cell.to_lowercase();
    let is_among = |words: &str| words.split(' ').any(|known| known == word);
    if is_among(YES) {
        Ok(true)
    } else if is_among(NO) {
        Ok(false)
    } else {
        Err(format!("{:?} is neither true nor false", cut(cell, 60)))
    }
}

/// The key that a heading names.
#[derive(Clone, Copy)]
struct Meaning {
    key: &'static str,
    set: Set,
    /// 0 for the key itself. Of several headings for one key, the lowest counts.
    rank: usize,
}

impl Meaning {
    fn of(heading: &str) -> Option<Self> {
        if heading.is_empty() || heading.len() > LONGEST_HEADING {
            return None;
        }
        let heading = bare(heading);
        KEYS.into_iter().find_map(|(key, set)| {
            let usual = USUAL_HEADINGS.into_iter().filter(|(of, _)| *of == key);
            let mut usual = usual.flat_map(|(_, headings)| headings.split(' '));
            let is_own = key.chars().filter(|letter| *letter != '_').eq(heading.chars());
            let rank = if is_own {
                0
            } else {
                1 + usual.position(|it| it == heading)?
            };
            Some(Self { key, set, rank })
        })
    }
}

pub fn is_known_heading(cell: &str) -> bool {
    Meaning::of(cell).is_some()
}

/// How much a row looks like the header.
pub fn known_headings(row: &Row) -> usize {
    row.cells.iter().filter(|cell| is_known_heading(cell)).count()
}

pub struct Column {
    pub key: &'static str,
    pub set: Set,
    /// From left to right. Only `contact` can have several, such as a telephone number and an address for e-mail.
    indexes: Vec<usize>,
}

impl Column {
    pub fn cell<'r>(&self, row: &'r Row) -> Cow<'r, str> {
        match self.filled(row).collect::<Vec<_>>()[..] {
            [only] => only.into(),
            ref several => several.join(", ").into(),
        }
    }

    /// The cell, unless the spreadsheet has destroyed its value.
    pub fn intact_cell<'r>(&self, row: &'r Row) -> Result<Cow<'r, str>, String> {
        for cell in self.filled(row) {
            intact(cell)?;
        }
        Ok(self.cell(row))
    }

    fn filled<'r>(&self, row: &'r Row) -> impl Iterator<Item = &'r str> {
        let cells = self.indexes.iter().map_while(|index| row.cells.get(*index));
        cells.map(String::as_str).filter(|cell| !cell.is_empty())
    }
}

/// The columns that are keys, and a warning for each other one that holds something.
pub fn read(sheet: &Sheet, warnings: &mut Vec<SheetFault>) -> Result<Vec<Column>, Vec<SheetFault>> {
    let Row {
        number,
        cells: headings,
    } = &sheet.header;
    let mut columns = Vec::<Column>::new();
    let mut faults = Vec::new();
    let filled = |row: &Row, index: usize| row.cells.get(index).is_some_and(|cell| !cell.is_empty());
    let width = headings
        .iter()
        .rposition(|heading| !heading.is_empty())
        .map_or(0, |last| last + 1);
    let meanings: Vec<_> = headings[..width].iter().map(|heading| Meaning::of(heading)).collect();
    let in_use = columns_in_use(sheet);
    let mut best_ranks = HashMap::new();
    for meaning in meanings.iter().flatten() {
        let best = best_ranks.entry(meaning.key).or_insert(meaning.rank);
        *best = meaning.rank.min(*best);
    }
    for (index, heading) in headings[..width].iter().enumerate() {
        let at = |cause: String| SheetFault::at(*number, &letters(index), cause);
        let shown = cut(heading, 60);
        if let Some(Meaning { key, set, rank }) = meanings[index] {
            let best_rank = best_ranks[key];
            let is_part_of_contact = key == "contact" && best_rank > 0;
            let earlier = columns.iter_mut().find(|column| column.key == key);
            match earlier {
                Some(earlier) if is_part_of_contact => earlier.indexes.push(index),
                _ if rank > best_rank && !is_part_of_contact => {
                    warnings.push(at(format!("another column is `{key}`, so {shown:?} is left out")));
                }
                Some(earlier) => {
                    let other = letters(earlier.indexes[0]);
                    faults.push(at(format!("column {other} is `{key}` too; keep one of them")));
                }
                None => columns.push(Column {
                    key,
                    set,
                    indexes: vec![index],
                }),
            }
        } else if let Some(key) = misspelled(&shown) {
            faults.push(at(format!("unknown heading {shown:?}; did you mean `{key}`?")));
        } else if in_use.contains(&index) {
            warnings.push(at(format!(
                "the heading {shown:?} is no key of [[authority]], so the column is left out"
            )));
        }
    }
    for row in &sheet.rows {
        if let Some(index) = (width..row.cells.len()).find(|index| filled(row, *index)) {
            let cause = "this cell has no heading; a value that holds the separator needs quotation marks around it";
            faults.push(SheetFault::at(row.number, &letters(index), cause));
        }
    }
    if faults.is_empty() { Ok(columns) } else { Err(faults) }
}

/// The indexes of the columns that hold a value in some row.
fn columns_in_use(sheet: &Sheet) -> HashSet<usize> {
    let cells = sheet.rows.iter().flat_map(|row| row.cells.iter().enumerate());
    let filled = cells.filter(|(_, cell)| !cell.is_empty());
    filled.map(|(index, _)| index).collect()
}

/// The key that a heading misspells. This is stricter than a suggestion, since a column of the user's own, such as
/// `Note`, must not be taken for a misspelling.
fn misspelled(heading: &str) -> Option<&'static str> {
    let is_near = |key: &&str| strsim::damerau_levenshtein(&bare(heading), &bare(key)) <= key.len().div_ceil(8);
    KEYS.into_iter().skip(1).map(|(key, _)| key).find(is_near)
}
