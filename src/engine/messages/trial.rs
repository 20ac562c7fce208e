//! Judges a message by the hub's own two steps, and commits nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::post::{MOST_PREPARATIONS, keeps_changing};
use crate::directory::Directory;
use crate::engine::{Hub, Workload, refusal_for};
use crate::family::{Admission, Arrival, Ingress, Settle, Settled};
use crate::model::{
    Answer, Check, CommonRule, Direction, Effect, Entry, Facts, MessageId, Outcome, StoreErrorKind, StoreResult,
    Verdict,
};

const MOST_DESTINATIONS: usize = 100;

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct Trial {
    pub outcome: Outcome,
    #[schema(required)]
    pub rule: Option<String>,
    /// Of a file, those of its first refused message, or else of its first.
    pub checks: Vec<Check>,
    /// What is doubtful about a message that would be accepted all the same.
    #[serde(default)]
    #[schema(required)]
    pub warnings: Vec<String>,
    /// It repeats a message that the hub has answered.
    pub replay: bool,
    /// What the hub would send, and to whom. Only the operator is told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(ignore, value_type = Option<Object>)]
    pub deliveries: Option<Vec<Destination>>,
    /// Later transactions may send more than `deliveries` shows. Only the operator is told.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[schema(ignore)]
    pub more_may_follow: bool,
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
                    keep_if_shown(&mut kept, effects);
                    return Ok(Verdict { answer, effects: kept });
                }
                Settled::Partial { effects, rest } => {
                    keep_if_shown(&mut kept, effects);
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

    /// Tells what the hub would do with a message, without storing or sending anything.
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
        let shown = shown_entry(&effects);
        let rule_of_entry = shown.and_then(|entry| entry.item.rule.as_deref());
        let rule = answer.rule().or(rule_of_entry).map(str::to_owned);
        let checks = match shown {
            Some(entry) => entry.checks.list(for_operator),
            None => vec![check_from_answer(&answer)],
        };
        let warnings = match shown {
            Some(entry) => entry.item.warnings.clone(),
            None if answer.replay => self.warnings_of(answer.id).await?,
            None => Vec::new(),
        };
        let deliveries = if for_operator {
            Some(destinations(&effects, &directory))
        } else {
            None
        };
        let outcome = if rule.is_some() {
            Outcome::Refused
        } else {
            Outcome::Accepted
        };
        Ok(Trial {
            outcome,
            rule,
            checks,
            warnings,
            replay: answer.replay,
            deliveries,
            more_may_follow: for_operator && effects.iter().any(|effect| matches!(effect, Effect::Remind(_))),
        })
    }

    /// A repeat gets the first message's receipt, and so its warnings.
    async fn warnings_of(&self, first: MessageId) -> StoreResult<Vec<String>> {
        let outline = self.store.read(move |tx| tx.outline(first)).await?;
        Ok(outline.map(|outline| outline.entry.item.warnings).unwrap_or_default())
    }
}

fn journal_entries(effects: &[Effect]) -> impl Iterator<Item = &Entry> {
    effects.iter().filter_map(|effect| match effect {
        Effect::Journal(entry) => Some(&**entry),
        _ => None,
    })
}

/// The posted message whose checks a trial shows: the first refused one, or else the first.
fn shown_entry(effects: &[Effect]) -> Option<&Entry> {
    let posted = || journal_entries(effects).filter(|entry| entry.item.direction == Direction::In);
    let first_refused = posted().find(|entry| entry.item.outcome == Outcome::Refused);
    first_refused.or_else(|| posted().next())
}

/// A message that gets no journal entry has only its answer to show: a refusal, or that it is a repeat.
fn check_from_answer(answer: &Answer) -> Check {
    if let Some((rule, detail)) = &answer.refused {
        return Check {
            rule: rule.clone(),
            passed: false,
            detail: detail.clone(),
            line: None,
        };
    }
    let detail = format!(
        "a repeat of message {}, which would get its first answer and have no effect",
        answer.id
    );
    Check {
        rule: CommonRule::ReferenceReused.name().into(),
        passed: true,
        detail,
        line: None,
    }
}

fn destinations(effects: &[Effect], directory: &Directory) -> Vec<Destination> {
    let destination = |effect: &Effect| {
        let Effect::Send(outgoing) = effect else { return None };
        let Entry { item, .. } = journal_entries(effects).find(|entry| entry.item.id == outgoing.message)?;
        Some(Destination {
            message: item.message.clone(),
            status: item.status.clone(),
            recipient: outgoing.recipient.clone(),
            endpoint: directory.endpoint(&outgoing.target).to_string(),
        })
    };
    effects.iter().filter_map(destination).take(MOST_DESTINATIONS).collect()
}

/// A trial shows the first destinations and the first refusal, so a step with neither is dropped.
fn keep_if_shown(kept: &mut Vec<Effect>, step: Vec<Effect>) {
    let is_refusal =
        |effect: &Effect| matches!(effect, Effect::Journal(entry) if entry.item.outcome == Outcome::Refused);
    let destinations = kept.iter().filter(|effect| matches!(effect, Effect::Send(_))).count();
    let has_first_refusal = step.iter().any(is_refusal) && !kept.iter().any(is_refusal);
    if destinations < MOST_DESTINATIONS || has_first_refusal {
        kept.extend(step);
    }
}
