//! Judges a message by the hub's own two steps, and commits nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::post::{MOST_PREPARATIONS, keeps_changing};
use crate::engine::{Hub, Workload, refusal_for};
use crate::family::{Admission, Arrival, Ingress, Settle, Settled};
use crate::model::{Check, CommonRule, Direction, Effect, Entry, Outcome, StoreErrorKind, StoreResult, Verdict};

const MOST_DESTINATIONS: usize = 100;

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct Trial {
    pub outcome: Outcome,
    #[schema(required)]
    pub rule: Option<String>,
    /// Of a file, those of its first refused message, or else of its first.
    pub checks: Vec<Check>,
    /// It repeats a message that the hub has answered.
    pub replay: bool,
    /// What the hub would send, and to whom. Only the operator is told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(ignore, value_type = Option<Object>)]
    pub deliveries: Option<Vec<Destination>>,
}

#[derive(Serialize, Deserialize)]
pub struct Destination {
    pub message: Option<String>,
    pub status: Option<String>,
    pub recipient: String,
    pub endpoint: String,
}

impl Hub {
    /// Settles a message on snapshots of the store. Of a long file's effects it keeps those that a trial shows.
    pub async fn rehearse(&self, mut pending: Arc<dyn Settle>, workload: &mut Workload) -> StoreResult<Verdict> {
        let mut kept = Vec::new();
        let mut preparations = 0;
        loop {
            let settling = Arc::clone(&pending);
            let settled = self.store.read(move |tx| {
                tx.prepare_for(&[&settling.needs()])?;
                settling.settle(tx)
            });
            match settled.await? {
                Settled::Verdict(Verdict { answer, effects }) => {
                    keep_if_telling(&mut kept, effects);
                    return Ok(Verdict { answer, effects: kept });
                }
                Settled::Step { effects, rest } => {
                    keep_if_telling(&mut kept, effects);
                    pending = rest;
                    preparations = 0;
                }
                Settled::Unprepared(_) if preparations == MOST_PREPARATIONS => return Err(keeps_changing()),
                Settled::Unprepared(preparation) => {
                    self.prepare_outside(workload, preparation).await?;
                    preparations += 1;
                }
            }
        }
    }

    pub async fn try_out(
        &self,
        ingress: &Arc<dyn Ingress>,
        arrival: Arrival,
        mut workload: Workload,
        for_operator: bool,
    ) -> StoreResult<Trial> {
        let directory = Arc::clone(&arrival.directory);
        let Verdict { answer, effects } = match workload.admit(ingress, arrival).await {
            Admission::Answered(answer) => Verdict {
                answer,
                effects: Vec::new(),
            },
            Admission::Pending(pending) => match self.rehearse(Arc::clone(&pending), &mut workload).await {
                Err(error) if error.kind == StoreErrorKind::UnstorableText => Verdict {
                    answer: pending.turn_away(&refusal_for(&error)),
                    effects: Vec::new(),
                },
                rehearsed => rehearsed?,
            },
        };
        let entries = || {
            effects.iter().filter_map(|effect| {
                if let Effect::Journal(entry) = effect {
                    Some(&**entry)
                } else {
                    None
                }
            })
        };
        let posted = || entries().filter(|entry| entry.item.direction == Direction::In);
        let telling = posted()
            .find(|entry| entry.item.outcome == Outcome::Refused)
            .or_else(|| posted().next());
        let rule = answer
            .rule()
            .or(telling.and_then(|entry| entry.item.rule.as_deref()))
            .map(str::to_owned);

        // What gets no journal entry has only its answer to show.
        let checks = match (telling, &answer.refused) {
            (Some(entry), _) => entry.checks.list(for_operator),
            (None, Some((rule, detail))) => {
                vec![Check {
                    rule: rule.clone(),
                    passed: false,
                    detail: detail.clone(),
                    line: None,
                }]
            }
            (None, None) => {
                let detail = format!(
                    "a repeat of message {}, which would get its first answer and have no effect",
                    answer.id
                );
                vec![Check {
                    rule: CommonRule::ReferenceReused.name().into(),
                    passed: true,
                    detail,
                    line: None,
                }]
            }
        };
        let destination = |effect: &Effect| {
            let Effect::Send(outgoing) = effect else { return None };
            let Entry { item, .. } = entries().find(|entry| entry.item.id == outgoing.message)?;
            let (recipient, endpoint) = (
                outgoing.recipient.clone(),
                directory.endpoint(&outgoing.target).to_string(),
            );
            Some(Destination {
                message: item.message.clone(),
                status: item.status.clone(),
                recipient,
                endpoint,
            })
        };
        let deliveries = for_operator.then(|| effects.iter().filter_map(destination).take(MOST_DESTINATIONS).collect());
        let outcome = if rule.is_some() {
            Outcome::Refused
        } else {
            Outcome::Accepted
        };
        Ok(Trial {
            outcome,
            rule,
            checks,
            replay: answer.replay,
            deliveries,
        })
    }
}

/// A trial shows the first destinations and the first refusal, so a step with neither is dropped.
fn keep_if_telling(kept: &mut Vec<Effect>, step: Vec<Effect>) {
    let is_refusal =
        |effect: &Effect| matches!(effect, Effect::Journal(entry) if entry.item.outcome == Outcome::Refused);
    let destinations = kept.iter().filter(|effect| matches!(effect, Effect::Send(_))).count();
    let has_first_refusal = step.iter().any(is_refusal) && !kept.iter().any(is_refusal);
    if destinations < MOST_DESTINATIONS || has_first_refusal {
        kept.extend(step);
    }
}
