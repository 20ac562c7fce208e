//! Adds messages to the report's stored sums. Each message is added once, as it leaves the sealer's queue.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::count::{Counted, Counter, Key, add_to};
use super::states::States;
use super::{DAY, HOUR, start_of};
use crate::model::StoreResult;
use crate::store::Tx;
use crate::store::sql::{Cell, Conditions, Insert, List, SealedTable, cells};

const ADD_SUMS: Insert<'_> = Insert {
    table: "report_sums",
    columns: &[
        "test_id", "span", "begins_at", "state", "figure", "detail", "total", "earliest", "latest",
    ],
    on_conflict: "ON CONFLICT (test_id, span, begins_at, state, figure, detail) DO UPDATE SET
        total = report_sums.total + excluded.total,
        earliest = CASE WHEN excluded.earliest < report_sums.earliest THEN excluded.earliest ELSE report_sums.earliest END,
        latest = CASE WHEN excluded.latest > report_sums.latest THEN excluded.latest ELSE report_sums.latest END",
};

const ADD_AWAITED: Insert<'_> = Insert {
    table: "awaited_times",
    columns: &["test_id", "missing_from", "state", "figure", "total"],
    on_conflict: "ON CONFLICT (test_id, missing_from, state, figure)
                  DO UPDATE SET total = awaited_times.total + excluded.total",
};

/// Rows that are ready to be added.
pub(in crate::store) struct ReportRows {
    sums: Vec<Vec<Cell>>,
    awaited: Vec<Vec<Cell>>,
    states: States,
}

impl ReportRows {
    fn of(Counted { sums, states }: Counted) -> Self {
        let mut by_span = BTreeMap::new();
        let mut awaited = Vec::new();
        for (key, sum) in sums {
            if key.figure.is_outstanding() {
                awaited.push(cells![
                    key.test_id,
                    key.begins_at,
                    key.who,
                    key.figure.as_str(),
                    sum.count
                ]);
                continue;
            }
            let of_day = Key {
                begins_at: start_of(DAY, key.begins_at),
                ..key.clone()
            };
            add_to(&mut by_span, (DAY, of_day), sum);
            add_to(&mut by_span, (HOUR, key), sum);
        }
        let rows = by_span.into_iter().map(|((span, key), sum)| {
            cells![
                key.test_id,
                span,
                key.begins_at,
                key.who,
                key.figure.as_str(),
                key.detail,
                sum.count,
                sum.earliest,
                sum.latest
            ]
        });
        Self {
            sums: rows.collect(),
            awaited,
            states,
        }
    }
}

/// Adds the condition that message `m` has left the sealer's queue, and so is in the sums.
pub(super) fn only_sealed(conditions: &mut Conditions) {
    let is_sealed = "NOT EXISTS (SELECT 1 FROM unsealed u WHERE u.source = ? AND u.number = m.seq)";
    conditions.add(is_sealed, &SealedTable::Messages.code());
}

impl Tx<'_> {
    pub(in crate::store) fn report_rows(&mut self, messages: &List) -> StoreResult<ReportRows> {
        let mut conditions = Conditions::default();
        conditions.add("m.seq = ANY(?)", messages);
        self.report_rows_among(conditions)
    }

    fn report_rows_among(&mut self, conditions: Conditions) -> StoreResult<ReportRows> {
        let mut counter = Counter::of_all_times();
        self.count_rows(conditions, &mut counter)?;
        self.sum_by_state(counter).map(ReportRows::of)
    }

    pub(in crate::store) fn add_report_rows(&mut self, rows: &ReportRows) -> StoreResult<()> {
        self.write_states(&rows.states)?;
        self.insert(&ADD_SUMS, rows.sums.clone())?;
        if !rows.awaited.is_empty() {
            self.insert(&ADD_AWAITED, rows.awaited.clone())?;
            self.execute("DELETE FROM awaited_times WHERE total = 0", &[])?;
        }
        Ok(())
    }

    /// Adds the messages that an earlier format has sealed. The others are left to the sealer.
    pub(in crate::store) fn add_sealed_to_report(&mut self, numbers: RangeInclusive<i64>) -> StoreResult<()> {
        let mut conditions = Conditions::numbers_within(&numbers);
        only_sealed(&mut conditions);
        let rows = self.report_rows_among(conditions)?;
        self.add_report_rows(&rows)
    }
}
