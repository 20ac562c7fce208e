//! A rate for each account: a bucket that holds one period's worth, and fills evenly.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::model::Principal;

pub struct Buckets {
    amount: usize,
    period: Duration,
    /// When each account's bucket is full again.
    full_at: Mutex<HashMap<Principal, Instant>>,
}

impl Buckets {
    pub fn new(amount: usize, period: Duration) -> Self {
        Self {
            amount,
            period,
            full_at: Mutex::default(),
        }
    }

    pub fn per_second(amount: u32) -> Self {
        Self::new(amount as usize, Duration::from_secs(1))
    }

    pub fn amount(&self) -> usize {
        self.amount
    }

    /// Takes the amount if the bucket has at least one unit, and otherwise nothing. So a bucket can be in debt.
    pub fn take(&self, account: &Principal, amount: usize, now: Instant) -> bool {
        let mut buckets = self.full_at.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(full_at) = buckets.get_mut(account) else {
            // A full bucket is the same as none, so full ones are dropped and callers that have left do not pile up.
            if buckets.len() == buckets.capacity() {
                buckets.retain(|_, full_at| *full_at > now);
            }
            buckets.insert(account.clone(), now + self.time_to_fill(amount));
            return true;
        };
        let used_until = (*full_at).max(now);
        if used_until + self.time_to_fill(1) > now + self.period {
            return false;
        }
        *full_at = used_until + self.time_to_fill(amount);
        true
    }

    fn time_to_fill(&self, amount: usize) -> Duration {
        let nanos = self.period.as_nanos() * amount as u128 / self.amount.max(1) as u128;
        // No debt lasts longer than this, however small the rate is.
        let longest = 60 * self.period;
        u64::try_from(nanos).map_or(longest, Duration::from_nanos).min(longest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_fills_at_the_rate_and_holds_one_second() {
        let buckets = Buckets::per_second(10);
        let start = Instant::now();
        let caller = Principal::new("authority", "A");
        for (millis, expected) in [(0, 10), (99, 0), (100, 1), (600, 5), (60_000, 10)] {
            let now = start + Duration::from_millis(millis);
            assert_eq!(
                (0..50).filter(|_| buckets.take(&caller, 1, now)).count(),
                expected,
                "at {millis} ms"
            );
        }
    }

    #[test]
    fn a_debt_is_paid_off_before_more_is_taken() {
        let buckets = Buckets::per_second(10);
        let start = Instant::now();
        let caller = Principal::new("authority", "A");
        for (millis, is_taken) in [(0, true), (2099, false), (2100, true)] {
            assert_eq!(
                buckets.take(&caller, 30, start + Duration::from_millis(millis)),
                is_taken,
                "at {millis} ms"
            );
        }
    }

    #[test]
    fn idle_callers_are_forgotten() {
        let buckets = Buckets::per_second(1);
        let start = Instant::now();
        for second in 0..1000 {
            assert!(buckets.take(
                &Principal::new("peer", &second.to_string()),
                1,
                start + Duration::from_secs(second)
            ));
        }
        assert!(buckets.full_at.lock().unwrap().len() < 10);
    }
}
