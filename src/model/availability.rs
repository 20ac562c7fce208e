//! How much of a time a system was up, from what the probes saw.

use std::ops::Range;

use chrono::TimeDelta;

use super::time::Time;

/// A time in which one URL was seen to be up, or to be down.
#[derive(Clone, Debug)]
pub struct Observed {
    pub period: Range<Time>,
    pub is_up: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Availability {
    /// From 0 to 1: the part of the observed time in which no URL was down.
    pub share: f64,
    pub longest_outage: TimeDelta,
}

impl Observed {
    /// The parts of it that lie in none of the holes.
    pub fn without(self, holes: impl IntoIterator<Item = Range<Time>>) -> Vec<Self> {
        let Range { mut start, end } = self.period;
        let mut parts = Vec::new();
        for hole in joined(holes) {
            if hole.end <= start || end < hole.start {
                continue;
            }
            if start < hole.start {
                parts.push(start..hole.start);
            }
            start = hole.end;
        }
        // A single probe is an observation that takes no time.
        if start < end || start == self.period.start {
            parts.push(start..end);
        }
        let is_up = self.is_up;
        parts.into_iter().map(|period| Self { period, is_up }).collect()
    }
}

impl Availability {
    /// None if nothing was observed, which is not the same as being up.
    pub fn of(observations: &[Observed]) -> Option<Self> {
        if observations.is_empty() {
            return None;
        }
        let length = |period: &Range<Time>| period.end - period.start;
        let watched = joined(observations.iter().map(|observed| observed.period.clone()));
        let down = observations.iter().filter(|observed| !observed.is_up);
        let outages = joined(down.map(|observed| observed.period.clone()));
        let time_watched: TimeDelta = watched.iter().map(length).sum();
        let time_down: TimeDelta = outages.iter().map(length).sum();
        let share = if time_watched.is_zero() {
            f64::from(outages.is_empty())
        } else {
            1.0 - time_down.as_seconds_f64() / time_watched.as_seconds_f64()
        };
        Some(Self {
            share,
            longest_outage: outages.iter().map(length).max().unwrap_or_default(),
        })
    }
}

/// The periods in order, with those that overlap or touch made into one.
fn joined(periods: impl IntoIterator<Item = Range<Time>>) -> Vec<Range<Time>> {
    let mut periods: Vec<_> = periods.into_iter().collect();
    periods.sort_by_key(|period| period.start);
    let mut joined: Vec<Range<Time>> = Vec::new();
    for period in periods {
        match joined.last_mut() {
            Some(last) if period.start <= last.end => last.end = last.end.max(period.end),
            _ => joined.push(period),
        }
    }
    joined
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    fn period((start, length): (i64, i64)) -> Range<Time> {
        let at = |seconds| Time::from_timestamp(seconds, 0).unwrap();
        at(start)..at(start + length)
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn it_agrees_with_counting_each_second(
            seen in vec(((0..40i64, 1..15i64), any::<bool>()), 0..6),
            planned in vec((0..40i64, 1..10i64), 0..4),
        ) {
            let covers = |(start, length): (i64, i64), second| (start..start + length).contains(&second);
            let (mut watched, mut down, mut run, mut longest) = (0, 0, 0, 0);
            for second in 0..60 {
                let counts = !planned.iter().any(|hole| covers(*hole, second));
                let states: Vec<bool> = seen.iter().filter(|it| counts && covers(it.0, second)).map(|it| it.1).collect();
                watched += i32::from(!states.is_empty());
                down += i32::from(states.contains(&false));
                run = if states.contains(&false) { run + 1 } else { 0 };
                longest = longest.max(run);
            }
            let expected = (watched > 0).then(|| Availability {
                share: 1.0 - f64::from(down) / f64::from(watched),
                longest_outage: TimeDelta::seconds(longest),
            });
            let observed = seen.iter().map(|&(span, is_up)| Observed { period: period(span), is_up });
            let parts: Vec<_> = observed.flat_map(|it| it.without(planned.iter().copied().map(period))).collect();
            prop_assert_eq!(Availability::of(&parts), expected);
        }
    }
}
