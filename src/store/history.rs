//! What each revision changed, kept by viewer so that reading it needs no old directory.

use std::collections::HashMap;

use super::Tx;
use super::sql::{Insert, cells};
use crate::model::{Principal, StoreResult, Time};

const ADD: Insert<'_> = Insert {
    table: "changes",
    columns: &["viewer", "revision", "number", "detail"],
    on_conflict: "ON CONFLICT (viewer, revision, number) DO UPDATE SET detail = excluded.detail",
};

/// A revision as one viewer sees it.
pub struct Revised {
    pub number: u64,
    pub author: String,
    pub applied_at: Time,
    /// How many changes the viewer sees in it.
    pub count: u64,
    /// Those that were asked for.
    pub changes: Vec<String>,
}

impl Tx<'_> {
    pub(super) fn add_changes(&mut self, revision: u64, changes: &[(Principal, String)]) -> StoreResult<()> {
        let mut counts = HashMap::<&Principal, u64>::new();
        let mut rows = Vec::new();
        for (viewer, detail) in changes {
            let count = counts.entry(viewer).or_default();
            *count += 1;
            rows.push(cells![viewer, revision, *count, detail]);
        }
        self.insert(&ADD, rows)
    }

    /// The newest revision before this one that changed something in the viewer's sight.
    pub fn revised_before(&mut self, viewer: &Principal, revision: u64) -> StoreResult<Option<u64>> {
        let statement =
            "SELECT revision FROM changes WHERE viewer = ?1 AND revision < ?2 ORDER BY revision DESC LIMIT 1";
        self.first(statement, &[viewer, &revision], |row| row.take())
    }

    /// With up to `limit` of its changes after the first `skip`. None if the viewer sees no change in it.
    pub fn revised(&mut self, viewer: &Principal, number: u64, skip: u64, limit: u64) -> StoreResult<Option<Revised>> {
        let last = "SELECT number FROM changes WHERE viewer = ?1 AND revision = ?2 ORDER BY number DESC LIMIT 1";
        let Some(count) = self.first(last, &[viewer, &number], |row| row.take())? else { return Ok(None) };
        let changes = self.all(
            "SELECT detail FROM changes WHERE viewer = ?1 AND revision = ?2 AND number > ?3 AND number <= ?4 ORDER BY number",
            &[viewer, &number, &skip, &(skip + limit)],
            |row| row.take(),
        )?;
        let statement = "SELECT author, applied_at FROM revisions WHERE revision = ?1";
        let revision = self.first(statement, &[&number], |row| Ok((row.take()?, row.take()?)))?;
        Ok(revision.map(|(author, applied_at)| Revised { number, author, applied_at, count, changes }))
    }
}
