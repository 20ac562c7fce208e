//! Finds the newest messages that a filter and a view let through.
//!
//! The database's inverted index names candidates, and each is tested against its row, so the index can never add a
//! wrong result. The sealer fills the index after the commit. The rows that the index still lacks are read
//! directly from the journal.

mod index;
mod spans;

use std::ops::RangeInclusive;

pub use spans::span_of;

use super::entries::{ENTRY, ITEM, SIZE, VIEWERS, page, read_entry, read_item, read_viewers};
use super::filter::RowTest;
use crate::model::{Entry, Item, MessageId, SearchField, StoreResult, Time, View};
use crate::store::maintenance::backfill::Backfill;
use crate::store::sql::{Conditions, List, ResultRow, SealedTable, TermQuery};
use crate::store::{Cursor, Filter, Tx};

/// This many of the newest indexed rows are read directly too, since a search for a common value, or with a wide
/// view, fills its page from them without the index.
const READ_DIRECTLY: i64 = 1024;
/// The most rows that one statement gives for testing.
const ROWS_AT_ONCE: usize = 1024;

/// The messages that a search goes through.
#[derive(Clone, Copy)]
pub(super) enum Among {
    All,
    /// Those that are on some subject and not withdrawn. If `stating` is set, they must have that field of an item.
    Notifications {
        stating: Option<SearchField>,
    },
}

struct Search<'a> {
    among: Among,
    view: &'a View,
    filter: &'a Filter,
    row_test: RowTest<'a>,
    wanted: usize,
    /// The numbers so far, highest first.
    found: Vec<i64>,
}

impl Search<'_> {
    fn missing(&self) -> usize {
        self.wanted.saturating_sub(self.found.len())
    }

    /// Whether some rows that meet the filter's SQL conditions may still be turned down.
    fn tests_rows(&self) -> bool {
        *self.view != View::All || !self.row_test.passes_all()
    }

    fn conditions(&self) -> Conditions {
        let mut conditions = self.filter.conditions();
        if let Among::Notifications { stating } = self.among {
            conditions
                .add_plain("m.subjects IS NOT NULL AND (SELECT 1 FROM withdrawals w WHERE w.message = m.id) IS NULL");
            if let Some(field) = stating {
                conditions.add_plain(&format!("m.{} IS NOT NULL", field.name));
            }
        }
        conditions
    }

    fn accepts(&self, row: &mut ResultRow<'_>) -> StoreResult<bool> {
        Ok(read_viewers(row)?.within(self.view) && self.row_test.passes(row)?)
    }
}

impl Tx<'_> {
    /// A page of items, newest first, and where the next one starts.
    pub fn search(
        &mut self,
        view: &View,
        filter: &Filter,
        after: Option<Cursor>,
        limit: usize,
    ) -> StoreResult<(Vec<Item>, Option<Cursor>)> {
        let numbers = self.search_numbers(view, filter, after, limit + 1)?;
        let statement = format!("SELECT {ITEM}, m.seq FROM messages m WHERE m.seq = ANY(?1) ORDER BY m.seq DESC");
        let items = self.all(&statement, &[&List::of(numbers)], |row| {
            Ok((read_item(row)?, Cursor(row.take()?)))
        })?;
        Ok(page(items, limit))
    }

    /// Those of these messages that are within the view, in no certain order.
    pub fn items(&mut self, view: &View, ids: &[MessageId]) -> StoreResult<Vec<Item>> {
        let mut conditions = Conditions::default();
        conditions.add("m.id = ANY(?)", &List::of(ids));
        conditions.add_view_of_message(self.dialect(), view);
        let statement = format!("SELECT {ITEM} FROM messages m {}", conditions.clause());
        self.all(&statement, &conditions.params(), read_item)
    }

    /// The newest messages that match, with their bodies. Those of more than `largest` bytes are left out.
    pub fn newest_entries(
        &mut self,
        view: &View,
        filter: &Filter,
        limit: usize,
        largest: usize,
    ) -> StoreResult<Vec<Entry>> {
        let numbers = self.search_numbers(view, filter, None, limit)?;
        let statement =
            format!("SELECT {ENTRY} FROM messages m WHERE m.seq = ANY(?1) AND {SIZE} <= ?2 ORDER BY m.seq DESC");
        self.all(&statement, &[&List::of(numbers), &largest], read_entry)
    }

    /// The newest notifications that are on some subject and not withdrawn, each with the time as of which it counts.
    /// If `stating` is set, they must have that field of an item.
    pub fn notifications(
        &mut self,
        view: &View,
        filter: &Filter,
        stating: Option<SearchField>,
        limit: usize,
    ) -> StoreResult<Vec<(Item, Time)>> {
        let numbers = self.search_numbers_among(Among::Notifications { stating }, view, filter, None, limit)?;
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let statement = format!("SELECT {ITEM}, m.as_of FROM messages m WHERE m.seq = ANY(?1) ORDER BY m.seq DESC");
        self.all(&statement, &[&List::of(numbers)], |row| {
            Ok((read_item(row)?, row.take()?))
        })
    }

    /// The numbers of up to `wanted` messages, highest first.
    pub(in crate::store) fn search_numbers(
        &mut self,
        view: &View,
        filter: &Filter,
        after: Option<Cursor>,
        wanted: usize,
    ) -> StoreResult<Vec<i64>> {
        self.search_numbers_among(Among::All, view, filter, after, wanted)
    }

    pub(super) fn search_numbers_among(
        &mut self,
        among: Among,
        view: &View,
        filter: &Filter,
        after: Option<Cursor>,
        wanted: usize,
    ) -> StoreResult<Vec<i64>> {
        let mut search = Search {
            among,
            view,
            filter,
            row_test: filter.row_test(),
            wanted,
            found: Vec::new(),
        };
        let below_cursor = after.map_or(i64::MAX, |cursor| cursor.0.saturating_sub(1));
        if let Some(dialogue) = filter.dialogue {
            let statement = "SELECT seq FROM messages WHERE dialogue = ?1";
            let mut numbers: Vec<i64> = self.all(statement, &[&dialogue], |row| row.take())?;
            numbers.retain(|&number| number <= below_cursor);
            self.test_candidates(&mut search, &numbers)?;
            return Ok(search.found);
        }

        let unindexed = self.unindexed_numbers()?;
        self.read_directly(&mut search, *unindexed.start()..=below_cursor.min(*unindexed.end()))?;
        if search.missing() == 0 {
            return Ok(search.found);
        }
        let within_times = self.indexed_numbers_within_times(filter)?;
        let highest = below_cursor.min(*within_times.end()).min(unindexed.start() - 1);
        if let Some(candidates) = self.few_candidates_in_any_view(view, filter, *within_times.start()..=highest)? {
            self.test_candidates(&mut search, &candidates)?;
            return Ok(search.found);
        }
        let queries = TermQuery::all_for(view, filter, self.dialect().search_index.most_alternatives());
        let lowest_read_directly = match queries {
            // Notifications are sought by their ship, which is never a common value.
            Some(_) if matches!(among, Among::Notifications { .. }) => highest + 1,
            Some(_) => highest.saturating_sub(READ_DIRECTLY - 1).max(*within_times.start()),
            None => *within_times.start(),
        };
        self.read_directly(&mut search, lowest_read_directly..=highest)?;
        self.ask_index(
            &mut search,
            &queries.unwrap_or_default(),
            *within_times.start()..=lowest_read_directly - 1,
        )?;
        Ok(search.found)
    }

    /// All the indexed messages that have the filter's terms, whoever may see them. Gives None if they are many.
    ///
    /// The index looks up each member of a view by itself, so testing one ship's few rows is far quicker.
    fn few_candidates_in_any_view(
        &mut self,
        view: &View,
        filter: &Filter,
        numbers: RangeInclusive<i64>,
    ) -> StoreResult<Option<Vec<i64>>> {
        if *view == View::All || filter.terms.is_empty() || numbers.is_empty() {
            return Ok(None);
        }
        let index = self.dialect().search_index;
        let queries = TermQuery::all_for(&View::All, filter, index.most_alternatives()).unwrap_or_default();
        let Some(query) = queries.first() else { return Ok(None) };
        let candidates = index.find(self.sql()?, query, numbers, ROWS_AT_ONCE)?;
        Ok((candidates.len() < ROWS_AT_ONCE).then_some(candidates))
    }

    /// Gives the numbers from the lowest that the index may lack to the highest that there is.
    /// The range is empty if the index has every message.
    pub(in crate::store) fn unindexed_numbers(&mut self) -> StoreResult<RangeInclusive<i64>> {
        let statement = "SELECT (SELECT max(seq) FROM messages), (SELECT min(number) FROM unsealed WHERE source = ?1),
                                (SELECT next_number FROM backfills WHERE name = ?2)";
        let range = self.first(
            statement,
            &[&SealedTable::Messages.code(), &Backfill::SearchIndex.name()],
            |row| {
                let highest = row.take::<Option<i64>>()?.unwrap_or_default();
                let unsealed: Option<i64> = row.take()?;
                let being_rebuilt: Option<i64> = row.take()?;
                let lowest = unsealed.into_iter().chain(being_rebuilt).min().unwrap_or(highest + 1);
                Ok(lowest..=highest)
            },
        )?;
        Ok(range.unwrap_or(NO_NUMBERS))
    }

    fn read_directly(&mut self, search: &mut Search<'_>, numbers: RangeInclusive<i64>) -> StoreResult<()> {
        let (lowest, mut highest) = numbers.into_inner();
        while lowest <= highest && search.missing() > 0 {
            let mut conditions = search.conditions();
            conditions.add("m.seq >= ?", &lowest);
            conditions.add("m.seq <= ?", &highest);
            let limit = if search.tests_rows() {
                ROWS_AT_ONCE
            } else {
                search.missing()
            };
            let read = self.test_rows(search, conditions, limit)?;
            match read.last() {
                Some(last) if read.len() == limit => highest = last - 1,
                _ => break,
            }
        }
        Ok(())
    }

    fn ask_index(
        &mut self,
        search: &mut Search<'_>,
        queries: &[TermQuery],
        numbers: RangeInclusive<i64>,
    ) -> StoreResult<()> {
        let index = self.dialect().search_index;
        let (lowest, mut highest) = numbers.into_inner();
        let mut limit = search.missing();
        while lowest <= highest && search.missing() > 0 {
            let mut candidates = Vec::new();
            for query in queries {
                candidates.extend(index.find(self.sql()?, query, lowest..=highest, limit)?);
            }
            candidates.sort_unstable_by(|one, other| other.cmp(one));
            candidates.dedup();
            candidates.truncate(limit);
            self.test_candidates(search, &candidates)?;
            match candidates.last() {
                Some(last) if candidates.len() == limit => highest = last - 1,
                _ => break,
            }
            // Some were turned down, most often by their time, and more of those may follow.
            limit = ROWS_AT_ONCE;
        }
        Ok(())
    }

    fn test_candidates(&mut self, search: &mut Search<'_>, numbers: &[i64]) -> StoreResult<()> {
        if numbers.is_empty() {
            return Ok(());
        }
        let mut conditions = search.conditions();
        conditions.add("m.seq = ANY(?)", &List::of(numbers));
        self.test_rows(search, conditions, numbers.len()).map(drop)
    }

    /// Adds the rows that the search accepts to it. Gives the numbers of all the rows that met the conditions.
    fn test_rows(
        &mut self,
        search: &mut Search<'_>,
        mut conditions: Conditions,
        limit: usize,
    ) -> StoreResult<Vec<i64>> {
        let limit = conditions.placeholder(&limit);
        let statement = format!(
            "SELECT m.seq, {VIEWERS}, {} FROM messages m {} ORDER BY m.seq DESC LIMIT {limit}",
            search.row_test.columns(),
            conditions.clause()
        );
        self.all(&statement, &conditions.params(), |row| {
            let number = row.take()?;
            if search.missing() > 0 && search.accepts(row)? {
                search.found.push(number);
            }
            Ok(number)
        })
    }
}

/// An empty range. It begins at the number of the first row, since callers take its start for a bound.
const NO_NUMBERS: RangeInclusive<i64> = RangeInclusive::new(1, 0);
