//! The state that a family builds up from many messages, such as a port call. The store knows none of its words.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use uuid::Uuid;

use super::{DeliveryId, MessageId, Principal, Time, View};

/// What identifies a record to its family.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordKey {
    pub kind: String,
    pub key: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// What identifies it to callers. It stays the same as long as the record exists.
    pub id: Uuid,
    pub key: RecordKey,
    /// The family's own [`Versioned`](super::Versioned) JSON.
    pub document: String,
    pub viewers: Vec<Principal>,
}

/// One way to find a record: by a field's value, and among those with that value by a position, such as a time.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RecordField {
    pub name: String,
    pub value: String,
    pub position: i64,
}

/// What one message contributed to a record, so that the record can be merged again without reading any XML.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordPart {
    pub record: Uuid,
    pub message: MessageId,
    /// The family's own [`Versioned`](super::Versioned) JSON.
    pub document: String,
}

/// Asks for records in the order of a field's position.
#[derive(Clone, Debug)]
pub struct RecordQuery {
    pub kind: String,
    pub field: String,
    /// The field must have one of these values. No record may have two of them.
    pub values: Vec<String>,
    pub positions: RangeInclusive<i64>,
    pub descending: bool,
    pub view: View,
    /// The place of the last record of the page before.
    pub after: Option<RecordPlace>,
    pub limit: usize,
}

/// Where a record stands in the answer to a [`RecordQuery`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordPlace {
    pub position: i64,
    pub record: Uuid,
}

/// The form in which the API gives it as a cursor.
impl fmt::Display for RecordPlace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.position, self.record.simple())
    }
}

impl FromStr for RecordPlace {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = || {
            let (position, record) = text.split_once('_')?;
            Some(Self {
                position: position.parse().ok()?,
                record: record.parse().ok()?,
            })
        };
        read().ok_or("it is not the `next` of an earlier page")
    }
}

/// Has the hub call a family back. It cannot be cancelled, so the family looks whether there is still anything to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reminder {
    pub family: String,
    /// The family's own name for the matter, such as a record's key.
    pub topic: String,
    pub due_at: Time,
    /// The delivery that has ended or was resent, if that is the reason for the call.
    pub delivery: Option<DeliveryId>,
}
