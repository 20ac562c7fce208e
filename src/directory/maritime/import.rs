//! Adds and updates authorities from a spreadsheet. No I/O.

mod code_page;
mod columns;
mod file;
mod repeats;
pub(super) mod sheet;
mod unchanged;
mod workbook;

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;

use super::authority::{fold, known_permissions};
use crate::directory::file::{AuthorityEntry, File, LineContent, lines};
use crate::directory::{Authority, Context, Directory, Fault};
use crate::model::{Credential, cut, new_token};
pub use code_page::CodePage;
use columns::Column;
pub use file::{FileOptions, SheetText, decode, read_file};
use repeats::Repeats;
pub use repeats::condensed;
use sheet::{Row, Sheet};
#[cfg(fuzzing)]
pub use workbook::zip::archive_of;

/// Something wrong in a spreadsheet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct SheetFault {
    pub row: Option<usize>,
    /// Its key, or else its letter.
    pub column: Option<String>,
    pub cause: String,
    #[serde(flatten)]
    repeats: Option<Repeats>,
}

impl SheetFault {
    pub fn at(row: usize, column: &str, cause: impl Into<String>) -> Self {
        Self {
            row: Some(row),
            column: Some(column.to_owned()),
            ..Self::nowhere(cause)
        }
    }

    fn nowhere(cause: impl Into<String>) -> Self {
        Self {
            row: None,
            column: None,
            cause: cause.into(),
            repeats: None,
        }
    }
}

impl fmt::Display for SheetFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.row.zip(self.column.as_ref()) {
            Some((row, column)) => write!(f, "row {row}, column {column}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

#[derive(Debug)]
pub struct Imported {
    pub directory: Directory,
    /// The file for `plan` and `apply`, with the revision that it is based on.
    pub toml: String,
    /// Those about the sheet, and then those about the authorities in it.
    pub warnings: Vec<SheetFault>,
    /// Only those about the sheet.
    pub sheet_warnings: Vec<SheetFault>,
    pub rows: RowNumbers,
    /// The id and the token of each new authority, if tokens were asked for.
    pub tokens: Vec<(String, String)>,
}

/// The row of the sheet in which each authority stands.
#[derive(Debug, Default)]
pub struct RowNumbers(HashMap<String, usize>);

impl RowNumbers {
    pub fn of(&self, id: &str) -> Option<usize> {
        self.0.get(fold(id).as_ref()).copied()
    }
}

/// What becomes of a cell that only spells out what holds already, such as `yes` for an authority that is active.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unchanged {
    Written,
    LeftOut,
}

#[derive(Clone, Copy)]
pub struct ImportOptions<'a> {
    /// The parent of new authorities that name none. No row may reach outside its subtree.
    pub under: Option<&'a Authority>,
    pub unchanged: Unchanged,
    /// Whether each new authority is given a token.
    pub new_tokens: bool,
}

/// Takes the text that [`read_file`] gives. The faults are in the order of their rows, and not yet [`condensed`].
pub fn import(
    current: &Directory,
    text: &str,
    options: ImportOptions<'_>,
    context: &Context,
) -> Result<Imported, Vec<SheetFault>> {
    let only = |fault| vec![fault];
    let sheet = Sheet::read(text, columns::known_headings).map_err(only)?;
    let no_header = "no row is a header; one must name the columns, such as id, role, location, name";
    let sheet = sheet.ok_or_else(|| only(SheetFault::nowhere(no_header)))?;
    let mut warnings = Vec::new();
    let columns = columns::read(&sheet, &mut warnings)?;
    let no_id = || {
        only(SheetFault::at(
            sheet.header.number,
            "id",
            "the header lacks this column",
        ))
    };
    let id = columns.iter().find(|column| column.key == "id").ok_or_else(no_id)?;

    let mut merge = Merge {
        current,
        options,
        tokens: Vec::new(),
        columns: &columns,
        permissions: known_permissions(context),
        file: current.file().clone(),
        rows_by_id: HashMap::new(),
        faults: Vec::new(),
        warnings,
    };
    for row in &sheet.rows {
        merge.add_row(&id.cell(row), row);
    }
    merge.conclude(context)
}

/// The current directory's file, while the rows of a sheet are written into it.
struct Merge<'m> {
    current: &'m Directory,
    options: ImportOptions<'m>,
    tokens: Vec<(String, String)>,
    columns: &'m [Column],
    permissions: Vec<String>,
    file: File,
    /// The rows so far, by their folded id.
    rows_by_id: HashMap<String, &'m Row>,
    faults: Vec<SheetFault>,
    warnings: Vec<SheetFault>,
}

impl<'m> Merge<'m> {
    fn add_row(&mut self, id: &str, row: &'m Row) {
        let at = |column: &str, cause: String| SheetFault::at(row.number, column, cause);
        if id.is_empty() {
            self.faults.push(at("id", "the row has no id".into()));
            return;
        }
        let folded = fold(id).into_owned();
        if let Some(first) = self.rows_by_id.get(&folded) {
            self.report_repeated_id(id, first, row);
            return;
        }
        let position = self.current.positions.get(&folded).copied();
        self.rows_by_id.insert(folded, row);
        let mut entry = match position {
            Some(index) => self.file.authorities[index].clone(),
            None => AuthorityEntry {
                id: id.to_owned(),
                parent: self.options.under.map(|under| under.id.clone()),
                ..AuthorityEntry::default()
            },
        };
        let parent_before = entry.parent.clone();
        for column in self.columns.iter().filter(|column| !column.cell(row).is_empty()) {
            let cell = column.intact_cell(row);
            let written = cell.and_then(|cell| (column.set)(&mut entry, &cell, &self.permissions));
            if let Err(cause) = written {
                self.faults.push(at(column.key, cause));
            }
        }
        if self.options.unchanged == Unchanged::LeftOut
            && let Some(index) = position
        {
            let in_force = &self.current.authorities[index];
            let is_top = self
                .options
                .under
                .is_some_and(|under| under.principal == in_force.principal);
            unchanged::leave_out(
                &mut entry,
                &self.current.file.authorities[index],
                is_top.then_some(in_force),
            );
        }
        if let Some(cause) = self.outside(id) {
            self.faults.push(at("id", cause));
        } else if entry.parent != parent_before
            && let Some(parent) = &entry.parent
            && let Some(cause) = self.outside(parent)
        {
            self.faults.push(at("parent", cause));
        }
        if position.is_none() && self.options.new_tokens {
            let token = new_token();
            entry.credentials.push(Credential::of_token(&token).to_string());
            self.tokens.push((id.to_owned(), token));
        }
        match position {
            Some(index) => self.file.authorities[index] = entry,
            None => self.file.authorities.push(entry),
        }
    }

    /// A second row for one id is a fault if it has other values, and otherwise only a warning.
    fn report_repeated_id(&mut self, id: &str, first: &Row, row: &Row) {
        let again = format!("{:?} is in row {} too", cut(id, 60), first.number);
        let differs = |column: &&Column| column.key != "id" && column.cell(first) != column.cell(row);
        if let Some(column) = self.columns.iter().find(differs) {
            let cause = format!("{again}, with another value; keep one row");
            self.faults.push(SheetFault::at(row.number, column.key, cause));
        } else {
            let cause = format!("{again}, with the same values");
            self.warnings.push(SheetFault::at(row.number, "id", cause));
        }
    }

    /// A new authority is never outside: its parent is checked in its own row.
    fn outside(&self, id: &str) -> Option<String> {
        let under = self.options.under?;
        let authority = self.current.authority(id)?;
        if self.current.is_at_or_above(under, authority) {
            return None;
        }
        Some(format!("{} is outside the subtree of {}", authority.id, under.id))
    }

    fn conclude(mut self, context: &Context) -> Result<Imported, Vec<SheetFault>> {
        let toml = format!("revision = {}\n\n{}", self.current.revision(), self.file.to_toml());
        let places = self.places(&toml);
        let place = |fault: &Fault| places.get(fault.line?.checked_sub(1)?).copied();
        match Directory::parse(&toml, context) {
            Ok(parsed) if self.faults.is_empty() => {
                let own = |fault: &Fault| {
                    let (row, key) = place(fault)?;
                    Some(SheetFault::at(row?, key, &fault.cause))
                };
                let sheet_warnings = condensed(self.warnings.clone());
                let rows = self.rows_by_id.iter().map(|(id, row)| (id.clone(), row.number));
                let rows = RowNumbers(rows.collect());
                self.warnings.extend(parsed.warnings.iter().filter_map(own));
                return Ok(Imported {
                    directory: parsed.directory,
                    toml,
                    warnings: condensed(self.warnings),
                    sheet_warnings,
                    rows,
                    tokens: self.tokens,
                });
            }
            Ok(_) => {}
            Err(faults) => {
                for fault in faults {
                    let (row, key) = place(&fault).unwrap_or_default();
                    // A clash or a cycle may be found at an entry that the sheet lacks; the cause names the other.
                    let row = row.or_else(|| fault.cause.split(' ').find_map(|word| self.row_of(word)));
                    self.faults.push(match row {
                        Some(row) => SheetFault::at(row, key, fault.cause),
                        None => SheetFault::nowhere(format!("in the current directory: {}", fault.cause)),
                    });
                }
            }
        }
        self.faults.sort_by_key(|fault| fault.row);
        Err(self.faults)
    }

    fn row_of(&self, id: &str) -> Option<usize> {
        self.rows_by_id.get(fold(id).as_ref()).map(|row| row.number)
    }

    /// For each line of the file as written, the row that it comes from and its key.
    fn places<'t>(&self, toml: &'t str) -> Vec<(Option<usize>, &'t str)> {
        let place = |LineContent { table, index, key }: LineContent<'t>| {
            let entry = self.file.authorities.get(index).filter(|_| table == "authority");
            (entry.and_then(|entry| self.row_of(&entry.id)), key.unwrap_or("id"))
        };
        lines(toml).into_iter().map(place).collect()
    }
}
