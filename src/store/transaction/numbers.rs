//! The tables whose rows are numbered and sealed, and the queue of the rows that wait for the sealer.

use std::ops::RangeInclusive;

use crate::model::{StoreError, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Insert, cells};

/// The discriminants are stored, in `unsealed` and in the seals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Revisions = 0,
    Messages = 1,
    Events = 2,
    Deliveries = 3,
}

impl Source {
    pub const ALL: [Self; 4] = [Self::Revisions, Self::Messages, Self::Events, Self::Deliveries];

    pub fn code(self) -> i64 {
        self as i64
    }

    pub fn table(self) -> &'static str {
        match self {
            Self::Revisions => "revisions",
            Self::Messages => "messages",
            Self::Events => "events",
            Self::Deliveries => "deliveries",
        }
    }

    pub fn number_column(self) -> &'static str {
        if self == Self::Revisions { "revision" } else { "seq" }
    }

    /// The column of `seals` that has the highest number sealed so far.
    pub fn sealed_column(self) -> &'static str {
        match self {
            Self::Revisions => "last_revision",
            Self::Messages => "last_message",
            Self::Events => "last_event",
            Self::Deliveries => "last_delivery",
        }
    }
}

const UNSEALED: Insert<'_> = Insert {
    table: "unsealed",
    columns: &["source", "number"],
    on_conflict: "",
};

impl Tx<'_> {
    /// Numbers for new rows, one for each element. They join the sealer's queue in this transaction, so the sealer
    /// finds each row when it commits, even if rows with higher numbers have been sealed by then.
    pub(in crate::store) fn take_numbers(&mut self, sources: &[Source]) -> StoreResult<Vec<i64>> {
        if sources.is_empty() {
            return Ok(Vec::new());
        }
        let numbers = self.sql()?.next_numbers(sources)?;
        if numbers.len() != sources.len() {
            return Err(StoreError::internal("the database gave too few numbers"));
        }
        self.queue_for_sealing(sources.iter().copied().zip(numbers.iter().copied()))?;
        Ok(numbers)
    }

    pub(in crate::store) fn queue_for_sealing(
        &mut self,
        rows: impl IntoIterator<Item = (Source, i64)>,
    ) -> StoreResult<()> {
        let rows = rows.into_iter().map(|(source, number)| cells![source.code(), number]);
        self.insert(&UNSEALED, rows.collect())
    }

    /// How many messages, revisions and events wait for the sealer.
    pub fn count_unsealed(&mut self) -> StoreResult<i64> {
        let count = self.number(
            "SELECT count(*) FROM unsealed WHERE source < ?1",
            &[&Source::Deliveries.code()],
        )?;
        Ok(count.unwrap_or_default())
    }
}

/// A set of row numbers. They mostly come in runs, so it keeps ranges.
#[derive(Default)]
pub struct NumberSet(std::collections::BTreeMap<i64, i64>);

impl NumberSet {
    pub fn of(numbers: impl IntoIterator<Item = i64>) -> Self {
        let mut set = Self::default();
        numbers.into_iter().for_each(|number| set.add(number..=number));
        set
    }

    pub fn add(&mut self, range: RangeInclusive<i64>) {
        let (mut first, mut last) = range.into_inner();
        while let Some((&start, &end)) = self.0.range(..=last.saturating_add(1)).next_back()
            && end.saturating_add(1) >= first
        {
            self.0.remove(&start);
            first = first.min(start);
            last = last.max(end);
        }
        self.0.insert(first, last);
    }

    pub fn contains(&self, number: i64) -> bool {
        self.0
            .range(..=number)
            .next_back()
            .is_some_and(|(_, &last)| number <= last)
    }

    /// The first and last number of each run, in rising order.
    pub fn runs(&self) -> Vec<(i64, i64)> {
        self.0.iter().map(|(&first, &last)| (first, last)).collect()
    }
}

/// The first numbers whose sizes add up to no more than `bytes`, and always one if there is any.
pub fn within_bytes(sized: Vec<(i64, usize)>, bytes: usize) -> Vec<i64> {
    let mut taken = Vec::new();
    let mut total = 0_usize;
    for (number, size) in sized {
        total = total.saturating_add(size);
        if total > bytes && !taken.is_empty() {
            break;
        }
        taken.push(number);
    }
    taken
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_set_has_what_was_added_in_runs_that_do_not_touch(ranges in prop::collection::vec((0..60i64, 0..6i64), 0..20)) {
            let mut set = NumberSet::default();
            for &(first, more) in &ranges {
                set.add(first..=first + more);
            }
            for number in -1..70 {
                let was_added = ranges.iter().any(|&(first, more)| (first..=first + more).contains(&number));
                prop_assert_eq!(set.contains(number), was_added);
            }
            prop_assert!(set.runs().windows(2).all(|pair| pair[0].1 + 1 < pair[1].0));
        }
    }
}
