//! Judges a message by the hub's own two steps, and commits nothing.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Hub, admit, refusal_for};
use crate::family::{Admission, Arrival, Door};
use crate::model::{Check, Direction, Effect, Entry, Outcome, StoreErrorKind, StoreResult, Verdict};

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
    pub async fn try_out(&self, door: &Arc<dyn Door>, arrival: Arrival, for_operator: bool) -> StoreResult<Trial> {
        let directory = Arc::clone(&arrival.directory);
        let Verdict { answer, effects } = match admit(door, arrival).await {
            Admission::Answered(answer) => Verdict { answer, effects: Vec::new() },
            Admission::Pending(pending) => {
                let settling = Arc::clone(&pending);
                match self.store.read(move |tx| settling.settle(tx)).await {
                    Err(error) if error.kind == StoreErrorKind::UnstorableText => {
                        Verdict { answer: pending.turn_away(&refusal_for(&error)), effects: Vec::new() }
                    }
                    settled => settled?,
                }
            }
        };
        let entries = || {
            effects.iter().filter_map(|effect| if let Effect::Journal(entry) = effect { Some(&**entry) } else { None })
        };
        let posted = || entries().filter(|entry| entry.item.direction == Direction::In);
        let telling = posted().find(|entry| entry.item.outcome == Outcome::Refused).or_else(|| posted().next());
        let rule = answer.rule().or(telling.and_then(|entry| entry.item.rule.as_deref())).map(str::to_owned);

        // What gets no journal entry has only its answer to show.
        let checks = match (telling, &answer.refused) {
            (Some(entry), _) => entry.checks.list(for_operator),
            (None, Some((rule, detail))) => {
                vec![Check { rule: rule.clone(), passed: false, detail: detail.clone(), line: None }]
            }
            (None, None) => {
                let detail =
                    format!("a repeat of message {}, which would get its first answer and have no effect", answer.id);
                vec![Check { rule: "reference-reused".into(), passed: true, detail, line: None }]
            }
        };
        let destination = |effect: &Effect| {
            let Effect::Send(outgoing) = effect else { return None };
            let Entry { item, .. } = entries().find(|entry| entry.item.id == outgoing.message)?;
            let (recipient, endpoint) = (outgoing.recipient.clone(), directory.endpoint(&outgoing.target).to_string());
            Some(Destination { message: item.message.clone(), status: item.status.clone(), recipient, endpoint })
        };
        let deliveries = for_operator.then(|| effects.iter().filter_map(destination).take(100).collect());
        let outcome = if rule.is_some() { Outcome::Refused } else { Outcome::Accepted };
        Ok(Trial { outcome, rule, checks, replay: answer.replay, deliveries })
    }
}
