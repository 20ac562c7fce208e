//! Reads much of the journal in the order of its numbers, in short transactions and bounded memory.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::entries::{ENTRY, SIZE, read_entry};
use crate::model::{Entry, StoreResult};
use crate::store::transaction::steps::within_bytes;
use crate::store::{Filter, Store, Tx};

const ROWS_AT_ONCE: i64 = 1000;
const BYTES_AT_ONCE: usize = 4 << 20;

pub struct Scan<'a> {
    store: &'a Store,
    filter: Filter,
    /// What is left of the numbers that the filter's times spanned when the scan began.
    /// It is None until the first step.
    numbers: Option<RangeInclusive<i64>>,
    read: VecDeque<Entry>,
}

impl Store {
    pub fn scan(&self, filter: Filter) -> Scan<'_> {
        Scan {
            store: self,
            filter,
            numbers: None,
            read: VecDeque::new(),
        }
    }
}

impl Scan<'_> {
    pub async fn next(&mut self) -> StoreResult<Option<Entry>> {
        while self.read.is_empty() && !self.numbers.as_ref().is_some_and(RangeInclusive::is_empty) {
            let filter = self.filter.clone();
            let numbers = self.numbers.clone();
            let step = self.store.read(move |tx| {
                let numbers = match numbers {
                    Some(numbers) => numbers,
                    None => tx.numbers_to_scan(&filter)?,
                };
                tx.scan_step(&filter, numbers)
            });
            let (entries, left) = step.await?;
            self.read = entries.into();
            self.numbers = Some(left);
        }
        Ok(self.read.pop_front())
    }
}

impl Tx<'_> {
    fn numbers_to_scan(&mut self, filter: &Filter) -> StoreResult<RangeInclusive<i64>> {
        let unindexed = self.unindexed_numbers()?;
        let within_times = self.indexed_numbers_within_times(filter)?;
        if within_times.is_empty() {
            return Ok(unindexed);
        }
        Ok(*within_times.start().min(unindexed.start())..=*unindexed.end())
    }

    /// The first few entries within the numbers, and the numbers that are left.
    fn scan_step(
        &mut self,
        filter: &Filter,
        numbers: RangeInclusive<i64>,
    ) -> StoreResult<(Vec<Entry>, RangeInclusive<i64>)> {
        let (first, last) = numbers.into_inner();
        let sizes = format!("SELECT seq, {SIZE} FROM messages m WHERE seq >= ?1 AND seq <= ?2 ORDER BY seq LIMIT ?3");
        let sized = self.all(&sizes, &[&first, &last, &ROWS_AT_ONCE], |row| {
            Ok((row.take()?, row.take()?))
        })?;
        let reached = within_bytes(sized, BYTES_AT_ONCE).pop().unwrap_or(last);
        let mut conditions = filter.conditions();
        conditions.add("m.seq >= ?", &first);
        conditions.add("m.seq <= ?", &reached);
        conditions.add_if("m.dialogue = ?", &filter.dialogue);
        let row_test = filter.row_test();
        let statement = format!(
            "SELECT {}, {ENTRY} FROM messages m {} ORDER BY m.seq",
            row_test.columns(),
            conditions.clause()
        );
        let mut entries = Vec::new();
        self.for_each(&statement, &conditions.params(), |row| {
            if row_test.passes(row)? {
                entries.push(read_entry(row)?);
            }
            Ok(())
        })?;
        Ok((entries, reached + 1..=last))
    }
}
