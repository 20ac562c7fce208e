//! Reads the directory's revisions, which are kept for ever, and keeps the current one from changing under a write.

use crate::directory::Directory;
use crate::model::{Needs, StoreResult, Time};
use crate::store::Tx;
use crate::store::families::facts::locks_of;
use crate::store::sql::{List, Lock};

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

/// Takes a revision that no longer loads for an empty one, since it must not stop the revision that mends it.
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

    /// The number of the current revision, which is 0 before the first.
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
}
