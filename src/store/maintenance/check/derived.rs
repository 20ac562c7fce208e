//! Compares what is derived with the messages that it is derived from.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::RangeInclusive;

use super::counted;
use crate::model::{StoreResult, Time};
use crate::store::Tx;
use crate::store::journal::latest::{Rank, Ranks};
use crate::store::journal::search::span_of;
use crate::store::sql::{Conditions, List, Term, stable_hash};

const NUMBERS_AT_ONCE: i64 = 16_384;

/// For each span of numbers, a sum over its terms that does not depend on their order.
#[derive(Default)]
struct Checksums(BTreeMap<i64, u64>);

impl Checksums {
    fn add(&mut self, number: i64, term: Term) {
        let sum = self.0.entry(span_of(number)).or_default();
        *sum = sum.wrapping_add(stable_hash(&[&number.to_le_bytes(), &term.0.to_le_bytes()]));
    }

    /// The first numbers of the spans in which the two differ, lowest first.
    fn differences(&self, other: &Self) -> Vec<i64> {
        let mut spans: Vec<i64> = self.0.keys().chain(other.0.keys()).copied().collect();
        spans.sort_unstable();
        spans.dedup();
        spans.retain(|span| self.0.get(span) != other.0.get(span));
        spans
    }
}

pub fn search_index(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    let first_unindexed = *tx.unindexed_numbers()?.start();
    let spans = tx.spans()?;
    let mut expected = Checksums::default();
    let mut outside_their_span = 0;
    let mut conditions = Conditions::default();
    conditions.add("m.seq < ?", &first_unindexed);
    tx.visit_indexed(&conditions, |message| {
        for &term in &message.terms {
            expected.add(message.number, term);
        }
        let times = spans.get(&span_of(message.number));
        let is_within_span = times.is_some_and(|times| times.contains(&message.received_at));
        if !is_within_span {
            outside_their_span += 1;
        }
    })?;

    let mut stored = Checksums::default();
    tx.dialect().search_index.visit(tx.sql()?, &mut |number, term| {
        if number < first_unindexed {
            stored.add(number, term);
        }
    })?;
    let differences = expected.differences(&stored);
    let mut found = Vec::new();
    if let Some(first) = differences.first() {
        let count = differences.len();
        found.push(format!(
            "its terms are not those of the messages in {count} stretches, of which the first begins at row {first}"
        ));
    }
    found.extend(counted("messages that a search by time would miss", outside_their_span));
    Ok(found)
}

pub fn latest(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    let mut wrong = 0;
    let mut after = String::new();
    while let Some(rows) = tx.latest_rows_after(&after)? {
        wrong += rows.wrong.len();
        after = rows.last_subject;
    }
    let wrong = counted("subjects that name a message about something else, or none", wrong);
    let missed = counted(
        "subjects that do not name their latest message",
        count_missed_updates(tx)?,
    );
    Ok(wrong.into_iter().chain(missed).collect())
}

fn count_missed_updates(tx: &mut Tx<'_>) -> StoreResult<usize> {
    // A pruning that takes a subject's latest message forgets the subject, even if it keeps an older message on it.
    // So does the removal of that message's content by age.
    let mut pruned_before = Time::MIN_UTC;
    tx.visit_erasures(|erasure| pruned_before = pruned_before.max(erasure.cause.before.unwrap_or(Time::MIN_UTC)))?;
    tx.visit_prunings(|pruning, at| pruned_before = pruned_before.max(pruning.before.min(at)))?;

    let mut missed = HashSet::new();
    for numbers in stretches_of_sealed(tx)? {
        let mut conditions = Conditions::numbers_within(&numbers);
        conditions.add("m.as_of >= ?", &pruned_before);
        let Ranks(expected) = tx.ranks_among(&conditions)?;
        let stored = ranks_of(tx, &List::of(expected.keys()))?;
        let is_missed = |(subject, rank): &(String, Rank)| stored.get(subject) < Some(rank);
        missed.extend(expected.into_iter().filter(is_missed).map(|(subject, _)| subject));
    }
    Ok(missed.len())
}

fn ranks_of(tx: &mut Tx<'_>, subjects: &List) -> StoreResult<HashMap<String, Rank>> {
    let statement = "SELECT subject, as_of, seq FROM latest WHERE subject = ANY(?1)";
    let ranks = tx.all(statement, &[subjects], |row| {
        let subject = row.take()?;
        Ok((subject, Rank::read(row)?))
    })?;
    Ok(ranks.into_iter().collect())
}

/// A row too many is no finding, since every candidate is confirmed by a message or a record.
pub fn ship_names(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    let mut missing = 0;
    for numbers in stretches_of_sealed(tx)? {
        let expected = tx.name_rows_among(Conditions::numbers_within(&numbers))?;
        missing += tx.count_missing_names(&expected)?;
    }
    Ok(Vec::from_iter(counted(
        "names that a search for ships would miss",
        missing,
    )))
}

/// The numbers of the sealed messages, in stretches that are small enough to be read into memory.
fn stretches_of_sealed(tx: &mut Tx<'_>) -> StoreResult<Vec<RangeInclusive<i64>>> {
    let last_sealed = tx.unindexed_numbers()?.start() - 1;
    let mut stretches = Vec::new();
    let mut next = 1;
    while let Some(first) = tx.number("SELECT min(seq) FROM messages WHERE seq >= ?1", &[&next])?
        && first <= last_sealed
    {
        next = first.saturating_add(NUMBERS_AT_ONCE);
        stretches.push(first..=last_sealed.min(next - 1));
    }
    Ok(stretches)
}
