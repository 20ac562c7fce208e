//! What a family decides: the answer, and the effects that the engine commits before it sends that answer.

use super::{
    DecidedEntry, DeliveryId, DeliveryState, Dialogue, DialogueId, Direction, Ending, IdempotencyRecord, MessageId,
    Record, RecordField, RecordKey, RecordPart, Refusal, Reminder, StoredBody, Target, Time,
};

#[derive(Clone, Debug)]
pub struct Verdict {
    pub answer: Answer,
    pub effects: Vec<Effect>,
}

/// The HTTP answer to a posted message.
#[derive(Clone, Debug)]
pub struct Answer {
    pub status: u16,
    pub id: MessageId,
    /// The rule that refused it, and why.
    pub refused: Option<(String, String)>,
    /// Whether this repeats the answer that an earlier message got.
    pub replay: bool,
    pub content_type: &'static str,
    pub body: String,
}

impl Answer {
    pub fn refusing(id: MessageId, refusal: &Refusal, content_type: &'static str, body: String) -> Self {
        let refused = Some((refusal.rule.name.to_owned(), refusal.detail.clone()));
        Self {
            status: refusal.rule.status,
            id,
            refused,
            replay: false,
            content_type,
            body,
        }
    }

    pub fn rule(&self) -> Option<&str> {
        self.refused.as_ref().map(|(rule, _)| rule.as_str())
    }
}

pub const XML: &str = "application/xml; charset=utf-8";

#[derive(Clone, Debug)]
pub enum Effect {
    Journal(DecidedEntry),
    /// Stores a duplicate key, so that a later message with the same key is recognised.
    TakeKey(IdempotencyRecord),
    Open(Box<Dialogue>),
    Close {
        dialogue: DialogueId,
        ending: Ending,
    },
    Send(Outgoing),
    /// Ends a delivery if it is still pending.
    Withdraw {
        delivery: DeliveryId,
        state: DeliveryState,
    },
    /// Marks a notification as withdrawn by another message. If it is withdrawn already, the first withdrawal stays.
    Retract {
        message: MessageId,
        by: MessageId,
    },
    Record(Box<RecordChange>),
    /// Sets a deadline.
    Remind(Reminder),
}

impl Effect {
    /// The entry, if it journals a message that was posted.
    pub fn posted_entry(&mut self) -> Option<&mut DecidedEntry> {
        match self {
            Self::Journal(entry) if entry.item.direction == Direction::In => Some(entry),
            _ => None,
        }
    }

    /// The ordering key under which it sends a message, if it does.
    pub fn ordering_key(&self) -> Option<String> {
        match self {
            Self::Send(outgoing) => outgoing.ordering_key.clone(),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum RecordChange {
    /// Replaces the record that has this key, and all its fields.
    Save(Record, Vec<RecordField>),
    /// Gives a record another key, so that a new record can take its old one.
    Rekey {
        from: RecordKey,
        to: RecordKey,
    },
    /// Deletes it with its fields and parts.
    Delete(RecordKey),
    /// Replaces an earlier part from the same message.
    SavePart(RecordPart),
    DeletePart {
        record: uuid::Uuid,
        message: MessageId,
    },
}

impl From<RecordChange> for Effect {
    fn from(change: RecordChange) -> Self {
        Self::Record(Box::new(change))
    }
}

/// A message for the outbox.
#[derive(Clone, Debug)]
pub struct Outgoing {
    pub id: DeliveryId,
    pub message: MessageId,
    pub family: &'static str,
    pub target: Target,
    /// The recipient as people know it.
    pub recipient: String,
    /// Deliveries with the same key go one at a time, in order.
    pub ordering_key: Option<String>,
    /// If it is set, the family gets a [`Reminder`] with this topic when the delivery ends or is resent.
    pub topic: Option<String>,
    /// If this is a dialogue's request to its provider: that dialogue and its deadline.
    pub asks: Option<(DialogueId, Time)>,
    pub headers: Vec<(String, String)>,
    /// The bytes to send, where they are not the journalled message's.
    pub body: Option<StoredBody>,
}

impl Outgoing {
    /// The journalled message as it is, in no fixed order.
    pub fn of(family: &'static str, message: MessageId, target: Target, recipient: &str) -> Self {
        Self {
            id: DeliveryId::generate(),
            message,
            family,
            target,
            recipient: recipient.to_owned(),
            ordering_key: None,
            topic: None,
            asks: None,
            headers: Vec::new(),
            body: None,
        }
    }
}
