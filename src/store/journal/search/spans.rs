//! The earliest and the latest time among each 4,096 numbers of the journal.
//!
//! Lists are in the order of numbers, which is only roughly that of times: an upload may be slow, and clocks differ.
//! So an index on the time cannot say at which numbers a period begins and ends, and this small table can.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::NO_NUMBERS;
use crate::model::{StoreResult, Time};
use crate::store::sql::{Indexed, Insert, cells};
use crate::store::{Filter, Tx};

/// The stored rows of `spans` depend on this, so it must not change.
const NUMBERS_IN_A_SPAN: i64 = 4096;

const WIDEN: Insert<'_> = Insert {
    table: "spans",
    columns: &["first_number", "earliest", "latest"],
    on_conflict: "ON CONFLICT (first_number) DO UPDATE SET
        earliest = CASE WHEN excluded.earliest < spans.earliest THEN excluded.earliest ELSE spans.earliest END,
        latest = CASE WHEN excluded.latest > spans.latest THEN excluded.latest ELSE spans.latest END",
};

/// The first number of the span that has this number.
pub fn span_of(number: i64) -> i64 {
    number - number.rem_euclid(NUMBERS_IN_A_SPAN)
}

impl Tx<'_> {
    pub(super) fn widen_spans(&mut self, messages: &[Indexed]) -> StoreResult<()> {
        let mut spans = BTreeMap::<i64, (Time, Time)>::new();
        for message in messages {
            let received_at = message.received_at;
            let (earliest, latest) = spans
                .entry(span_of(message.number))
                .or_insert((received_at, received_at));
            *earliest = received_at.min(*earliest);
            *latest = received_at.max(*latest);
        }
        let rows = spans
            .into_iter()
            .map(|(first, (earliest, latest))| cells![first, earliest, latest]);
        self.insert(&WIDEN, rows.collect())
    }

    /// The numbers outside of which no indexed message is within the filter's times.
    pub(in crate::store) fn indexed_numbers_within_times(
        &mut self,
        filter: &Filter,
    ) -> StoreResult<RangeInclusive<i64>> {
        if filter.since.is_none() && filter.until.is_none() {
            return Ok(1..=i64::MAX);
        }
        let since = filter.since.unwrap_or(Time::MIN_UTC);
        let until = filter.until.unwrap_or(Time::MAX_UTC);
        let statement = "SELECT min(first_number), max(first_number) FROM spans WHERE latest >= ?1 AND earliest < ?2";
        let range = self.first(statement, &[&since, &until], |row| {
            let lowest: Option<i64> = row.take()?;
            let highest: Option<i64> = row.take()?;
            Ok(lowest
                .zip(highest)
                .map(|(lowest, highest)| lowest..=highest + NUMBERS_IN_A_SPAN - 1))
        })?;
        Ok(range.flatten().unwrap_or(NO_NUMBERS))
    }

    pub(in crate::store) fn spans(&mut self) -> StoreResult<BTreeMap<i64, RangeInclusive<Time>>> {
        let statement = "SELECT first_number, earliest, latest FROM spans";
        let spans = self.all(statement, &[], |row| Ok((row.take()?, row.take()?..=row.take()?)))?;
        Ok(spans.into_iter().collect())
    }
}
