//! How an instruction is stored and found. Its keys and its fields are a stored format.
//!
//! The newest instruction with a party's `tx_id` has a key made of that id, under which answers find it. Any other has
//! its own id as its key.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::progress::{Event, Progress};
use crate::directory::{InstructionStatus, party_of_area};
use crate::family::ecms::duplicates::outbound_key;
use crate::family::key;
use crate::model::{
    Effect, Facts, MessageId, Outcome, Outline, Principal, Record, RecordChange, RecordField, RecordKey, RecordPart,
    Records, StoreResult, Time, Versioned, View,
};

pub const KIND: &str = "instruction";

/// The names of the record's fields.
pub const BY_STATUS: &str = "status";
pub const BY_PARTY: &str = "party";
pub const BY_TX_ID: &str = "tx_id";
pub const BY_ISIN: &str = "isin";
pub const BY_ACCOUNT: &str = "account";

/// A history takes no more events than this, but for one that brings a final status.
pub const MOST_EVENTS: u32 = 1000;

/// What the instruction itself says.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Particulars {
    /// `PARENT/BIC`, or an NCB's BIC.
    pub party: String,
    #[serde(rename = "type")]
    pub message_type: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tx_id: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub isin: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub account: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub amount: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<String>,
}

impl Particulars {
    pub fn newest_key(&self) -> Option<RecordKey> {
        Some(newest_key(&self.party, &self.message_type, self.tx_id.as_ref()?))
    }
}

/// Splits a party's name into the BICs of its parent, if it has one, and of the party.
pub fn parent_and_party(name: &str) -> (Option<&str>, &str) {
    match name.split_once('/') {
        Some((parent, party)) => (Some(parent), party),
        None => (None, name),
    }
}

pub fn newest_key(party: &str, message_type: &str, tx_id: &str) -> RecordKey {
    RecordKey {
        kind: KIND.to_owned(),
        key: key(&[party, message_type, tx_id]),
    }
}

pub fn own_key(instruction: MessageId) -> RecordKey {
    RecordKey {
        kind: KIND.to_owned(),
        key: instruction.as_uuid().simple().to_string(),
    }
}

/// The value of the field `status`. The statuses of the delivery share one, since the record does not know them.
pub fn status_list(status: Option<InstructionStatus>) -> &'static str {
    match status {
        Some(status) if !InstructionStatus::OF_DELIVERY.contains(&status) => status.as_str(),
        _ => "-",
    }
}

/// The value of the field `party`.
pub fn party_list(bic: &str, status_list: &str) -> String {
    key(&[bic, status_list])
}

/// The record's document.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    pub particulars: Particulars,
    pub submitted_at: Time,
    pub progress: Progress,
}

impl Versioned for State {}

#[derive(Clone, Debug)]
pub struct TrackedInstruction {
    /// The id of its first message.
    pub id: MessageId,
    pub key: RecordKey,
    /// The viewers of its first message.
    pub viewers: Vec<Principal>,
    pub state: State,
}

impl TrackedInstruction {
    pub fn of_record(record: Record) -> StoreResult<Self> {
        Ok(Self {
            id: MessageId::from_uuid(record.id),
            state: State::from_stored(&record.document)?,
            key: record.key,
            viewers: record.viewers,
        })
    }

    /// The instruction, if its first message is within the view. It is not locked.
    pub fn seen(id: Uuid, view: &View, records: &mut dyn Records) -> StoreResult<Option<Self>> {
        let record = records.with_id(KIND, id)?;
        let seen = record.filter(|record| is_within(record, view));
        seen.map(Self::of_record).transpose()
    }

    /// Its events in their order, each with its message.
    pub fn events(&self, records: &mut dyn Records) -> StoreResult<Vec<(MessageId, Event)>> {
        // The instruction's own event and the final one come on top of the limit.
        let most = MOST_EVENTS as usize + 2;
        let mut events = Vec::new();
        for part in records.parts(*self.id.as_uuid(), None, most)? {
            events.push((part.message, Event::from_stored(&part.document)?));
        }
        events.sort_by_key(|(_, event)| event.number);
        Ok(events)
    }

    pub fn save(&self) -> StoreResult<Effect> {
        let record = Record {
            id: *self.id.as_uuid(),
            key: self.key.clone(),
            document: self.state.to_stored()?,
            viewers: self.viewers.clone(),
        };
        Ok(RecordChange::Save(record, self.fields()).into())
    }

    pub fn save_event(&self, message: MessageId, event: &Event) -> StoreResult<Effect> {
        let part = RecordPart {
            record: *self.id.as_uuid(),
            message,
            document: event.to_stored()?,
        };
        Ok(RecordChange::SavePart(part).into())
    }

    fn fields(&self) -> Vec<RecordField> {
        let particulars = &self.state.particulars;
        let (_, bic) = parent_and_party(&particulars.party);
        let status = status_list(self.state.progress.status());
        let values = [
            (BY_STATUS, Some(status.to_owned())),
            (BY_PARTY, Some(party_list(bic, status))),
            (BY_TX_ID, particulars.tx_id.clone()),
            (BY_ISIN, particulars.isin.clone()),
            (BY_ACCOUNT, particulars.account.clone()),
        ];
        let field = |(name, value): (&str, Option<String>)| {
            Some(RecordField {
                name: name.to_owned(),
                value: value?,
                position: self.state.submitted_at.timestamp_micros(),
            })
        };
        values.into_iter().filter_map(field).collect()
    }
}

fn is_within(record: &Record, view: &View) -> bool {
    record.viewers.iter().any(|viewer| view.includes(viewer))
}

/// The id of the instruction that has this message in its history, if that instruction is within the view.
pub fn id_by_message(message: MessageId, view: &View, facts: &mut dyn Facts) -> StoreResult<Option<Uuid>> {
    let record = record_with(message, facts)?.map(|(record, _)| record);
    Ok(record.filter(|record| is_within(record, view)).map(|record| record.id))
}

/// The instruction that has this message in its history, and the message under which it has that event.
pub fn record_with(message: MessageId, facts: &mut dyn Facts) -> StoreResult<Option<(Record, MessageId)>> {
    let posted = original_of(message, facts)?.unwrap_or(message);
    let record = facts.records().record_of_message(KIND, posted)?;
    Ok(record.map(|record| (record, posted)))
}

/// If the hub has signed and sent this message for the application, the one that the application posted.
///
/// The two have the same party and reference, which are the duplicate key of the posted one.
fn original_of(message: MessageId, facts: &mut dyn Facts) -> StoreResult<Option<MessageId>> {
    let Some(Outline { entry, .. }) = facts.outline(message)? else {
        return Ok(None);
    };
    let party = entry.viewers.owner.as_ref().and_then(party_of_area);
    let (Outcome::Sent, Some(party), Some(reference)) = (entry.item.outcome, party, &entry.item.reference) else {
        return Ok(None);
    };
    let first = facts.idempotency_record(&outbound_key(party, reference))?;
    Ok(first.map(|first| first.message))
}
