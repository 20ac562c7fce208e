//! The hub's own passes through the journal, which keep it to `[retention]`.
//!
//! Most passes look only at what has become due since the one before. A full pass also comes back to what was still
//! needed then, but it has to read every message that is old enough and stays.

use std::time::{Duration, Instant};

use chrono::TimeDelta;

use super::names::is_iso_type;
use crate::config::Retention;
use crate::engine::Hub;
use crate::family::eraser_of;
use crate::model::{Outcome, StoreResult, Time};
use crate::store::{Cleaning, DueRule, Remnant, Removal, Schedule, Sweep};

/// The actor of the events.
const ACTOR: &str = "retention";

/// A message outlives its period by no more than this share of the shortest period, within the next two limits.
const PASSES_IN_A_PERIOD: u32 = 20;
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);
/// A message may be committed and sealed a while after the time that it bears.
const OVERLAP: TimeDelta = TimeDelta::minutes(1);
/// After a full pass, this many times its duration go by before the next one, but no more than a day.
const REST_AFTER_FULL_PASS: u32 = 20;
const LONGEST_REST: Duration = Duration::from_secs(24 * 3600);

#[derive(Default)]
pub struct Passes {
    /// When the last pass that got to its end began.
    last_began: Option<Time>,
    next_full: Option<Instant>,
    /// It is false at the start, since the hub may have been stopped between a removal and its clean-up.
    is_clean: bool,
    /// What the log has named since the start, so that not every pass repeats it.
    warned_of: Vec<Remnant>,
}

impl Passes {
    /// The store's log is not named, since the next pass empties that.
    fn warn_of(&mut self, remnants: Vec<Remnant>) {
        for remnant in remnants {
            if remnant != Remnant::Log && !self.warned_of.contains(&remnant) {
                tracing::warn!("under [retention], {remnant}");
                self.warned_of.push(remnant);
            }
        }
    }
}

impl Hub {
    /// Makes a pass, if there is a rule and the last pass is long enough ago.
    pub(in crate::engine) async fn keep_to_retention(&self) -> StoreResult<()> {
        let Some(shortest) = self.config.retention.shortest_period() else {
            return Ok(());
        };
        let pause = (shortest / PASSES_IN_A_PERIOD).clamp(SHORTEST_PAUSE, LONGEST_PAUSE);
        let mut passes = self.retention.lock().await;
        let now = self.clock.now();
        let since_last = passes.last_began.map(|began| now - began);
        // A clock that was set back must not stop the passes until it has caught up.
        if since_last.is_some_and(|time| time.to_std().is_ok_and(|time| time < pause)) {
            return Ok(());
        }
        let started = Instant::now();
        let is_full = passes.next_full.is_none_or(|at| started >= at);
        let lookback = since_last.filter(|_| !is_full).map(|time| time.abs() + OVERLAP);

        // If the pass fails halfway, the next one cleans up after it.
        let was_clean = std::mem::take(&mut passes.is_clean);
        let has_removed = self.remove_what_is_due(now, lookback).await?;
        if is_full {
            let rest = LONGEST_REST.min(started.elapsed() * REST_AFTER_FULL_PASS);
            passes.next_full = Some(Instant::now() + rest);
        }
        passes.last_began = Some(now);
        passes.is_clean = was_clean && !has_removed;
        if !passes.is_clean {
            let remnants = self.store.clean_up(Cleaning::Routine).await?;
            passes.is_clean = !remnants.contains(&Remnant::Log);
            if has_removed {
                passes.warn_of(remnants);
            }
        }
        Ok(())
    }

    /// Gives false if nothing was removed.
    async fn remove_what_is_due(&self, now: Time, lookback: Option<TimeDelta>) -> StoreResult<bool> {
        let retention = &self.config.retention;
        let sweep = |schedule, removal| Sweep {
            schedule,
            removal,
            lookback,
            is_dry_run: false,
            actor: ACTOR.to_owned(),
            erasers: eraser_of,
        };
        let of_messages = sweep(schedule_of(retention, now), Removal::Messages);
        let pruned = self.store.sweep(of_messages).await?;
        let bodies = Schedule {
            rules: Vec::new(),
            default: retention.bodies.map(|period| now - period),
        };
        let emptied = self.store.sweep(sweep(bodies, Removal::Content)).await?;
        let has_removed = pruned.removed + emptied.removed > 0;
        if has_removed {
            tracing::info!(
                pruned = pruned.removed,
                bodies = emptied.removed,
                "removed what was due under [retention]"
            );
        }
        Ok(has_removed)
    }
}

fn schedule_of(retention: &Retention, now: Time) -> Schedule {
    let keeping_for = |period: Duration| DueRule {
        before: now - period,
        ..DueRule::default()
    };
    let mut rules = Vec::new();
    rules.extend(retention.refused.map(|period| DueRule {
        outcome: Some(Outcome::Refused),
        ..keeping_for(period)
    }));
    rules.extend(retention.test.map(|period| DueRule {
        only_tests: true,
        ..keeping_for(period)
    }));
    for named in &retention.messages {
        let mut rule = keeping_for(named.period);
        if is_iso_type(&named.name) {
            rule.message_type = Some(named.name.clone());
        } else {
            rule.message = Some(named.name.clone());
        }
        rules.push(rule);
    }
    Schedule {
        rules,
        default: retention.default.map(|period| now - period),
    }
}
