//! The counts and latencies of a load run, in memory that does not grow with its length.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::harness::posted::Posted;

/// Further causes are counted together.
const MOST_CAUSES: usize = 20;

pub enum Outcome {
    Accepted,
    /// The hub judged the message, and this rule refused it.
    Refused(String),
    /// The message was not judged, for this cause.
    Failed(String),
}

impl Outcome {
    pub fn of(posted: Posted) -> Self {
        match (posted.status, posted.rule) {
            (200..300, None) if posted.id.is_some() => Self::Accepted,
            (status @ (408 | 429 | 500..), Some(rule)) => Self::Failed(format!("HTTP {status} {rule}")),
            (_, Some(rule)) => Self::Refused(rule),
            (status, None) => Self::Failed(format!("HTTP {status}")),
        }
    }
}

#[derive(Default)]
pub struct Tally {
    /// How many posts have been due, with those that are still under way.
    pub due: u64,
    pub accepted: u64,
    pub refused: Causes,
    pub failed: Causes,
    /// How often each latency occurred, in microseconds with three significant digits.
    latencies: BTreeMap<u64, u64>,
}

#[derive(Default, serde::Serialize)]
pub struct Causes(pub BTreeMap<String, u64>);

impl Causes {
    fn add(&mut self, cause: String) {
        let has_room = self.0.len() < MOST_CAUSES || self.0.contains_key(&cause);
        let cause = if has_room { cause } else { "other causes".into() };
        *self.0.entry(cause).or_default() += 1;
    }

    pub fn total(&self) -> u64 {
        self.0.values().sum()
    }
}

impl Tally {
    pub(super) fn add(&mut self, outcome: Outcome, latency: Option<Duration>) {
        match outcome {
            Outcome::Accepted => self.accepted += 1,
            Outcome::Refused(rule) => self.refused.add(rule),
            Outcome::Failed(cause) => self.failed.add(cause),
        }
        if let Some(latency) = latency {
            let micros = (latency.as_micros() as u64).max(1);
            let step = 10_u64.pow(micros.ilog10().saturating_sub(2));
            *self.latencies.entry(micros.next_multiple_of(step)).or_default() += 1;
        }
    }

    pub fn under_way(&self) -> u64 {
        self.due - self.accepted - self.refused.total() - self.failed.total()
    }

    /// The milliseconds within which so many per cent of the latencies lie. None if there is no latency.
    pub fn percentile(&self, per_cent: u64) -> Option<f64> {
        let rank = (self.latencies.values().sum::<u64>() * per_cent).div_ceil(100);
        let mut passed = 0;
        for (micros, count) in &self.latencies {
            passed += count;
            if passed >= rank {
                return Some(*micros as f64 / 1000.0);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_right_to_three_digits_in_little_memory() {
        let mut tally = Tally::default();
        assert_eq!(tally.percentile(50), None);
        for micros in 1..=123_456 {
            tally.add(Outcome::Accepted, Some(Duration::from_micros(micros)));
        }
        assert_eq!(
            [50, 99, 100].map(|it| tally.percentile(it).unwrap()),
            [61.8, 123.0, 124.0]
        );
        assert!(tally.latencies.len() < 3000);
    }
}
