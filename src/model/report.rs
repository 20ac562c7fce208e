//! What the report for each state counts, and over which period.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{Datelike, Months, NaiveDate, NaiveTime, TimeDelta};
use serde::{Deserialize, Serialize};

use super::names::Principal;
use super::text::cut;
use super::time::Time;
use super::words::words;

words! {
    /// One kind of thing that the report counts. The words are stored.
    #[derive(PartialOrd, Ord)]
    Figure {
        Accepted = "accepted",
        Refused = "refused",
        Warnings = "warnings",
        Asked = "asked",
        Answered = "answered",
        TimedOut = "timed_out",
        NotAvailable = "not_available",
        AnswerTime = "answer_time",
        AtaReported = "ata_reported",
        AtaLate = "ata_late",
        AtaMissing = "ata_missing",
        AtdReported = "atd_reported",
        AtdLate = "atd_late",
        AtdMissing = "atd_missing"
    }
}

impl Figure {
    /// Whether it counts what is outstanding since some time, and not what happened at that time.
    pub fn is_outstanding(self) -> bool {
        matches!(self, Self::AtaMissing | Self::AtdMissing)
    }
}

/// A change that a message makes to a figure, where only its family can tell. It is stored with the message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// It is 1, or -1 to take back what an earlier message counted.
    pub change: i64,
    pub figure: Figure,
    pub state: Principal,
    pub at: Time,
}

/// How often each answer time occurred, in milliseconds after [`Self::rounded`].
#[derive(Clone, Debug, Default)]
pub struct AnswerTimes(BTreeMap<u64, u64>);

impl AnswerTimes {
    /// Rounds up by at most a tenth, so that a day has few distinct times however many requests it has.
    pub fn rounded(time: TimeDelta) -> u64 {
        let milliseconds = u64::try_from(time.num_milliseconds()).unwrap_or_default().max(1);
        let tenth_of_magnitude = 10_u64.pow(milliseconds.ilog10().saturating_sub(1));
        let step = match milliseconds / tenth_of_magnitude {
            ..20 => tenth_of_magnitude,
            20..50 => 2 * tenth_of_magnitude,
            _ => 5 * tenth_of_magnitude,
        };
        milliseconds.next_multiple_of(step)
    }

    pub fn add(&mut self, milliseconds: u64, count: u64) {
        *self.0.entry(milliseconds).or_default() += count;
    }

    /// The shortest time, in seconds, that so many percent of the answers did not exceed. None without answers.
    pub fn percentile(&self, percent: u64) -> Option<f64> {
        let total: u64 = self.0.values().sum();
        let rank = total.saturating_mul(percent).div_ceil(100);
        let mut reached = 0;
        for (&milliseconds, count) in &self.0 {
            reached += count;
            if reached >= rank {
                return Some(milliseconds as f64 / 1000.0);
            }
        }
        None
    }
}

/// A calendar month in UTC, by its first day.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Month(NaiveDate);

impl Month {
    pub fn of(time: Time) -> Self {
        let day = time.date_naive();
        Self(day.with_day(1).unwrap_or(day))
    }

    pub fn previous(self) -> Self {
        Self(self.0.checked_sub_months(Months::new(1)).unwrap_or(self.0))
    }

    pub fn next(self) -> Self {
        Self(self.0.checked_add_months(Months::new(1)).unwrap_or(self.0))
    }

    pub fn period(self) -> Range<Time> {
        let start_of = |month: Self| month.0.and_time(NaiveTime::MIN).and_utc();
        start_of(self)..start_of(self.next())
    }

    pub fn days(self) -> impl Iterator<Item = NaiveDate> {
        self.0.iter_days().take_while(move |day| *day < self.next().0)
    }

    /// Such as `December 2026`.
    pub fn name(self) -> String {
        self.0.format("%B %Y").to_string()
    }
}

impl std::str::FromStr for Month {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let first_day = format!("{}-01", text.trim()).parse::<NaiveDate>().ok();
        let plausible = first_day.filter(|day| (1000..=9999).contains(&day.year()));
        plausible
            .map(Self)
            .ok_or_else(|| format!("{:?} is no month; write it like 2026-12", cut(text, 40)))
    }
}

impl std::fmt::Display for Month {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.0.format("%Y-%m"))
    }
}

/// The period that a caller asks a report about.
#[derive(Clone, Copy, Debug)]
pub struct ReportPeriod {
    pub month: Option<Month>,
    pub since: Option<Time>,
    pub until: Option<Time>,
}

impl ReportPeriod {
    /// Without any of the three it is the present month. If only one end is given, the other is open.
    pub fn resolve(self, now: Time) -> Result<Range<Time>, &'static str> {
        match (self.month, self.since, self.until) {
            (month, None, None) => Ok(month.unwrap_or(Month::of(now)).period()),
            (Some(_), ..) => Err("give either a month, or since and until"),
            (None, Some(since), Some(until)) if until < since => Err("until is before since"),
            (None, since, until) => Ok(since.unwrap_or(Time::MIN_UTC)..until.unwrap_or(Time::MAX_UTC)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_percentile_is_at_most_a_tenth_above_the_true_one(
            mut times in prop::collection::vec((1..1000_i64, 0..5_u32).prop_map(|(it, power)| it * 9_i64.pow(power)), 1..60),
            percent in prop::sample::select(vec![50_usize, 95]),
        ) {
            let mut counted = AnswerTimes::default();
            for &time in &times {
                counted.add(AnswerTimes::rounded(TimeDelta::milliseconds(time)), 1);
            }
            times.sort_unstable();
            let is_enough = |&time: &i64| times.iter().filter(|other| **other <= time).count() * 100 >= times.len() * percent;
            let exact = times.iter().copied().find(is_enough).unwrap() as f64 / 1000.0;
            let given = counted.percentile(percent as u64).unwrap();
            prop_assert!(exact <= given && given <= exact * 1.1, "{given} for {exact}");
        }
    }
}
