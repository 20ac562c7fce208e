//! Collects what is wrong with a directory, by entry and key. Lines are looked up afterwards.

use std::collections::HashSet;

use crate::config::document::{Document, Fault};
use crate::model::{Credential, cut, is_printable};

/// One key of one entry, or one element of its list.
#[derive(Clone, Copy)]
pub struct Place<'f> {
    table: &'static str,
    index: usize,
    id: &'f str,
    key: &'static str,
    item: Option<usize>,
}

impl<'f> Place<'f> {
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

    /// Such as `authority PORESBCN01`.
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

#[derive(Default)]
pub struct Findings<'f> {
    faults: Vec<(Place<'f>, String)>,
    warnings: Vec<(Place<'f>, String)>,
}

impl<'f> Findings<'f> {
    pub fn fault(&mut self, place: Place<'f>, cause: impl Into<String>) {
        self.faults.push((place, cause.into()));
    }

    pub fn warn(&mut self, place: Place<'f>, cause: impl Into<String>) {
        self.warnings.push((place, cause.into()));
    }

    pub fn check<T>(&mut self, place: Place<'f>, result: Result<T, String>) -> Option<T> {
        result.map_err(|cause| self.fault(place, cause)).ok()
    }

    /// Text that will stand in XML and in logs, without the space around it. Blank text counts as absent.
    pub fn printable(&mut self, place: Place<'f>, text: Option<&str>) -> Option<String> {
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
        place: Place<'f>,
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
    pub fn id(&mut self, entry: Place<'f>, shortest: usize, longest: usize) -> String {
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
    pub fn credentials(&mut self, entry: Place<'f>, texts: &[String]) -> Vec<(Place<'f>, Credential)> {
        let read = |(item, text): (usize, &String)| {
            let place = entry.item("credentials", item);
            Some((
                place,
                self.check(
                    place,
                    text.parse()
                        .map_err(|cause| format!("credential {}: {cause}", item + 1)),
                )?,
            ))
        };
        texts.iter().enumerate().filter_map(read).collect()
    }

    /// The warnings, or else every fault: these and the document's own, in the order of their lines.
    pub fn conclude(self, document: &Document) -> Result<Vec<Fault>, Vec<Fault>> {
        let (misread, mut faults): (HashSet<usize>, Vec<Fault>) = document.faults().into_iter().unzip();
        let locate = |(place, cause): (Place, String)| {
            let offset = place.offset(document);
            // What is found in a value that could not be read says nothing new.
            offset.is_none_or(|offset| !misread.contains(&offset)).then(|| Fault {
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
