//! What the store asks of a family when it deletes a message, or removes its content.

use super::{DialogueId, Effect, Entry, Facts, MessageId, Record, RecordChange, Records, StoreResult};

/// Gives the eraser of the family with this name.
pub type Erasers = fn(&str) -> &'static dyn Eraser;

/// Knows where a family has put the text of its messages, besides their own journal entries.
///
/// It needs no configuration, since the journal may hold messages of a family that is switched off.
/// The provided methods suit a family that copies nothing.
pub trait Eraser: Sync {
    /// How to find the other messages that hold this one's text.
    fn copies_of(&self, _: &Entry, _: &mut dyn Facts) -> StoreResult<Vec<CopySearch>> {
        Ok(Vec::new())
    }

    /// Takes the message out of every record that has a part from it, and sends nothing.
    ///
    /// It runs on a snapshot. Its effects are applied only if each record that it has read by its key is unchanged.
    fn merge_without(&self, _: MessageId, _: &mut dyn Facts) -> StoreResult<RecordErasure> {
        Ok(RecordErasure::With(Vec::new()))
    }

    /// Deletes a record whose messages are all due, and whatever refers to it.
    fn delete_record(&self, record: &Record, _: &mut dyn Records) -> StoreResult<RecordErasure> {
        Ok(RecordErasure::deleting(record))
    }

    /// What a repeat of the message is answered from, in place of its stored first answer.
    fn answer_without_content(&self, _: MessageId, _answer: &str) -> Option<String> {
        None
    }

    /// The memo of a closed dialogue without what it has copied from messages.
    fn memo_without_content(&self, _memo: &str) -> String {
        String::new()
    }
}

pub enum RecordErasure {
    With(Vec<Effect>),
    /// The record must stay as it is for now. The text says why.
    NotYet(String),
}

impl RecordErasure {
    pub fn deleting(record: &Record) -> Self {
        Self::With(vec![RecordChange::Delete(record.key.clone()).into()])
    }
}

/// Describes messages that hold the text of an original. A refused message is never among them.
#[derive(Clone, Debug)]
pub struct CopySearch {
    pub place: CopyPlace,
    /// The name of those messages.
    pub message: String,
    pub from: Option<String>,
    pub reference: Option<String>,
    /// Texts that must all occur in the bytes of a copy.
    pub containing: Vec<String>,
}

#[derive(Clone, Copy, Debug)]
pub enum CopyPlace {
    InDialogue(DialogueId),
    /// The messages that have the very time of the original, since one post led to them all.
    SamePost,
    /// The messages that follow the original in the journal, and have its TestId or none like it.
    Later,
}

impl CopySearch {
    pub fn new(place: CopyPlace, message: impl Into<String>) -> Self {
        Self {
            place,
            message: message.into(),
            from: None,
            reference: None,
            containing: Vec::new(),
        }
    }
}
