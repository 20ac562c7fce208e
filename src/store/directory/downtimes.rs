//! When each planned downtime was in the directory. It excuses an outage only for that time.

use std::collections::HashSet;
use std::ops::Range;

use uuid::Uuid;

use crate::directory::Directory;
use crate::model::{Principal, StoreResult, Time};
use crate::store::Tx;
use crate::store::sql::{Insert, List, cells};

const INSERT: Insert<'_> = Insert {
    table: "downtimes",
    columns: &["id", "authority", "begins_at", "ends_at", "stored_at"],
    on_conflict: "",
};

impl Tx<'_> {
    /// Notes the downtimes that a new revision adds and removes. One whose times change is removed and added.
    pub(super) fn note_downtimes(&mut self, directory: &Directory) -> StoreResult<()> {
        let mut added: HashSet<(Principal, Range<Time>)> = directory
            .downtimes()
            .map(|downtime| (downtime.authority.clone(), downtime.period.clone()))
            .collect();
        let mut removed = Vec::<Uuid>::new();
        let statement = "SELECT id, authority, begins_at, ends_at FROM downtimes WHERE removed_at IS NULL";
        self.for_each(statement, &[], |row| {
            let id = row.take()?;
            let known = (row.take()?, row.take()?..row.take()?);
            if !added.remove(&known) {
                removed.push(id);
            }
            Ok(())
        })?;
        let now = self.now;
        if !removed.is_empty() {
            self.execute(
                "UPDATE downtimes SET removed_at = ?2 WHERE id = ANY(?1)",
                &[&List::of(removed), &now],
            )?;
        }
        let row = |(authority, period): (Principal, Range<Time>)| {
            cells![Uuid::now_v7(), authority, period.start, period.end, now]
        };
        self.insert(&INSERT, added.into_iter().map(row).collect())
    }

    /// The downtimes that reach into the time, each cut to the part for which the directory had it.
    pub fn downtimes_in_force(&mut self, within: &Range<Time>) -> StoreResult<Vec<(Principal, Range<Time>)>> {
        let statement = "SELECT authority, begins_at, ends_at, stored_at, removed_at FROM downtimes
                         WHERE ends_at > ?1 AND begins_at < ?2";
        let mut found = self.all(statement, &[&within.start, &within.end], |row| {
            let authority = row.take()?;
            let planned: Range<Time> = row.take()?..row.take()?;
            let stored_at: Time = row.take()?;
            let removed_at: Option<Time> = row.take()?;
            let end = planned.end.min(removed_at.unwrap_or(planned.end));
            Ok((authority, planned.start.max(stored_at)..end))
        })?;
        found.retain(|(_, period)| !period.is_empty());
        Ok(found)
    }
}
