//! An instruction as the API and the console show it.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::progress::{Event, Progress};
use super::record::{TrackedInstruction, parent_and_party};
use crate::directory::{InstructionStatus, StatusChange};
use crate::model::{DeliveryProgress, DeliveryState, Facts, MessageId, StoreResult, Time, View};

#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct InstructionItem {
    /// The id of its first message.
    pub id: Uuid,
    /// The party's BIC.
    pub party: String,
    /// The BIC of the party's NCB. An NCB has none.
    #[schema(required)]
    pub parent: Option<String>,
    /// Without a version, such as `sese.023`.
    #[serde(rename = "type")]
    pub message_type: String,
    /// The party's own id for it.
    #[schema(required)]
    pub tx_id: Option<String>,
    pub status: InstructionStatus,
    /// The codes and texts that came with the status, like `SAFE: The account is closed; DSEC`.
    #[schema(required)]
    pub reason: Option<String>,
    #[schema(required)]
    pub isin: Option<String>,
    #[schema(required)]
    pub account: Option<String>,
    /// A quantity or an amount of money, as the document writes it.
    #[schema(required)]
    pub amount: Option<String>,
    #[schema(required)]
    pub currency: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub submitted_at: Time,
    #[schema(value_type = String, format = DateTime)]
    pub updated_at: Time,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct InstructionDocument {
    #[serde(flatten)]
    pub item: InstructionItem,
    /// Its messages, beginning with the instruction itself.
    pub history: Vec<HistoryEntry>,
    /// For the console's timeline.
    #[serde(skip)]
    pub delivery: Option<DeliveryProgress>,
}

#[derive(Serialize, utoipa::ToSchema)]
#[schema(as = InstructionHistoryEntry)]
pub struct HistoryEntry {
    /// The message in the journal. For an answer, a party gets the signed message that the hub sent to it.
    #[schema(value_type = Uuid)]
    pub id: MessageId,
    pub message: String,
    #[schema(value_type = String, format = DateTime)]
    pub at: Time,
    /// The instruction's status after this message.
    pub status: InstructionStatus,
    /// False if the message only adds to the history.
    pub took_effect: bool,
    /// The message's own name for what it reports, such as `Rjctd`.
    #[schema(required)]
    pub code: Option<String>,
    #[schema(required)]
    pub reason: Option<String>,
    /// For the console's timeline.
    #[serde(skip)]
    pub is_refusal_to_cancel: bool,
}

/// A delivery that somebody has discarded will never arrive either.
fn status_of(delivery: Option<&DeliveryProgress>) -> InstructionStatus {
    match delivery.map(|delivery| delivery.state) {
        None | Some(DeliveryState::Pending) => InstructionStatus::Submitted,
        Some(DeliveryState::Delivered) => InstructionStatus::Delivered,
        Some(DeliveryState::Dead | DeliveryState::Expired) => InstructionStatus::Undeliverable,
    }
}

impl InstructionItem {
    /// `delivery` is the instruction's delivery to the application. It counts only until a message gives a status.
    pub(super) fn new(instruction: &TrackedInstruction, delivery: Option<&DeliveryProgress>) -> Self {
        let particulars = &instruction.state.particulars;
        let progress = &instruction.state.progress;
        let (parent, party) = parent_and_party(&particulars.party);
        let mut updated_at = progress.last_at;
        if progress.status().is_none()
            && let Some(ended_at) = delivery.and_then(DeliveryProgress::ended_at)
        {
            updated_at = updated_at.max(ended_at);
        }
        Self {
            id: *instruction.id.as_uuid(),
            party: party.to_owned(),
            parent: parent.map(str::to_owned),
            message_type: particulars.message_type.clone(),
            tx_id: particulars.tx_id.clone(),
            status: progress.status().unwrap_or(status_of(delivery)),
            reason: progress.reason().map(str::to_owned),
            isin: particulars.isin.clone(),
            account: particulars.account.clone(),
            amount: particulars.amount.clone(),
            currency: particulars.currency.clone(),
            submitted_at: instruction.state.submitted_at,
            updated_at,
        }
    }
}

impl InstructionDocument {
    /// Gives None if there is no such instruction within the view.
    pub fn read(id: Uuid, view: &View, facts: &mut dyn Facts) -> StoreResult<Option<Self>> {
        let Some(instruction) = TrackedInstruction::seen(id, view, facts.records())? else {
            return Ok(None);
        };
        let delivery = facts.deliveries_of_messages(&[instruction.id])?.pop();
        let mut progress = Progress::default();
        let mut history = Vec::new();
        for (message, event) in instruction.events(facts.records())? {
            let is_first = message == instruction.id;
            let took_effect = progress.apply(&event) || is_first;
            let without_answer = status_of(delivery.as_ref().filter(|_| !is_first));
            history.push(HistoryEntry {
                id: id_within_view(message, &event, view, facts)?,
                message: event.message,
                at: event.at,
                status: progress.status().unwrap_or(without_answer),
                took_effect,
                code: event.code,
                reason: event.reason,
                is_refusal_to_cancel: event.change == Some(StatusChange::AsBefore),
            });
        }
        Ok(Some(Self {
            item: InstructionItem::new(&instruction, delivery.as_ref()),
            history,
            delivery,
        }))
    }
}

/// A party does not see what the application posted, but it sees the signed copy that was sent to it.
fn id_within_view(posted: MessageId, event: &Event, view: &View, facts: &mut dyn Facts) -> StoreResult<MessageId> {
    if *view == View::All || event.copies.is_empty() {
        return Ok(posted);
    }
    for &id in [&posted].into_iter().chain(&event.copies) {
        if facts.outline(id)?.is_some_and(|found| found.entry.viewers.within(view)) {
            return Ok(id);
        }
    }
    Ok(posted)
}
