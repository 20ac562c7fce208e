//! Bounds what a caller can make the journal hold by posting messages that are refused.

use std::time::{Duration, Instant};

use super::Buckets;
use crate::config;
use crate::model::{CommonRule, DecidedEntry, Effect, Outcome, Principal, Refusal};

/// Past the budget, so much of a refused body is kept: enough to see what kind of thing it was.
const KEPT_PAST_THE_BUDGET: usize = 256;

pub struct Refusals {
    bytes: Buckets,
    rate: Option<Buckets>,
}

impl Refusals {
    pub fn new(settings: &config::Limits) -> Self {
        Self {
            bytes: Buckets::new(settings.refused_bytes_per_minute, Duration::from_secs(60)),
            rate: settings.refusals_per_second.map(Buckets::per_second),
        }
    }

    /// Counts the refusals among the effects, unless their caller is beyond its rate.
    pub fn count(&self, effects: &mut [Effect], now: Instant) -> Result<(), Refusal> {
        let Some(rate) = &self.rate else { return Ok(()) };
        let callers: Vec<Principal> = refused_among(effects)
            .filter_map(|entry| entry.viewers.caller.clone())
            .collect();
        let Some(caller) = callers.first() else { return Ok(()) };
        if rate.take(caller, callers.len(), now) {
            return Ok(());
        }
        let detail = format!(
            "this would be refused too, and a caller may have {} refusals in a second (limits.refusals_per_second); \
             mend what the earlier answers name",
            rate.amount()
        );
        Err(Refusal::new(CommonRule::RateLimit, detail))
    }

    /// Cuts short the body of each refused message whose caller has used up its budget of bytes.
    pub fn cut_past_the_budget(&self, effects: &mut [Effect], now: Instant) {
        for entry in refused_among(effects) {
            let Some(caller) = &entry.viewers.caller else { continue };
            let is_within_budget = self.bytes.take(caller, entry.raw.bytes.len(), now);
            if !is_within_budget {
                entry.cut_body_to(KEPT_PAST_THE_BUDGET);
            }
        }
    }
}

fn refused_among(effects: &mut [Effect]) -> impl Iterator<Item = &mut DecidedEntry> {
    effects
        .iter_mut()
        .filter_map(Effect::posted_entry)
        .filter(|entry| entry.item.outcome == Outcome::Refused)
}
