//! One person's change to the directory, and the limits on administrators. No I/O.

mod draft;
mod faults;
mod limits;
mod merge;
mod names;
mod reach;
#[cfg(test)]
mod tests;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use limits::{Entry, OWN_KEYS, holds};
pub use names::AddedName;
pub use reach::Reach;

use self::draft::Draft;
use super::file::{AddressEntry, AuthorityEntry, GroupEntry, PartyEntry, SubscriptionEntry, UserEntry};
use super::maritime::import::{ImportError, import};
use super::{Context, Directory, User};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Edit {
    /// Removing an authority removes its users and groups too.
    Authority(Delta<AuthorityEntry>),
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

impl Directory {
    /// This directory after the edit, if it lies within the actor's reach. The actor's role is the caller's to check.
    pub fn edited(&self, actor: &User, edit: &Edit, context: &Context) -> Result<Directory, Vec<FieldFault>> {
        let reach = self.reach(actor);
        let mut draft = Draft::new(reach);
        match edit {
            Edit::Authority(delta) => draft.authority(delta)?,
            Edit::Party { delta, administrators } => draft.party(delta, administrators)?,
            Edit::User(delta) => {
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
        limits::keeps_an_administrator(reach, &next)?;
        Ok(next)
    }

    fn imported(&self, reach: Reach, sheet: &str, under: Option<&str>, context: &Context) -> Checked<Directory> {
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
        let next = import(self, sheet.as_bytes(), under, context).map_err(|error| match error {
            ImportError::Unreadable(cause) => vec![FieldFault::at("sheet", cause)],
            ImportError::Faults(found) => found.into_iter().map(|fault| faults::in_sheet(reach, fault)).collect(),
        })?;
        // The import itself keeps each row, and each parent, within the subtree.
        let mut faults = Vec::new();
        for after in &next.directory.file.authorities {
            let before = self.authority_entry(&after.id);
            if before != Some(after) {
                let found = limits::authority_fields(reach, before, after).into_iter();
                faults.extend(found.map(|fault| FieldFault::at("sheet", format!("{}, {fault}", after.id))));
            }
        }
        faultless(faults)?;
        Ok(next.directory)
    }
}
