//! The directory's revisions as a caller may see them, and what a new one would do to what the store holds.

use std::sync::Arc;

use super::Reader;
use crate::directory::Directory;
use crate::directory::edit::AddedName;
use crate::directory::revisions::history::operator;
use crate::engine::revisions::consequences::{warnings_of_deliveries, warnings_of_names};
use crate::model::{Principal, StoreResult};
use crate::store::Revised;

pub struct HistoryPage {
    pub revisions: Vec<Revised>,
    /// The `before` of the next page.
    pub older: Option<u64>,
}

impl Reader<'_> {
    /// The principal whose share of the directory's history the caller sees.
    pub fn history_viewer(&self) -> Principal {
        if self.is_operator {
            operator()
        } else {
            self.organisation.clone()
        }
    }

    /// The newest revisions below that number which changed something in the caller's sight.
    pub async fn history(&self, mut before: u64, most: usize, changes_of_each: u64) -> StoreResult<HistoryPage> {
        let viewer = self.history_viewer();
        let reading = self.read(move |tx, _| {
            let mut revisions = Vec::new();
            while let Some(number) = tx.revised_before(&viewer, before)? {
                if revisions.len() == most {
                    return Ok(HistoryPage {
                        revisions,
                        older: Some(before),
                    });
                }
                revisions.extend(tx.revised(&viewer, number, 0, changes_of_each)?);
                before = number;
            }
            Ok(HistoryPage { revisions, older: None })
        });
        reading.await
    }

    /// One revision, with a page of its changes.
    pub async fn revision(&self, number: u64, skip: u64, most: u64) -> StoreResult<Option<Revised>> {
        let viewer = self.history_viewer();
        self.read(move |tx, _| tx.revised(&viewer, number, skip, most)).await
    }

    /// What replacing the current directory by `new`, which adds those names, would do to messages and deliveries.
    pub async fn warnings_of(&self, new: Arc<Directory>, added: Vec<AddedName>) -> StoreResult<Vec<String>> {
        let old = Arc::clone(&self.directory);
        let reading = self.read(move |tx, view| {
            let mut warnings = warnings_of_names(added, tx)?;
            warnings.extend(warnings_of_deliveries(&old, &new, view, tx)?);
            Ok(warnings)
        });
        reading.await
    }
}
