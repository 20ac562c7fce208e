//! The way of a posted message: its family judges it, the store commits the verdict, and then it is answered.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use crate::directory::Caller;
use crate::engine::limits::Refusals;
use crate::engine::{Hub, Workload};
use crate::family::{Admission, Arrival, Ingress, Preparation, Settle, Settled};
use crate::model::{Answer, CommonRule, Effect, Refusal, StoreError, StoreErrorKind, StoreResult};
use crate::store::Tx;

/// A preparation is made again if what it was made for has changed meanwhile, but only this many times.
pub(in crate::engine) const MOST_PREPARATIONS: usize = 4;

/// What one transaction did for a posted message.
struct CommittedStep {
    /// For each posted message that it journalled, the rule that refused it.
    rules: Vec<Option<String>>,
    next: NextStep,
}

enum NextStep {
    Answer(Answer),
    Settle(Arc<dyn Settle>),
    Prepare(Preparation),
}

impl Hub {
    /// Judges a message, and answers once the verdict is on disk.
    pub async fn post(&self, ingress: &Arc<dyn Ingress>, arrival: Arrival, mut workload: Workload) -> Answer {
        let id = arrival.id;
        let caller = arrival.caller.as_ref().ok().cloned();
        let address = arrival.caller_address;
        let mut rules = Vec::new();
        let answer = match workload.admit(ingress, arrival).await {
            Admission::Answered(answer) => answer,
            Admission::Pending(pending) => match self.settle(Arc::clone(&pending), &mut workload, &mut rules).await {
                Ok(answer) => answer,
                Err(error) => {
                    tracing::error!(%id, error = error.cause, "the store could not commit");
                    rules.clear();
                    pending.turn_away(&refusal_for(&error))
                }
            },
        };
        self.report(
            ingress.route(),
            caller.as_ref().map(Caller::id),
            address,
            &answer,
            &rules,
        );
        answer
    }

    /// Commits the verdict, which takes one transaction for nearly every message and several for a large file.
    async fn settle(
        &self,
        mut pending: Arc<dyn Settle>,
        workload: &mut Workload,
        rules: &mut Vec<Option<String>>,
    ) -> StoreResult<Answer> {
        let mut is_first_step = true;
        let mut preparations = 0;
        loop {
            let needs = pending.needs();
            let settling = Arc::clone(&pending);
            let refusals = Arc::clone(&self.limits.refusals);
            let work = move |tx: &mut Tx<'_>| settle_once(&settling, is_first_step, &refusals, tx);
            let committed = self.commit(workload, needs, work).await?;
            rules.extend(committed.rules);
            match committed.next {
                NextStep::Answer(answer) => return Ok(answer),
                NextStep::Settle(rest) => {
                    pending = rest;
                    is_first_step = false;
                    preparations = 0;
                }
                NextStep::Prepare(_) if preparations == MOST_PREPARATIONS => return Err(keeps_changing()),
                NextStep::Prepare(preparation) => {
                    self.prepare_outside(workload, preparation).await?;
                    preparations += 1;
                }
            }
        }
    }

    /// Counts and logs a verdict. `rules` has one element for each journalled message of a file.
    pub(in crate::engine) fn report(
        &self,
        route: &'static str,
        caller: Option<&str>,
        address: Option<IpAddr>,
        answer: &Answer,
        rules: &[Option<String>],
    ) {
        let id = answer.id;
        let address = address.map(tracing::field::display);
        self.metrics.judged(route, answer, rules);
        match &answer.refused {
            Some((rule, detail)) => tracing::info!(%id, route, caller, rule, detail, address, "refused"),
            None if answer.replay => tracing::info!(%id, route, caller, address, "repeated"),
            None => tracing::info!(%id, route, caller, address, "accepted"),
        }
    }
}

fn settle_once(
    pending: &Arc<dyn Settle>,
    is_first_step: bool,
    refusals: &Refusals,
    tx: &mut Tx<'_>,
) -> StoreResult<CommittedStep> {
    let (mut effects, next) = match Arc::clone(pending).settle(tx)? {
        Settled::Verdict(verdict) => (verdict.effects, NextStep::Answer(verdict.answer)),
        Settled::Partial { effects, rest } => (effects, NextStep::Settle(rest)),
        Settled::Unprepared(preparation) => (Vec::new(), NextStep::Prepare(preparation)),
    };
    let now = Instant::now();
    let within_rate = refusals.count(&mut effects, now);
    // Only the first step can be turned away, or a file with many refusals could never be finished.
    if is_first_step && let Err(too_many) = within_rate {
        return Ok(CommittedStep {
            rules: Vec::new(),
            next: NextStep::Answer(pending.turn_away(&too_many)),
        });
    }
    refusals.cut_past_the_budget(&mut effects, now);
    let rules = effects
        .iter_mut()
        .filter_map(Effect::posted_entry)
        .map(|entry| entry.item.rule.clone())
        .collect();
    tx.apply(effects)?;
    Ok(CommittedStep { rules, next })
}

pub(in crate::engine) fn keeps_changing() -> StoreError {
    StoreError::busy("the message that this one refers to keeps being replaced; try again later")
}

/// What a caller is told when its verdict could not be committed.
pub fn refusal_for(error: &StoreError) -> Refusal {
    match error.kind {
        StoreErrorKind::Busy => Refusal::new(CommonRule::Busy, error),
        StoreErrorKind::UnstorableText => {
            let detail = format!(
                "the encoding of the hub's database cannot hold a character of this message, so sending it again \
                 will not help; ask the operator to move the store to UTF8 ({error})"
            );
            Refusal::new(CommonRule::StoreEncoding, detail)
        }
        StoreErrorKind::OutcomeUnknown => {
            let detail = "the hub cannot tell whether it has stored the message; send the same bytes again later";
            Refusal::new(CommonRule::StoreUnavailable, detail)
        }
        _ => {
            let detail = "the hub could not store the message; send the same bytes again later";
            Refusal::new(CommonRule::StoreUnavailable, detail)
        }
    }
}
