//! The limit on each caller's posts in a second: a bucket that holds one second's worth.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::model::{Principal, Refusal};

const SECOND: Duration = Duration::from_secs(1);

pub struct Rate {
    per_second: u32,
    /// When each caller's bucket is full again.
    full_at: Mutex<HashMap<Principal, Instant>>,
}

impl Rate {
    pub fn new(per_second: u32) -> Self {
        Self { per_second, full_at: Mutex::default() }
    }

    /// A refused post uses up nothing.
    pub fn admit(&self, caller: &Principal, now: Instant) -> Result<(), Refusal> {
        let mut buckets = self.full_at.lock().unwrap_or_else(PoisonError::into_inner);
        let cost = SECOND / self.per_second.max(1);
        let Some(full_at) = buckets.get_mut(caller) else {
            // A full bucket is as good as none, so passing addresses do not pile up.
            if buckets.len() == buckets.capacity() {
                buckets.retain(|_, full_at| *full_at > now);
            }
            buckets.insert(caller.clone(), now + cost);
            return Ok(());
        };
        let later = (*full_at).max(now) + cost;
        if later > now + SECOND {
            let most = self.per_second;
            let detail = format!("a caller may post {most} in a second (limits.rate_per_second); post it again later");
            return Err(Refusal::new("rate-limit", 429, detail));
        }
        *full_at = later;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_fills_at_the_rate_and_holds_one_second() {
        let (rate, start, caller) = (Rate::new(10), Instant::now(), Principal::new("authority", "A"));
        for (millis, expected) in [(0, 10), (99, 0), (100, 1), (600, 5), (60_000, 10)] {
            let now = start + Duration::from_millis(millis);
            assert_eq!((0..50).filter(|_| rate.admit(&caller, now).is_ok()).count(), expected, "at {millis} ms");
        }
    }

    #[test]
    fn idle_callers_are_forgotten() {
        let (rate, start) = (Rate::new(1), Instant::now());
        for second in 0..1000 {
            rate.admit(&Principal::new("peer", &second.to_string()), start + SECOND * second).unwrap();
        }
        assert!(rate.full_at.lock().unwrap().len() < 10);
    }
}
