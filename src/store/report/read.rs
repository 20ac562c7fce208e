//! The figures of any period, exact to the microsecond and up to the last commit.
//!
//! Whole days come from the daily sums, and the rest from the hourly ones. Where one end of the period falls between
//! the first and the last thing in an hourly sum, that sum is counted again from the journal. Then the rows that wait
//! for the sealer are added. All of it is read from one snapshot, so no row is counted twice or missed.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use chrono::NaiveDate;

use super::count::{Counter, Key};
use super::sums::only_sealed;
use super::{DAY, HOUR, start_of};
use crate::model::{AnswerTimes, Figure, Principal, StoreError, StoreResult, Time};
use crate::store::sql::{Conditions, List, ResultRow, SealedTable};
use crate::store::{Filter, ROWS_IN_A_STEP, Tx};

pub struct ReportScope {
    pub period: Range<Time>,
    pub test_id: Option<String>,
    /// The only state that is wanted, or None for all.
    pub state: Option<Principal>,
}

/// One state's counts in a period.
#[derive(Default)]
pub struct StateCounts {
    totals: BTreeMap<Figure, i64>,
    by_day: BTreeMap<(Figure, NaiveDate), i64>,
    pub refused_by_rule: BTreeMap<String, u64>,
    pub answer_times: AnswerTimes,
}

impl StateCounts {
    pub fn total(&self, figure: Figure) -> u64 {
        self.totals.get(&figure).copied().map_or(0, at_least_zero)
    }

    pub fn on_day(&self, figure: Figure, day: NaiveDate) -> u64 {
        self.by_day.get(&(figure, day)).copied().map_or(0, at_least_zero)
    }

    fn add(&mut self, figure: Figure, detail: &str, at: i64, count: i64) {
        if figure == Figure::AnswerTime {
            self.answer_times
                .add(detail.parse().unwrap_or_default(), at_least_zero(count));
            return;
        }
        if figure == Figure::Refused {
            *self.refused_by_rule.entry(detail.to_owned()).or_default() += at_least_zero(count);
        }
        *self.totals.entry(figure).or_default() += count;
        if !figure.is_outstanding() {
            *self.by_day.entry((figure, time_of(at).date_naive())).or_default() += count;
        }
    }
}

/// A count is below zero only if a message was pruned and the withdrawal that takes it back was not.
fn at_least_zero(count: i64) -> u64 {
    count.try_into().unwrap_or_default()
}

fn time_of(micros: i64) -> Time {
    Time::from_timestamp_micros(micros).unwrap_or(Time::MAX_UTC)
}

fn take_figure(row: &mut ResultRow<'_>) -> StoreResult<Figure> {
    row.take::<&str>()?.parse().map_err(StoreError::damaged)
}

struct Reading<'a> {
    scope: &'a ReportScope,
    /// The period in microseconds.
    period: Range<i64>,
    /// What is outstanding counts if it was so before this time.
    outstanding_before: i64,
    states: BTreeMap<Principal, StateCounts>,
    /// The hourly sums that lie partly in the period.
    cut: BTreeSet<Key>,
}

impl Reading<'_> {
    fn add(&mut self, state: &str, figure: Figure, detail: &str, at: i64, count: i64) {
        if !self.states.contains_key(state) {
            let state = Principal::from_stored(state.to_owned());
            self.states.insert(state, StateCounts::default());
        }
        if let Some(counts) = self.states.get_mut(state) {
            counts.add(figure, detail, at, count);
        }
    }

    fn add_counted(&mut self, key: &Key, count: i64) {
        self.add(key.who.as_str(), key.figure, &key.detail, key.begins_at, count);
    }

    fn test_id(&self) -> &str {
        self.scope.test_id.as_deref().unwrap_or_default()
    }

    /// The conditions on a table of sums.
    fn conditions(&self) -> Conditions {
        let mut conditions = Conditions::default();
        conditions.add("test_id = ?", &self.test_id());
        conditions.add_if("state = ?", &self.scope.state);
        conditions
    }
}

impl Tx<'_> {
    /// The counts of each state that has any.
    pub fn report_counts(&mut self, scope: &ReportScope) -> StoreResult<BTreeMap<Principal, StateCounts>> {
        let start = scope.period.start.timestamp_micros();
        let end = scope.period.end.timestamp_micros();
        let now = self.now.timestamp_micros();
        let mut reading = Reading {
            scope,
            period: start..end,
            // Nothing is known to be outstanding in a period that has not begun.
            outstanding_before: if start <= now { end.min(now) } else { i64::MIN },
            states: BTreeMap::new(),
            cut: BTreeSet::new(),
        };

        let whole_days = start_of(DAY, start + DAY - 1)..start_of(DAY, end);
        if whole_days.is_empty() {
            self.read_sums(HOUR, start_of(HOUR, start)..end, &mut reading)?;
        } else {
            self.read_sums(HOUR, start_of(HOUR, start)..whole_days.start, &mut reading)?;
            self.read_sums(HOUR, whole_days.end..end, &mut reading)?;
            self.read_sums(DAY, whole_days, &mut reading)?;
        }
        let cut_hours: BTreeSet<i64> = reading.cut.iter().map(|key| key.begins_at).collect();
        for hour in cut_hours {
            self.count_again(hour.max(start)..end.min(hour + HOUR), &mut reading)?;
        }
        self.read_awaited(&mut reading)?;
        self.read_unsealed(&mut reading)?;
        Ok(reading.states)
    }

    fn read_sums(&mut self, span: i64, beginnings: Range<i64>, reading: &mut Reading<'_>) -> StoreResult<()> {
        if beginnings.is_empty() {
            return Ok(());
        }
        let mut conditions = reading.conditions();
        conditions.add("span = ?", &span);
        conditions.add("begins_at >= ?", &beginnings.start);
        conditions.add("begins_at < ?", &beginnings.end);
        conditions.add("latest >= ?", &reading.period.start);
        conditions.add("earliest < ?", &reading.period.end);
        let statement = format!(
            "SELECT begins_at, state, figure, detail, total, earliest, latest FROM report_sums {}",
            conditions.clause()
        );
        self.for_each(&statement, &conditions.params(), |row| {
            let begins_at = row.take()?;
            let state: &str = row.take()?;
            let figure = take_figure(row)?;
            let detail: &str = row.take()?;
            let total = row.take()?;
            let earliest: i64 = row.take()?;
            let latest: i64 = row.take()?;
            if reading.period.contains(&earliest) && reading.period.contains(&latest) {
                reading.add(state, figure, detail, begins_at, total);
                return Ok(());
            }
            let key = Key {
                test_id: reading.test_id().to_owned(),
                begins_at,
                who: Principal::from_stored(state.to_owned()),
                figure,
                detail: detail.to_owned(),
            };
            reading.cut.insert(key);
            Ok(())
        })
    }

    /// Adds the part of each cut sum that lies within these microseconds of one hour.
    fn count_again(&mut self, within: Range<i64>, reading: &mut Reading<'_>) -> StoreResult<()> {
        let arrived = Filter {
            since: Some(time_of(within.start)),
            until: Some(time_of(within.end)),
            ..Filter::default()
        };
        let sealed = || {
            let mut conditions = Conditions::default();
            only_sealed(&mut conditions);
            conditions
        };
        let mut counter = Counter::within(within);

        let indexed = self.indexed_numbers_within_times(&arrived)?;
        let unindexed = self.unindexed_numbers()?;
        let below_unindexed = *indexed.start()..=*indexed.end().min(&(unindexed.start() - 1));
        for numbers in [below_unindexed, unindexed] {
            let mut conditions = sealed();
            conditions.add("m.seq >= ?", numbers.start());
            conditions.add("m.seq <= ?", numbers.end());
            conditions.add_if("m.received_at >= ?", &arrived.since);
            conditions.add_if("m.received_at < ?", &arrived.until);
            conditions.add_plain("m.direction = 'in'");
            self.count_rows(conditions, &mut counter)?;
        }
        // The endings of these requests count here too, whenever they came.
        for dialogues in std::mem::take(&mut counter.asked).chunks(ROWS_IN_A_STEP) {
            let mut conditions = sealed();
            conditions.add("m.dialogue = ANY(?)", &List::of(dialogues));
            conditions.add_plain("m.direction = 'out'");
            self.count_rows(conditions, &mut counter)?;
        }
        // So does what later messages have changed in this time, which only a withdrawal does.
        let mut conditions = sealed();
        conditions.add_plain("m.id IN (SELECT withdrawn_by FROM withdrawals)");
        conditions.add_if("m.received_at >= ?", &arrived.until);
        self.count_rows(conditions, &mut counter)?;

        for (key, sum) in self.sum_by_state(counter)?.sums {
            if reading.cut.contains(&key) {
                reading.add_counted(&key, sum.count);
            }
        }
        Ok(())
    }

    fn read_awaited(&mut self, reading: &mut Reading<'_>) -> StoreResult<()> {
        let mut conditions = reading.conditions();
        conditions.add("missing_from < ?", &reading.outstanding_before);
        let statement = format!(
            "SELECT state, figure, CAST(sum(total) AS BIGINT) FROM awaited_times {} GROUP BY 1, 2",
            conditions.clause()
        );
        self.for_each(&statement, &conditions.params(), |row| {
            let state = row.take()?;
            let figure = take_figure(row)?;
            reading.add(state, figure, "", reading.outstanding_before, row.take()?);
            Ok(())
        })
    }

    fn read_unsealed(&mut self, reading: &mut Reading<'_>) -> StoreResult<()> {
        let statement = "SELECT number FROM unsealed WHERE source = ?1";
        let waiting: Vec<i64> = self.all(statement, &[&SealedTable::Messages.code()], |row| row.take())?;
        let mut counter = Counter::within(reading.period.clone());
        for numbers in waiting.chunks(ROWS_IN_A_STEP) {
            let mut conditions = Conditions::default();
            conditions.add("m.seq = ANY(?)", &List::of(numbers));
            self.count_rows(conditions, &mut counter)?;
        }
        for (key, sum) in self.sum_by_state(counter)?.sums {
            let is_of_state = reading.scope.state.as_ref().is_none_or(|state| *state == key.who);
            let is_not_due = key.figure.is_outstanding() && key.begins_at >= reading.outstanding_before;
            if key.test_id == reading.test_id() && is_of_state && !is_not_due {
                reading.add_counted(&key, sum.count);
            }
        }
        Ok(())
    }
}
