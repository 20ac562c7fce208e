//! The latest message on each subject, such as a vessel's latest notification of one type.
//!
//! The sealer keeps the table `latest`, as it keeps the search index, and a look-up adds the rows that wait for the
//! sealer. Changing the table with each commit would write a page of it for nearly every message.

use std::collections::{BTreeMap, HashMap};

use super::entries::{BETWEEN_SUBJECTS, LATEST_UPDATE, OUTLINE, read_latest_update, read_outline};
use crate::model::{Entry, LatestUpdate, Outline, StoreError, StoreResult, Time};
use crate::store::Tx;
use crate::store::sql::{Conditions, Insert, List, Params, ResultRow, SealedTable, cells};

/// A look-up fails rather than read more unsealed rows than this inside a write transaction.
pub(super) const MOST_UNSEALED: usize = 200_000;

const RAISE: Insert<'_> = Insert {
    table: "latest",
    columns: &["subject", "as_of", "seq"],
    on_conflict: "ON CONFLICT (subject) DO UPDATE SET as_of = excluded.as_of, seq = excluded.seq
                  WHERE (excluded.as_of, excluded.seq) > (latest.as_of, latest.seq)",
};

/// Of two messages on one subject, the one with the greater rank is the latest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub as_of: Time,
    pub number: i64,
}

impl Rank {
    /// Reads the columns `as_of` and `seq`.
    pub fn read(row: &mut ResultRow<'_>) -> StoreResult<Self> {
        Ok(Self {
            as_of: row.take()?,
            number: row.take()?,
        })
    }
}

/// The greatest rank on each subject among some messages.
#[derive(Default)]
pub struct Ranks(pub BTreeMap<String, Rank>);

/// What one transaction has looked up.
#[derive(Default)]
pub struct KnownLatest {
    /// `None` says that there is no message on the subject.
    numbers: HashMap<String, Option<i64>>,
    outlines: HashMap<i64, Outline>,
}

impl Tx<'_> {
    /// The latest message on the subject that is not withdrawn.
    pub(in crate::store) fn read_latest(&mut self, subject: &str) -> StoreResult<Option<Outline>> {
        match self.read_known_latest(subject)? {
            Some(outline) if outline.entry.item.withdrawn_by.is_some() => {
                let previous = self.rank_in_place_of(&outline.entry.item, subject)?;
                let number = previous.map(|rank| rank.number);
                self.known.latest.numbers.insert(subject.to_owned(), number);
                self.read_known_latest(subject)
            }
            found => Ok(found),
        }
    }

    fn read_known_latest(&mut self, subject: &str) -> StoreResult<Option<Outline>> {
        if !self.known.latest.numbers.contains_key(subject) {
            self.fetch_latest(&[subject])?;
        }
        let Some(&Some(number)) = self.known.latest.numbers.get(subject) else {
            return Ok(None);
        };
        let outline = match self.known.latest.outlines.get(&number) {
            Some(outline) => Some(outline.clone()),
            None => {
                let statement = format!("SELECT {} FROM messages m WHERE m.seq = ?1", *OUTLINE);
                self.first(&statement, &[&number], read_outline)?
            }
        };
        // Whatever has happened to the table, a request never gets a message about something else.
        if let Some(outline) = &outline
            && !subjects_of(&outline.entry).any(|stored| stored == subject)
        {
            let cause =
                format!("the table `latest` names row {number} for another subject; run `fairway store reindex`");
            return Err(StoreError::damaged(cause));
        }
        Ok(outline)
    }

    pub(in crate::store) fn fetch_latest(&mut self, subjects: &[&str]) -> StoreResult<()> {
        if subjects.is_empty() {
            return Ok(());
        }
        let ranks = self.greatest_ranks(subjects)?;
        let numbers: Vec<i64> = ranks.values().flatten().map(|rank| rank.number).collect();
        if !numbers.is_empty() {
            let statement = format!("SELECT m.seq, {} FROM messages m WHERE m.seq = ANY(?1)", *OUTLINE);
            // A message that cannot be read is left to fail the work that asks for it, and not the whole batch.
            let found = self.all(&statement, &[&List::of(numbers)], |row| {
                let number: i64 = row.take()?;
                Ok(read_outline(row).ok().map(|outline| (number, outline)))
            })?;
            self.known.latest.outlines.extend(found.into_iter().flatten());
        }
        let numbers = ranks
            .into_iter()
            .map(|(subject, rank)| (subject.to_owned(), rank.map(|rank| rank.number)));
        self.known.latest.numbers.extend(numbers);
        Ok(())
    }

    /// Reads `latest` and the unsealed messages in one statement, so that a row which is sealed
    /// meanwhile is not missed.
    fn greatest_ranks<'s>(&mut self, subjects: &[&'s str]) -> StoreResult<HashMap<&'s str, Option<Rank>>> {
        let statement = "SELECT 0, subject, as_of, seq FROM latest WHERE subject = ANY(?1)
            UNION ALL SELECT * FROM (SELECT 1, subjects, as_of, seq FROM messages WHERE subjects IS NOT NULL
                AND seq >= (SELECT min(number) FROM unsealed WHERE source = ?2) ORDER BY seq LIMIT ?3) AS waiting";
        let mut greatest: HashMap<&str, Option<Rank>> = subjects.iter().map(|&subject| (subject, None)).collect();
        let mut unsealed = 0;
        let params: Params<'_> = &[&List::of(subjects), &SealedTable::Messages.code(), &MOST_UNSEALED];
        self.for_each(statement, params, |row| {
            // The first column is 1 for a row that waits for the sealer, and 0 for a row of `latest`.
            unsealed += row.take::<usize>()?;
            let subjects_of_row: &str = row.take().unwrap_or_default();
            for subject in subjects_of_row.split(BETWEEN_SUBJECTS) {
                if let Some(known) = greatest.get_mut(subject) {
                    let rank = Rank::read(&mut ResultRow::new(row.rest()))?;
                    *known = Some(rank).max(*known);
                }
            }
            Ok(())
        })?;
        if unsealed == MOST_UNSEALED {
            return Err(StoreError::unavailable(
                "the sealer is too far behind to look a vessel up; see its errors",
            ));
        }
        Ok(greatest)
    }

    pub(in crate::store) fn forget_latest_on_subjects_of(&mut self, entry: &Entry) {
        for subject in subjects_of(entry) {
            self.known.latest.numbers.remove(subject);
        }
    }

    /// A withdrawal names only a message, and not the subjects on which it was the latest.
    pub(in crate::store) fn forget_all_latest(&mut self) {
        self.known.latest = KnownLatest::default();
    }

    /// The ranks among the messages `m` that meet the conditions.
    pub(in crate::store) fn ranks_among(&mut self, conditions: &Conditions) -> StoreResult<Ranks> {
        let statement = format!("SELECT m.seq, {LATEST_UPDATE} FROM messages m {}", conditions.clause());
        let mut ranks = Ranks::default();
        self.for_each(&statement, &conditions.params(), |row| {
            let number = row.take()?;
            // A row that cannot be read must not stop the sealer.
            let Ok(Some(LatestUpdate { subjects, as_of })) = read_latest_update(row) else {
                return Ok(());
            };
            let rank = Rank { as_of, number };
            for subject in subjects {
                let known = ranks.0.entry(subject).or_insert(rank);
                *known = rank.max(*known);
            }
            Ok(())
        })?;
        Ok(ranks)
    }

    /// Makes each message the latest on its subject, unless one of a greater rank is.
    pub(in crate::store) fn raise_latest(&mut self, ranks: &Ranks) -> StoreResult<()> {
        let rows = ranks
            .0
            .iter()
            .map(|(subject, rank)| cells![subject, rank.as_of, rank.number]);
        self.insert(&RAISE, rows.collect())
    }
}

fn subjects_of(entry: &Entry) -> impl Iterator<Item = &str> {
    entry
        .latest_update
        .iter()
        .flat_map(|update| &update.subjects)
        .map(String::as_str)
}
