//! What each revision changed, kept so that reading it needs no old directory.

use crate::directory::Change;
use crate::directory::revisions::history::{History, PlacedChange, Ranges, operator};
use crate::model::{Principal, StoreResult, Time};
use crate::store::Tx;
use crate::store::sql::{Cell, Insert, Param, ResultRow, cells};

/// Both replace what is there, so that `store reindex` mends a damaged row.
pub(in crate::store) const ADD_CHANGES: Insert<'_> = Insert {
    table: "changes",
    columns: &["viewer", "revision", "number", "detail", "place_before", "place_after"],
    on_conflict: "ON CONFLICT (viewer, revision, number) DO UPDATE SET detail = excluded.detail,
                  place_before = excluded.place_before, place_after = excluded.place_after",
};
pub(in crate::store) const ADD_RANGES: Insert<'_> = Insert {
    table: "change_ranges",
    columns: &[
        "viewer",
        "revision",
        "own_changes",
        "start_before",
        "end_before",
        "start_after",
        "end_after",
    ],
    on_conflict: "ON CONFLICT (viewer, revision) DO UPDATE SET own_changes = excluded.own_changes,
                  start_before = excluded.start_before, end_before = excluded.end_before,
                  start_after = excluded.start_after, end_after = excluded.end_after",
};

/// Selects the changes of authorities in revision `?2` that lie within the ranges `?3` to `?6`. `?1` is the operator.
const WITHIN_RANGES: &str = "FROM changes WHERE viewer = ?1 AND revision = ?2
    AND ((place_before >= ?3 AND place_before < ?4) OR (place_after >= ?5 AND place_after < ?6))";

/// A revision as one viewer sees it.
pub struct Revised {
    pub number: u64,
    pub author: String,
    pub applied_at: Time,
    /// How many changes the viewer sees in it.
    pub count: u64,
    /// The page of those changes that was asked for.
    pub changes: Vec<Change>,
}

/// What a viewer sees of one revision: first the authorities within its ranges, and then rows of its own.
struct VisibleChanges {
    ranges: Option<Ranges>,
    own_changes: u64,
}

pub(in crate::store) fn rows_of_changes(history: &History, revision: u64) -> Vec<Vec<Cell>> {
    let as_json = |change: &Change| serde_json::json!(change).to_string();
    let mut rows = Vec::new();
    for (placed, number) in history.changes.iter().zip(1_u64..) {
        rows.push(cells![
            operator(),
            revision,
            number,
            as_json(&placed.change),
            placed.place_before,
            placed.place_after
        ]);
    }
    for (viewer, changes) in &history.own_changes {
        for (change, number) in changes.iter().zip(1_u64..) {
            rows.push(cells![
                viewer,
                revision,
                number,
                as_json(change),
                Cell::Null,
                Cell::Null
            ]);
        }
    }
    rows
}

pub(in crate::store) fn rows_of_ranges(history: &History, revision: u64) -> Vec<Vec<Cell>> {
    let mut rows = Vec::new();
    for (viewer, Ranges { before, after }) in &history.ranges {
        let own_changes = history.own_changes.get(viewer).map_or(0, Vec::len);
        rows.push(cells![
            viewer,
            revision,
            own_changes,
            before.start,
            before.end,
            after.start,
            after.end
        ]);
    }
    rows
}

impl Tx<'_> {
    /// The newest revision before this one that changed something which the viewer may see.
    pub fn revised_before(&mut self, viewer: &Principal, revision: u64) -> StoreResult<Option<u64>> {
        let mut newest = None;
        for table in ["changes", "change_ranges"] {
            let statement = format!(
                "SELECT revision FROM {table} WHERE viewer = ?1 AND revision < ?2 ORDER BY revision DESC LIMIT 1"
            );
            let newest_in_table = self.first(&statement, &[viewer, &revision], |row| row.take())?;
            newest = newest.max(newest_in_table);
        }
        Ok(newest)
    }

    /// A revision with up to `limit` of its changes, after the first `skip`.
    /// Gives None if the viewer sees no change in it.
    pub fn revised(&mut self, viewer: &Principal, number: u64, skip: u64, limit: u64) -> StoreResult<Option<Revised>> {
        let Some(visible) = self.visible_changes(viewer, number)? else {
            return Ok(None);
        };
        let (of_authorities, mut changes) = match &visible.ranges {
            Some(ranges) => self.changes_within(number, ranges, skip, limit)?,
            None => (0, Vec::new()),
        };
        let own_skipped = skip.saturating_sub(of_authorities);
        let last_own = (skip + limit).saturating_sub(of_authorities).min(visible.own_changes);
        let statement =
            "SELECT detail FROM changes WHERE viewer = ?1 AND revision = ?2 AND number > ?3 AND number <= ?4
                         ORDER BY number";
        let own = self.all(statement, &[viewer, &number, &own_skipped, &last_own], read_change)?;
        changes.extend(own.into_iter().flatten());

        let count = of_authorities + visible.own_changes;
        let statement = "SELECT author, applied_at FROM revisions WHERE revision = ?1";
        self.first(statement, &[&number], |row| {
            Ok(Revised {
                number,
                author: row.take()?,
                applied_at: row.take()?,
                count,
                changes: changes.clone(),
            })
        })
    }

    fn visible_changes(&mut self, viewer: &Principal, revision: u64) -> StoreResult<Option<VisibleChanges>> {
        let statement = "SELECT start_before, end_before, start_after, end_after, own_changes FROM change_ranges
                         WHERE viewer = ?1 AND revision = ?2";
        let with_ranges = self.first(statement, &[viewer, &revision], |row| {
            let ranges = Ranges {
                before: row.take()?..row.take()?,
                after: row.take()?..row.take()?,
            };
            Ok(VisibleChanges {
                ranges: Some(ranges),
                own_changes: row.take()?,
            })
        })?;
        if with_ranges.is_some() {
            return Ok(with_ranges);
        }
        // Release 0.1 gave each viewer a row of its own for every change, so its revisions are read this way too.
        let statement = "SELECT number FROM changes WHERE viewer = ?1 AND revision = ?2 ORDER BY number DESC LIMIT 1";
        self.first(statement, &[viewer, &revision], |row| {
            Ok(VisibleChanges {
                ranges: None,
                own_changes: row.take()?,
            })
        })
    }

    /// How many changes lie within the ranges, and up to `limit` of them after the first `skip`.
    fn changes_within(
        &mut self,
        revision: u64,
        ranges: &Ranges,
        skip: u64,
        limit: u64,
    ) -> StoreResult<(u64, Vec<Change>)> {
        let Ranges { before, after } = ranges;
        let operator = operator();
        let mut params: Vec<&dyn Param> = vec![
            &operator,
            &revision,
            &before.start,
            &before.end,
            &after.start,
            &after.end,
        ];
        let counted = self.first(&format!("SELECT count(*) {WITHIN_RANGES}"), &params, |row| row.take())?;

        params.push(&limit);
        params.push(&skip);
        let statement =
            format!("SELECT detail, place_before, place_after {WITHIN_RANGES} ORDER BY number LIMIT ?7 OFFSET ?8");
        let found = self.all(&statement, &params, |row| {
            let Some(change) = read_change(row)? else {
                return Ok(None);
            };
            let placed = PlacedChange {
                change,
                place_before: row.take()?,
                place_after: row.take()?,
            };
            Ok(placed.seen_within(ranges))
        })?;
        Ok((counted.unwrap_or_default(), found.into_iter().flatten().collect()))
    }
}

/// Gives None for a change that cannot be read, so that it does not hide the others.
fn read_change(row: &mut ResultRow<'_>) -> StoreResult<Option<Change>> {
    Ok(serde_json::from_str(row.take()?).ok())
}
