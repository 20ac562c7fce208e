//! Reads much of the journal in the order of its commits, in short transactions and bounded memory.

use std::collections::VecDeque;

use super::journal::{ENTRY, read_entry};
use super::{Filter, Store, Tx};
use crate::model::{Entry, Stored};

const ROWS_AT_ONCE: i64 = 1000;
const BYTES_AT_ONCE: usize = 4 << 20;

pub struct Scan<'a> {
    store: &'a Store,
    filter: Filter,
    /// What is left of the places that the filter's times spanned when the scan began.
    places: Option<(i64, i64)>,
    read: VecDeque<Entry>,
}

impl Store {
    pub fn scan(&self, filter: Filter) -> Scan<'_> {
        Scan { store: self, filter, places: None, read: VecDeque::new() }
    }
}

impl Scan<'_> {
    pub async fn next(&mut self) -> Stored<Option<Entry>> {
        while self.read.is_empty() && self.places.is_none_or(|(first, last)| first <= last) {
            let (filter, places) = (self.filter.clone(), self.places);
            let (read, left) = self.store.read(move |tx| tx.scan_on(&filter, places)).await?;
            (self.read, self.places) = (read, Some(left));
        }
        Ok(self.read.pop_front())
    }
}

impl Tx<'_> {
    fn scan_on(&mut self, filter: &Filter, places: Option<(i64, i64)>) -> Stored<(VecDeque<Entry>, (i64, i64))> {
        let (first, last) = places.map_or_else(|| self.places_of(filter), Ok)?;
        let (mut next, mut read, mut bytes) =
            (last.saturating_add(1).min(first.saturating_add(ROWS_AT_ONCE)), VecDeque::new(), 0);
        let sizes = "SELECT seq, length(body) FROM messages WHERE seq >= ?1 AND seq < ?2 ORDER BY seq";
        for (seq, size) in self.all(sizes, &[&first, &next], |row| Ok((row.take::<i64>()?, row.take::<u64>()?)))? {
            if bytes > BYTES_AT_ONCE as u64 {
                next = seq;
                break;
            }
            bytes += size;
        }
        let mut conditions = filter.conditions(&[&first, &next]);
        conditions.add_numbered("m.seq >= ?1 AND m.seq < ?2");
        let statement = format!("SELECT {ENTRY} FROM messages m {} ORDER BY m.seq", conditions.clause());
        read.extend(self.all(&statement, &conditions.params, read_entry)?);
        Ok((read, (next, last)))
    }
}
