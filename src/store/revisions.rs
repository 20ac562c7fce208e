//! The directory's revisions, which are kept for ever.

use super::Tx;
use super::sql::Row;
use crate::directory::{Directory, history};
use crate::model::{Principal, Stored, Time};

pub struct Revision {
    pub number: u64,
    pub author: String,
    pub applied_at: Time,
    /// The directory as TOML.
    pub content: String,
}

/// A directory, with all that can be worked out before the writer's turn.
pub struct NewRevision {
    directory: Directory,
    content: String,
    names: Vec<(String, String)>,
    /// The revision that it is expected to follow, and its changes from that one.
    changes: Option<(u64, Vec<(Principal, String)>)>,
}

impl NewRevision {
    pub fn of(directory: Directory) -> Self {
        Self { content: directory.to_toml(), names: directory.names(), changes: None, directory }
    }

    /// Saves the writer from reading the old directory, if that is still the current one.
    pub fn after(self, old: &Directory) -> Self {
        Self { changes: Some((old.revision(), self.changes_from(old))), ..self }
    }

    fn changes_from(&self, old: &Directory) -> Vec<(Principal, String)> {
        let changes = history::by_viewer(old, &self.directory).into_iter();
        changes.map(|(viewer, change)| (viewer, serde_json::json!(change).to_string())).collect()
    }
}

impl Tx<'_> {
    /// Whether any revision has had this BIC, id or account in another place.
    pub fn was_elsewhere(&mut self, name: &str, place: &str) -> Stored<bool> {
        Ok(!self
            .sql
            .query("SELECT place FROM names WHERE name = ?1 AND place <> ?2 LIMIT 1", &[&name, &place])?
            .is_empty())
    }

    /// Zero before the first.
    pub fn current_revision(&mut self) -> Stored<u64> {
        Ok(self.first("SELECT coalesce(max(revision), 0) FROM revisions", &[], Row::take)?.unwrap_or_default())
    }

    pub fn revision(&mut self, number: u64) -> Stored<Option<Revision>> {
        self.first("SELECT author, applied_at, content FROM revisions WHERE revision = ?1", &[&number], |row| {
            Ok(Revision { number, author: row.take()?, applied_at: row.take()?, content: row.take()? })
        })
    }

    /// Gives the new revision's number or, if `based_on` is no longer the current one, the current one's.
    pub fn add_revision(&mut self, based_on: Option<u64>, author: &str, new: &NewRevision) -> Stored<Result<u64, u64>> {
        let current = self.current_revision()?;
        if based_on.is_some_and(|base| base != current) {
            return Ok(Err(current));
        }
        self.sql.run(
            "INSERT INTO revisions (revision, author, applied_at, content) VALUES (?1, ?2, ?3, ?4)",
            &[&(current + 1), &author, &self.now, &new.content],
        )?;
        match &new.changes {
            Some((base, changes)) if *base == current => self.add_changes(current + 1, changes)?,
            _ => {
                // A revision that no longer loads must not stop the one that mends it.
                let old = self.revision(current)?.and_then(|old| Directory::stored(current, &old.content).ok());
                self.add_changes(current + 1, &new.changes_from(&old.unwrap_or_default()))?;
            }
        }
        for (name, place) in &new.names {
            self.sql.run("INSERT INTO names (name, place) VALUES (?1, ?2) ON CONFLICT DO NOTHING", &[name, place])?;
        }
        self.forget_people_not_in(&new.directory)?;
        Ok(Ok(current + 1))
    }
}
