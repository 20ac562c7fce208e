//! One person's change to the directory, and the limits on administrators. No I/O.

mod draft;
mod eyes;
mod faults;
mod limits;
mod merge;
mod names;
mod reach;
#[cfg(test)]
mod tests;
mod warnings;
mod wording;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use limits::{Entry, OWN_KEYS, holds};
pub use names::AddedName;
pub use reach::Reach;
pub use wording::label_of;

use self::draft::Draft;
use super::file::{AddressEntry, AuthorityEntry, DowntimeEntry, GroupEntry, PartyEntry, SubscriptionEntry, UserEntry};
use super::maritime::import::{ImportOptions, RowNumbers, SheetFault, Unchanged, condensed, import};
use super::{Context, Directory, User};
use crate::model::decode_text;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(clippy::large_enum_variant, reason = "edits are handled one at a time")]
pub enum Edit {
    /// Removing an authority removes its users, groups and downtimes too.
    Authority(Delta<AuthorityEntry>),
    Downtime(Delta<DowntimeEntry>),
    /// A new party comes with its administrators. Removing one removes its users, groups and subscriptions too.
    Party {
        delta: Delta<PartyEntry>,
        administrators: Vec<UserEntry>,
    },
    User(Delta<UserEntry>),
    /// Removing a group takes its members out of it.
    Group(Delta<GroupEntry>),
    Subscription(Delta<SubscriptionEntry>),
    Address(Delta<AddressEntry>),
    /// The text of a spreadsheet of authorities, and the parent of new ones that name none.
    Import {
        sheet: String,
        under: Option<String>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Delta<E> {
    Add(E),
    /// Only the fields in which `wanted` differs from `seen`, the entry as the form showed it, are written.
    Change {
        seen: E,
        wanted: E,
    },
    Remove(E),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FieldFault {
    /// The key in the file; or `administrators`, `sheet` or `under`, as in [`Edit`].
    pub field: Option<String>,
    pub cause: String,
}

impl FieldFault {
    pub fn at(field: &str, cause: impl Into<String>) -> Self {
        Self {
            field: Some(field.to_owned()),
            cause: cause.into(),
        }
    }

    pub fn general(cause: impl Into<String>) -> Self {
        Self {
            field: None,
            cause: cause.into(),
        }
    }
}

impl fmt::Display for FieldFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.field {
            Some(field) => write!(f, "{field}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

impl From<FieldFault> for Vec<FieldFault> {
    fn from(fault: FieldFault) -> Self {
        vec![fault]
    }
}

type Checked<T> = Result<T, Vec<FieldFault>>;

fn faultless(faults: Vec<FieldFault>) -> Checked<()> {
    if faults.is_empty() { Ok(()) } else { Err(faults) }
}

/// The outcome of an edit that has no fault.
pub struct Edited {
    pub directory: Directory,
    /// What an import has to say about its sheet, such as a column that it left out.
    pub sheet_warnings: Vec<String>,
    /// Empty unless the edit is an import.
    rows: RowNumbers,
}

impl Edited {
    /// The fault of a name that only the operator may add, at its row if it came from a sheet.
    pub fn fault_of(&self, name: &AddedName) -> FieldFault {
        let fault = name.fault();
        match name.id() {
            Some(id) => at_row(&self.rows, id, fault),
            None => fault,
        }
    }
}

/// Moves a fault at an authority's field to the cell of the sheet from which the field came, if there is one.
fn at_row(rows: &RowNumbers, id: &str, fault: FieldFault) -> FieldFault {
    match rows.of(id) {
        Some(row) => FieldFault::at("sheet", at_cell(row, fault).to_string()),
        None => fault,
    }
}

fn at_cell(row: usize, fault: FieldFault) -> SheetFault {
    SheetFault::at(row, fault.field.as_deref().unwrap_or("id"), fault.cause)
}

impl Directory {
    /// This directory after the edit, if it lies within the actor's reach. The actor's role is the caller's to check.
    pub fn edited(&self, actor: &User, edit: &Edit, context: &Context) -> Result<Edited, Vec<FieldFault>> {
        let reach = self.reach(actor);
        let mut draft = Draft::new(reach);
        match edit {
            Edit::Authority(delta) => draft.authority(delta)?,
            Edit::Party { delta, administrators } => draft.party(delta, administrators)?,
            Edit::User(delta) => {
                draft.apply(delta)?;
            }
            Edit::Downtime(delta) => {
                draft.apply(delta)?;
            }
            Edit::Group(delta) => draft.group(delta)?,
            Edit::Subscription(delta) => {
                draft.apply(delta)?;
            }
            Edit::Address(delta) => {
                draft.apply(delta)?;
            }
            Edit::Import { sheet, under } => return self.imported(reach, sheet, under.as_deref(), context),
        }
        let text = draft.file.to_toml();
        let next = Self::parse(&text, context)
            .map_err(|found| faults::at_fields(&draft, &text, found))?
            .directory;
        eyes::keeps_own_side_able_to_edit(reach, &next)?;
        Ok(Edited {
            directory: next,
            sheet_warnings: Vec::new(),
            rows: RowNumbers::default(),
        })
    }

    fn imported(&self, reach: Reach, sheet: &str, under: Option<&str>, context: &Context) -> Checked<Edited> {
        let under = match under {
            None if reach.is_all() => None,
            None => {
                let own = reach.own_authority();
                Some(own.ok_or_else(|| FieldFault::general("you administer no authority"))?)
            }
            Some(id) => match self.authority(id) {
                Some(authority) if reach.has_authority(id) => Some(&**authority),
                _ => return Err(FieldFault::at("under", limits::not_yours("authority")).into()),
            },
        };
        let text = decode_text(sheet.as_bytes()).map_err(|cause| FieldFault::at("sheet", cause))?;
        let options = ImportOptions {
            under,
            unchanged: Unchanged::LeftOut,
            new_tokens: false,
        };
        let next = import(self, &text, options, context).map_err(|found| faults::in_sheet(reach, found))?;
        // The import itself keeps each row, and each parent, within the subtree.
        let mut faults = Vec::new();
        let mut in_cells = Vec::new();
        for after in &next.directory.file.authorities {
            let before = self.authority_entry(&after.id);
            if before != Some(after) {
                let found = limits::authority_fields(reach, before, after).into_iter();
                match next.rows.of(&after.id) {
                    Some(row) => in_cells.extend(found.map(|fault| at_cell(row, fault))),
                    None => faults.extend(found),
                }
            }
        }
        let at_sheet = |fault: SheetFault| FieldFault::at("sheet", fault.to_string());
        faults.extend(condensed(in_cells).into_iter().map(at_sheet));
        faultless(faults)?;
        let in_words = |warning| {
            format!(
                "In the sheet, {}",
                wording::in_plain_words(&SheetFault::to_string(warning))
            )
        };
        let sheet_warnings = next.sheet_warnings.iter().map(in_words).collect();
        Ok(Edited {
            directory: next.directory,
            sheet_warnings: warnings::shortened(sheet_warnings),
            rows: next.rows,
        })
    }
}
