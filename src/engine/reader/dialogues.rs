//! A dialogue's whole story, for a caller that sees one of its two sides.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Reader;
use super::deliveries::{DeliveryDocument, deliveries_of};
use crate::directory::Directory;
use crate::engine::Refused;
use crate::model::{
    DeliveryState, Dialogue, DialogueId, Direction, Facts, Item, MessageId, Outcome, Principal, StoreResult, Time, View,
};
use crate::store::Tx;

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct DialogueDocument {
    #[schema(value_type = uuid::Uuid)]
    pub id: DialogueId,
    /// `open` or `closed`.
    pub state: String,
    #[schema(required)]
    pub status: Option<String>,
    pub requester: String,
    #[schema(required)]
    pub provider: Option<String>,
    /// The provider's contact.
    #[schema(required)]
    pub contact: Option<String>,
    #[serde(default)]
    #[schema(required)]
    pub requester_contact: Option<String>,
    #[schema(value_type = Option<uuid::Uuid>, required)]
    pub notification: Option<MessageId>,
    #[schema(value_type = String, format = DateTime)]
    pub deadline: Time,
    pub messages: Vec<Leg>,
    pub summary: String,
}

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct Leg {
    #[serde(flatten)]
    pub item: Item,
    pub deliveries: Vec<DeliveryDocument>,
}

/// A request whose dialogue is open.
pub struct OpenRequest {
    pub dialogue: DialogueId,
    pub item: Item,
    pub provider: Option<String>,
    pub deadline: Time,
}

impl Reader<'_> {
    /// The open dialogues that ask those of these providers that the caller sees, the earliest deadline first.
    pub async fn awaiting_answer(&self, providers: &[Principal], limit: usize) -> StoreResult<Vec<DialogueId>> {
        let seen: Vec<Principal> = providers.iter().filter(|it| self.sees(it)).cloned().collect();
        if seen.is_empty() {
            return Ok(Vec::new());
        }
        self.read(move |tx, _| tx.dialogues_awaiting(&seen, limit)).await
    }

    /// The requests of those of these dialogues that are open and that the caller sees, in the same order.
    pub async fn requests_of(&self, ids: Vec<DialogueId>) -> StoreResult<Vec<OpenRequest>> {
        self.read(move |tx, view| {
            let mut requests = Vec::new();
            for id in ids {
                let Some(open) = tx.dialogue(id)?.filter(|dialogue| dialogue.ending.is_none()) else {
                    continue;
                };
                let item = tx.items(view, &[id.request()])?.pop();
                requests.extend(item.map(|item| OpenRequest {
                    dialogue: id,
                    item,
                    provider: open.provider.map(|provider| provider.name),
                    deadline: open.deadline,
                }));
            }
            Ok(requests)
        })
        .await
    }

    pub async fn dialogue(&self, id: DialogueId) -> Result<DialogueDocument, Refused> {
        if self.certification.is_some() {
            self.outline(id.request()).await?;
        }
        let directory = Arc::clone(&self.directory);
        let found = self
            .read(move |tx, view| DialogueDocument::find(tx, id, view, &directory))
            .await?;
        found.ok_or(Refused::Gone)
    }
}

impl DialogueDocument {
    fn find(tx: &mut Tx<'_>, id: DialogueId, view: &View, directory: &Directory) -> StoreResult<Option<Self>> {
        let sees = |dialogue: &Dialogue| {
            dialogue
                .provider
                .iter()
                .chain([&dialogue.requester])
                .any(|side| view.includes(&side.principal))
        };
        let Some(dialogue) = tx.dialogue(id)?.filter(sees) else {
            return Ok(None);
        };
        let items = tx.items_of(id)?;
        let leg = |item: Item| {
            Ok(Leg {
                deliveries: deliveries_of(tx, item.id, view)?,
                item,
            })
        };
        let messages = items.into_iter().map(leg).collect::<StoreResult<Vec<_>>>()?;
        let provider = dialogue.provider.as_ref().map(|side| side.name.clone());
        let contact_of = |name: &str| directory.authority(name)?.contact.clone();
        Ok(Some(Self {
            id,
            state: if dialogue.ending.is_some() { "closed" } else { "open" }.to_owned(),
            status: dialogue.ending.as_ref().map(|ending| ending.status.clone()),
            contact: provider.as_deref().and_then(contact_of),
            requester_contact: contact_of(&dialogue.requester.name),
            provider,
            notification: dialogue.notification,
            deadline: dialogue.deadline,
            summary: summary(&dialogue, &messages),
            requester: dialogue.requester.name,
            messages,
        }))
    }

    /// Leg 4, once it is written.
    pub fn answer(&self) -> Option<&Leg> {
        self.messages.iter().find(|leg| leg.number() == 4)
    }

    /// Whether the requester's URL has failed to take the answer.
    pub fn answer_is_stuck(&self) -> bool {
        self.answer()
            .into_iter()
            .flat_map(|leg| &leg.deliveries)
            .any(|delivery| match delivery.state {
                DeliveryState::Delivered => false,
                DeliveryState::Pending => delivery.last_error.is_some(),
                DeliveryState::Dead | DeliveryState::Expired => true,
            })
    }

    /// Whether leg 4 passes on a response of the provider's.
    pub fn provider_answered(&self) -> bool {
        let mut responses = self.messages.iter().filter(|leg| leg.number() == 3);
        responses.any(|leg| leg.item.outcome == Outcome::Accepted)
    }

    /// Whether the hub has had to answer for a provider that did not.
    pub fn provider_failed(&self) -> bool {
        self.provider.is_some() && self.answer().is_some_and(|leg| leg.item.from == leg.item.sender)
    }
}

impl Leg {
    /// 1 is the request, 2 the hub's question to the provider, 3 a response, and 4 the hub's answer to the requester.
    pub fn number(&self) -> usize {
        let opens_dialogue = self.item.dialogue == Some(DialogueId::of_request(self.item.id));
        match self.item.direction {
            Direction::In if opens_dialogue => 1,
            Direction::Out if self.item.status.is_none() => 2,
            Direction::In => 3,
            Direction::Out => 4,
        }
    }
}

fn summary(dialogue: &Dialogue, messages: &[Leg]) -> String {
    let deliveries = || messages.iter().flat_map(|leg| &leg.deliveries);
    let question = deliveries().find(|delivery| Some(delivery.id) == dialogue.question);
    let answer = deliveries().find(|delivery| Some(delivery.id) != dialogue.question);
    let state = match &dialogue.ending {
        Some(ending) if ending.by_provider => ending.cause.clone(),
        Some(ending) => format!("The hub answered {}: {}", ending.status, ending.cause),
        None => format!("Open until {}", dialogue.deadline.format("%F %T UTC")),
    };
    let mut clauses = vec![state];
    if let Some(question) = question
        && (dialogue.ending.is_none() || question.state != DeliveryState::Delivered)
    {
        clauses.push(progress_of("the request", question));
    }
    let is_unanswered = dialogue.ending.as_ref().is_none_or(|ending| !ending.by_provider);
    let last_refused = messages.iter().rfind(|leg| leg.item.outcome == Outcome::Refused);
    if is_unanswered
        && let Some(leg) = last_refused
        && let Some(rule) = &leg.item.rule
    {
        clauses.push(format!("its response was refused as {rule}"));
    }
    if let Some(answer) = answer {
        clauses.push(progress_of("the answer", answer));
    }
    clauses.join("; ") + "."
}

fn progress_of(what: &str, delivery: &DeliveryDocument) -> String {
    let to = &delivery.recipient;
    let why = delivery
        .last_error
        .as_ref()
        .map(|error| format!(" ({error})"))
        .unwrap_or_default();
    match delivery.state {
        DeliveryState::Delivered => format!("{what} has reached {to}"),
        DeliveryState::Pending => format!("{what} has not yet reached {to}{why}"),
        DeliveryState::Dead | DeliveryState::Expired => format!("{what} did not reach {to}{why}"),
    }
}
