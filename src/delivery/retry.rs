//! What follows an attempt.

use std::time::Duration;

use crate::family::Objection;
use crate::store::Next;

/// Somebody is waiting for the answer to a question, and its deadline ends the attempts.
const LONGEST_WAIT_OF_A_QUESTION: Duration = Duration::from_secs(5);
const JITTER: f64 = 0.2;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttemptResult {
    Accepted,
    /// The same bytes would be refused again.
    Refused(String),
    Failed {
        cause: String,
        retry_after: Option<Duration>,
    },
}

impl AttemptResult {
    pub fn of(status: u16, objection: Option<Objection>, retry_after: Option<Duration>) -> Self {
        // By RFC 9110, a 413 with `Retry-After` is only about the present.
        let status_lasts = matches!(status, 400 | 410 | 415 | 422) || (status == 413 && retry_after.is_none());
        let lasting = status_lasts || objection.as_ref().is_some_and(|it| it.lasting);
        let cause = match (status, objection) {
            (200..300, None) => return Self::Accepted,
            (_, Some(objection)) => format!("HTTP {status} and {}", objection.cause),
            (300..400, None) => format!("HTTP {status}, a redirect, which is never followed; correct the URL"),
            (_, None) => format!("HTTP {status}"),
        };
        if lasting {
            Self::Refused(cause)
        } else {
            Self::Failed { cause, retry_after }
        }
    }

    pub fn failed(cause: impl Into<String>) -> Self {
        Self::Failed {
            cause: cause.into(),
            retry_after: None,
        }
    }

    pub fn into_error(self) -> Option<String> {
        match self {
            Self::Accepted => None,
            Self::Refused(cause) | Self::Failed { cause, .. } => Some(cause),
        }
    }
}

/// Decides what follows an attempt. `chance`, from 0 to 1, places the wait within its jitter.
pub fn next(schedule: &[Duration], waits_used: u32, is_question: bool, result: &AttemptResult, chance: f64) -> Next {
    let retry_after = match result {
        AttemptResult::Accepted => return Next::Delivered,
        AttemptResult::Refused(_) => return Next::Dead,
        AttemptResult::Failed { retry_after, .. } => retry_after.unwrap_or_default(),
    };
    let (wait, cap) = match schedule.get(waits_used as usize) {
        scheduled if is_question => {
            let wait = scheduled.or(schedule.last()).unwrap_or(&LONGEST_WAIT_OF_A_QUESTION);
            (*wait, LONGEST_WAIT_OF_A_QUESTION)
        }
        Some(wait) => (*wait, Duration::MAX),
        None => return Next::Dead,
    };
    let jittered = wait.mul_f64(1.0 + JITTER * (2.0 * chance - 1.0));
    // A recipient's `Retry-After` is honoured only up to the longest wait of the schedule.
    let longest = schedule.iter().max().copied().unwrap_or_default();
    let asked_for = retry_after.min(longest);
    let after = jittered.max(asked_for).min(cap);
    Next::Again {
        after,
        waits_used: waits_used.saturating_add(1),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SCHEDULE: [Duration; 3] = [
        Duration::from_secs(1),
        Duration::from_secs(60),
        Duration::from_secs(3600),
    ];

    fn failed(retry_after: Option<u64>) -> AttemptResult {
        AttemptResult::of(503, None, retry_after.map(Duration::from_secs))
    }

    #[test]
    fn retry_after_counts_up_to_the_longest_wait() {
        for (asked, seconds) in [(0, 1), (30, 30), (u64::MAX, 3600)] {
            let again = Next::Again {
                after: Duration::from_secs(seconds),
                waits_used: 1,
            };
            assert_eq!(next(&SCHEDULE, 0, false, &failed(Some(asked)), 0.5), again);
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_wait_stays_within_its_jitter_until_none_is_left(used in 0..6u32, chance in 0.0..1.0f64) {
            match (next(&SCHEDULE, used, false, &failed(None), chance), SCHEDULE.get(used as usize)) {
                (Next::Again { after, .. }, Some(wait)) => prop_assert!(after.abs_diff(*wait) <= wait.mul_f64(0.2001)),
                (next, wait) => prop_assert_eq!((next, wait), (Next::Dead, None)),
            }
        }

        #[test]
        fn a_question_never_waits_long_nor_runs_out(used: u32, asked: Option<u64>, chance in 0.0..1.0f64) {
            let next = next(&SCHEDULE, used, true, &failed(asked), chance);
            prop_assert!(matches!(next, Next::Again { after, .. } if after <= Duration::from_secs(5)), "{next:?}");
        }
    }
}
