//! What is derived from a revision of the directory: its changes, and the names that it adds.
//!
//! There can be many, so they are written in steps after the revision has become the current one. Until the last step
//! the revision has a row in `underived_revisions`, by which a hub finishes what a killed process has left.

use std::collections::HashSet;

use chrono::TimeDelta;

use super::history::{ADD_CHANGES, ADD_RANGES, rows_of_changes, rows_of_ranges};
use super::revisions::readable_or_empty;
use crate::directory::Directory;
use crate::directory::revisions::history::History;
use crate::model::StoreResult;
use crate::store::sql::{Cell, Insert, cells};
use crate::store::{Store, Tx, on_own_thread};

const ADD_NAMES: Insert<'_> = Insert {
    table: "names",
    columns: &["name", "place"],
    on_conflict: "ON CONFLICT DO NOTHING",
};

/// The process that added a revision has this long to finish it. After that a hub does the same work, and it does no
/// harm if both do.
const TIME_TO_DERIVE: TimeDelta = TimeDelta::seconds(30);

pub struct Derived {
    revision: u64,
    /// The rows for each table. They are written in this order, so that a range comes after the changes in it.
    tables: [(&'static Insert<'static>, Vec<Vec<Cell>>); 3],
}

impl Derived {
    pub fn between(old: &Directory, new: &Directory, revision: u64) -> Self {
        let known: HashSet<(String, String)> = old.names().into_iter().collect();
        let added = new.names().into_iter().filter(|named| !known.contains(named));
        let history = History::between(old, new);
        let tables = [
            (&ADD_NAMES, added.map(|(name, place)| cells![name, place]).collect()),
            (&ADD_CHANGES, rows_of_changes(&history, revision)),
            (&ADD_RANGES, rows_of_ranges(&history, revision)),
        ];
        Self { revision, tables }
    }
}

impl Store {
    pub(in crate::store) async fn write_derived(&self, derived: &Derived) -> StoreResult<()> {
        for &(insert, ref rows) in &derived.tables {
            self.change_in_steps(rows, move |tx, rows| tx.insert(insert, rows.to_vec()))
                .await?;
        }
        let revision = derived.revision;
        self.write(move |tx| tx.execute("DELETE FROM underived_revisions WHERE revision = ?1", &[&revision]))
            .await
    }

    /// Derives from the stored texts of a revision and of the one before it.
    pub(in crate::store) async fn derive_again(&self, revision: u64) -> StoreResult<()> {
        let texts = self.read_slowly(move |tx| Ok([tx.revision(revision.saturating_sub(1))?, tx.revision(revision)?]));
        let texts = texts.await?;
        let derived = on_own_thread(move || {
            let [old, new] = texts.map(readable_or_empty);
            Ok(Derived::between(&old, &new, revision))
        });
        self.write_derived(&derived.await?).await
    }

    /// Finishes each revision whose process was killed before it had written all that is derived.
    pub async fn finish_abandoned_revisions(&self) -> StoreResult<()> {
        for revision in self.read(|tx| tx.abandoned_revisions()).await? {
            self.derive_again(revision).await?;
        }
        Ok(())
    }
}

impl Tx<'_> {
    fn abandoned_revisions(&mut self) -> StoreResult<Vec<u64>> {
        let statement = "SELECT revision FROM underived_revisions WHERE applied_at < ?1 ORDER BY revision";
        let abandoned_before = self.now - TIME_TO_DERIVE;
        self.all(statement, &[&abandoned_before], |row| row.take())
    }
}
