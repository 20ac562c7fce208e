//! Adds a revision to the directory.
//!
//! The slow work, comparing it with the revision before, is done outside the write transaction. That transaction
//! therefore checks that no other revision has been added meanwhile.

use std::sync::Arc;

use super::derive::Derived;
use super::revisions::readable_or_empty;
use crate::directory::Directory;
use crate::model::{Needs, StoreResult};
use crate::store::sql::SealedTable;
use crate::store::{Store, Tx};

/// A directory, with all that can be worked out before the write transaction.
pub struct NewRevision {
    directory: Arc<Directory>,
    content: String,
    derived: Derived,
}

impl NewRevision {
    /// `old` is the directory of the revision that it `follows`.
    pub fn new(directory: Arc<Directory>, follows: u64, old: &Directory) -> Self {
        Self {
            content: directory.to_toml(),
            derived: Derived::between(old, &directory, follows + 1),
            directory,
        }
    }
}

/// What became of a directory that was to be the next revision.
#[derive(Debug, PartialEq, Eq)]
pub enum Applied {
    As(u64),
    /// It was based on another revision than this one, which is the current one.
    Behind(u64),
}

impl Store {
    /// Makes the directory the next revision. Without `based_on`, it follows whichever revision is the current one.
    pub async fn apply_directory(
        &self,
        directory: Directory,
        based_on: Option<u64>,
        author: String,
    ) -> StoreResult<Applied> {
        let directory = Arc::new(directory);
        loop {
            let reading = self.read_slowly(|tx| {
                let number = tx.current_revision()?;
                tx.revision(number)
            });
            let current = reading.await?;
            let number = current.as_ref().map_or(0, |revision| revision.number);
            if based_on.is_some_and(|base| base != number) {
                return Ok(Applied::Behind(number));
            }
            let new = {
                let old = readable_or_empty(current);
                Arc::new(NewRevision::new(Arc::clone(&directory), number, &old))
            };
            let adding = Arc::clone(&new);
            let author = author.clone();
            let added = self.write_step(Needs::default(), move |tx| tx.add_revision(number, &author, &adding));
            if let Some(added) = added.await? {
                self.finish_revision(&new).await;
                return Ok(Applied::As(added));
            }
        }
    }

    /// Writes the history of a revision that was added. The revision stands whatever becomes of this.
    pub async fn finish_revision(&self, added: &NewRevision) {
        if let Err(error) = self.write_derived(&added.derived).await {
            tracing::warn!(
                error = error.cause,
                "a revision's history is not yet written; a hub will finish it"
            );
        }
    }
}

impl Tx<'_> {
    /// Gives the new revision's number, or None if the revision that it `follows` is no longer the current one.
    /// After the commit, call [`Store::finish_revision`].
    pub fn add_revision(&mut self, follows: u64, author: &str, new: &NewRevision) -> StoreResult<Option<u64>> {
        if self.hold_revision_to_replace()?.number != follows {
            return Ok(None);
        }
        let number = follows + 1;
        let now = self.now;
        self.execute(
            "INSERT INTO revisions (revision, author, applied_at, content) VALUES (?1, ?2, ?3, ?4)",
            &[&number, &author, &now, &new.content],
        )?;
        self.queue_for_sealing([(SealedTable::Revisions, number.cast_signed())])?;
        self.execute(
            "INSERT INTO underived_revisions (revision, applied_at) VALUES (?1, ?2)",
            &[&number, &now],
        )?;
        self.note_downtimes(&new.directory)?;
        self.forget_people_not_in(&new.directory)?;
        Ok(Some(number))
    }
}
