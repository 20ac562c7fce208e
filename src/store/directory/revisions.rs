//! The directory's revisions, which are kept for ever.

use std::sync::Arc;

use super::derive::Derived;
use crate::directory::Directory;
use crate::model::{Needs, StoreResult, Time};
use crate::store::families::facts::locks_of;
use crate::store::sql::List;
use crate::store::transaction::locks::Lock;
use crate::store::transaction::numbers::Source;
use crate::store::{Store, Tx};

pub struct Revision {
    pub number: u64,
    pub author: String,
    pub applied_at: Time,
    /// The directory as TOML.
    pub content: String,
}

/// Tells two revisions apart even if they have one number, as they can after a failover or a restore.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RevisionStamp {
    pub number: u64,
    applied_at: Time,
}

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
    /// Without `based_on`, it follows whichever revision is the current one.
    pub async fn apply_directory(
        &self,
        directory: Directory,
        based_on: Option<u64>,
        author: String,
    ) -> StoreResult<Applied> {
        let directory = Arc::new(directory);
        loop {
            let current = self
                .read_slowly(|tx| tx.current_revision().and_then(|number| tx.revision(number)))
                .await?;
            let number = current.as_ref().map_or(0, |revision| revision.number);
            if based_on.is_some_and(|base| base != number) {
                return Ok(Applied::Behind(number));
            }
            let new = Arc::new(NewRevision::new(
                Arc::clone(&directory),
                number,
                &readable_or_empty(current),
            ));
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

/// A revision that no longer loads must not stop the one that mends it.
pub(in crate::store) fn readable_or_empty(revision: Option<Revision>) -> Directory {
    revision
        .and_then(|revision| Directory::stored(revision.number, &revision.content).ok())
        .unwrap_or_default()
}

impl Tx<'_> {
    /// Each place that one of these names has had in any revision.
    pub fn places_of(&mut self, names: &[&str]) -> StoreResult<Vec<(String, String)>> {
        let statement = "SELECT name, place FROM names WHERE name = ANY(?1) ORDER BY name, place";
        self.all(statement, &[&List::of(names)], |row| Ok((row.take()?, row.take()?)))
    }

    /// Zero before the first.
    pub fn current_revision(&mut self) -> StoreResult<u64> {
        Ok(self.current_stamp()?.number)
    }

    pub fn current_stamp(&mut self) -> StoreResult<RevisionStamp> {
        let statement = "SELECT revision, applied_at FROM revisions ORDER BY revision DESC LIMIT 1";
        let stamp = self.first(statement, &[], |row| {
            Ok(RevisionStamp {
                number: row.take()?,
                applied_at: row.take()?,
            })
        })?;
        Ok(stamp.unwrap_or_default())
    }

    /// Takes the work's locks, and keeps the revision that it gives current until the commit.
    pub fn hold_revision(&mut self, needs: &Needs) -> StoreResult<RevisionStamp> {
        self.lock(locks_of(needs).chain([Lock::directory_unchanged()]))?;
        self.current_stamp()
    }

    /// Like [`Self::hold_revision`], for work that will add the next revision.
    pub fn hold_revision_to_replace(&mut self) -> StoreResult<RevisionStamp> {
        self.lock([Lock::directory()])?;
        self.current_stamp()
    }

    pub fn revision(&mut self, number: u64) -> StoreResult<Option<Revision>> {
        self.first(
            "SELECT author, applied_at, content FROM revisions WHERE revision = ?1",
            &[&number],
            |row| {
                Ok(Revision {
                    number,
                    author: row.take()?,
                    applied_at: row.take()?,
                    content: row.take()?,
                })
            },
        )
    }

    /// Gives the new revision's number. None if the revision that it `follows` is no longer the current one.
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
        self.queue_for_sealing([(Source::Revisions, number.cast_signed())])?;
        self.execute(
            "INSERT INTO underived_revisions (revision, applied_at) VALUES (?1, ?2)",
            &[&number, &now],
        )?;
        self.forget_people_not_in(&new.directory)?;
        Ok(Some(number))
    }
}
