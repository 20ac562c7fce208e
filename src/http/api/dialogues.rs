//! A dialogue's whole story.

use actix_web::web;
use serde::{Deserialize, Serialize};

use super::deliveries::{DeliveryDocument, deliveries_of};
use super::{Reply, id_in};
use crate::directory::Directory;
use crate::http::caller::Caller;
use crate::http::problem::Problem;
use crate::model::{
    DeliveryState, Dialogue, DialogueId, Direction, Facts, Item, MessageId, Outcome, StoreResult, Time, View,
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
    /// The provider's.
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

/// A dialogue by its `SSNRefId`, with every leg.
#[utoipa::path(
    get, path = "/api/v1/dialogues/{id}", operation_id = "dialogues_one", tag = "dialogues",
    params(("id" = uuid::Uuid, Path)),
    responses(
        (status = 200, description = "The dialogue", body = DialogueDocument),
        (status = 404, description = "There is none within the caller's view"),
    ),
)]
pub async fn one(caller: Caller, path: web::Path<String>) -> Reply<DialogueDocument> {
    let (id, view, directory) = (id_in(&path, "dialogue")?, caller.view(), caller.directory.clone());
    let found = caller
        .read(move |tx| DialogueDocument::find(tx, id, &view, &directory))
        .await?;
    found.map(web::Json).ok_or_else(|| Problem::not_found("dialogue"))
}

impl DialogueDocument {
    pub fn find(tx: &mut Tx<'_>, id: DialogueId, view: &View, directory: &Directory) -> StoreResult<Option<Self>> {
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

    /// Whether the hub has had to answer for a provider that did not.
    pub fn provider_failed(&self) -> bool {
        self.provider.is_some() && self.answer().is_some_and(|leg| leg.item.from == leg.item.sender)
    }
}

impl Leg {
    /// From 1 to 4.
    pub fn number(&self) -> usize {
        let is_response = self.item.message.as_deref().is_some_and(|name| name.ends_with("_Res"));
        match (self.item.direction, is_response) {
            (Direction::In, false) => 1,
            (Direction::Out, false) => 2,
            (Direction::In, true) => 3,
            (Direction::Out, true) => 4,
        }
    }
}

fn summary(dialogue: &Dialogue, messages: &[Leg]) -> String {
    let deliveries = || messages.iter().flat_map(|leg| &leg.deliveries);
    let question = deliveries().find(|delivery| Some(delivery.id) == dialogue.question);
    let answer = deliveries().find(|delivery| Some(delivery.id) != dialogue.question);
    let mut clauses = vec![match &dialogue.ending {
        Some(ending) if ending.by_provider => ending.cause.clone(),
        Some(ending) => format!("The hub answered {}: {}", ending.status, ending.cause),
        None => format!("Open until {}", dialogue.deadline.format("%F %T UTC")),
    }];
    let unanswered = dialogue.ending.as_ref().is_none_or(|ending| !ending.by_provider);
    let worth_telling = |it: &&DeliveryDocument| dialogue.ending.is_none() || it.state != DeliveryState::Delivered;
    clauses.extend(
        question
            .filter(worth_telling)
            .map(|delivery| standing("the request", delivery)),
    );
    let refused = messages
        .iter()
        .rfind(|leg| unanswered && leg.item.outcome == Outcome::Refused);
    clauses.extend(
        refused
            .and_then(|leg| leg.item.rule.as_ref())
            .map(|rule| format!("its response was refused as {rule}")),
    );
    clauses.extend(answer.map(|delivery| standing("the answer", delivery)));
    clauses.join("; ") + "."
}

fn standing(what: &str, delivery: &DeliveryDocument) -> String {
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
