//! Collects what is wrong with a directory, by entry and key. Lines are looked up afterwards.

use std::collections::HashSet;

use crate::config::document::{Document, Fault};
use crate::model::{Credential, cut, is_printable};

/// One key of one entry, or one element of its list.
#[derive(Clone, Copy)]
pub struct FilePlace<'f> {
    table: &'static str,
    index: usize,
    id: &'f str,
    key: &'static str,
    item: Option<usize>,
}

impl<'f> FilePlace<'f> {
    pub fn entry(table: &'static str, index: usize, id: &'f str) -> Self {
        Self {
            table,
            index,
            id: id.trim(),
            key: "id",
            item: None,
        }
    }

    /// An entry that is named by another key than `id`.
    pub fn named(table: &'static str, index: usize, key: &'static str, name: &'f str) -> Self {
        Self::entry(table, index, name).key(key)
    }

    pub fn key(self, key: &'static str) -> Self {
        Self { key, ..self }
    }

    pub fn item(self, key: &'static str, item: usize) -> Self {
        Self {
            key,
            item: Some(item),
            ..self
        }
    }

    /// The name of the entry in a fault, such as `authority PORESBCN01`.
    pub fn owner(&self) -> String {
        match self.id {
            "" => format!("{} number {}", self.table, self.index + 1),
            id => format!("{} {}", self.table, cut(id, 64).escape_debug()),
        }
    }

    fn offset(&self, document: &Document) -> Option<usize> {
        document.offset(self.table, self.index, self.key, self.item)
    }
}

/// A warning that is tied to its entry and not to a line, so that those of two revisions can be compared.
#[derive(Debug)]
pub struct EntryWarning {
    pub table: &'static str,
    pub index: usize,
    /// The entry's name, such as `authority PORESBCN01`.
    pub owner: String,
    pub cause: String,
}

#[derive(Default)]
pub struct Findings<'f> {
    faults: Vec<(FilePlace<'f>, String)>,
    warnings: Vec<(FilePlace<'f>, String)>,
}

impl<'f> Findings<'f> {
    pub fn fault(&mut self, place: FilePlace<'f>, cause: impl Into<String>) {
        self.faults.push((place, cause.into()));
    }

    pub fn warn(&mut self, place: FilePlace<'f>, cause: impl Into<String>) {
        self.warnings.push((place, cause.into()));
    }

    pub fn check<T>(&mut self, place: FilePlace<'f>, result: Result<T, String>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(cause) => {
                self.fault(place, cause);
                None
            }
        }
    }

    /// Text that will stand in XML and in logs, without the space around it. Blank text counts as absent.
    pub fn printable(&mut self, place: FilePlace<'f>, text: Option<&str>) -> Option<String> {
        let text = text.map(str::trim).filter(|text| !text.is_empty())?;
        if let Some(c) = text.chars().find(|c| !is_printable(*c)) {
            self.fault(
                place,
                format!("`{}` holds the unprintable character U+{:04X}", place.key, u32::from(c)),
            );
        }
        Some(text.to_owned())
    }

    /// The value of a key that the entry must have.
    pub fn required<T>(
        &mut self,
        place: FilePlace<'f>,
        text: &str,
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let result = if text.trim().is_empty() {
            Err(format!("it has no `{}`", place.key))
        } else {
            read(text)
        };
        self.check(place, result)
    }

    /// An entry's id, which has `shortest` to `longest` characters.
    pub fn id(&mut self, entry: FilePlace<'f>, shortest: usize, longest: usize) -> String {
        let id = self.printable(entry, Some(entry.id)).unwrap_or_default();
        match id.chars().count() {
            0 => self.fault(entry, format!("it has no `{}`", entry.key)),
            length if (shortest..=longest).contains(&length) => {}
            length => self.fault(
                entry,
                format!(
                    "its {} has {length} characters; it may have {shortest} to {longest}",
                    entry.key
                ),
            ),
        }
        id
    }

    /// An entry's credentials, each with its place.
    pub fn credentials(&mut self, entry: FilePlace<'f>, texts: &[String]) -> Vec<(FilePlace<'f>, Credential)> {
        let mut credentials = Vec::new();
        for (item, text) in texts.iter().enumerate() {
            let place = entry.item("credentials", item);
            match text.parse::<Credential>() {
                Ok(Credential::Oidc(_)) if entry.table != "user" => {
                    self.fault(
                        place,
                        format!("credential {}: only a [[user]] can sign on with `oidc:`", item + 1),
                    );
                }
                Ok(credential) => credentials.push((place, credential)),
                Err(cause) => self.fault(place, format!("credential {}: {cause}", item + 1)),
            }
        }
        credentials
    }

    pub fn entry_warnings(&self) -> Vec<EntryWarning> {
        let of_entry = |(place, cause): &(FilePlace, String)| EntryWarning {
            table: place.table,
            index: place.index,
            owner: place.owner(),
            cause: cause.clone(),
        };
        self.warnings.iter().map(of_entry).collect()
    }

    /// The warnings, or else every fault: these and the document's own, in the order of their lines.
    pub fn conclude(self, document: &Document) -> Result<Vec<Fault>, Vec<Fault>> {
        let (misread, mut faults): (HashSet<usize>, Vec<Fault>) = document.faults().into_iter().unzip();
        let locate = |(place, cause): (FilePlace, String)| {
            let offset = place.offset(document);
            // What is found in a value that could not be read says nothing new.
            if offset.is_some_and(|offset| misread.contains(&offset)) {
                return None;
            }
            Some(Fault {
                line: offset.and_then(|offset| document.line(offset)),
                cause: format!("{}: {cause}", place.owner()),
            })
        };
        faults.extend(self.faults.into_iter().filter_map(locate));
        faults.sort_by_key(|fault| fault.line);
        if faults.is_empty() {
            Ok(self.warnings.into_iter().filter_map(locate).collect())
        } else {
            Err(faults)
        }
    }
}
