//! Reads a call's parts: to merge it again after a withdrawal, to show its history, and for its extras.

use std::collections::BTreeSet;

use super::call::{Call, LoadedExtras, Part};
use super::fields::Block;
use crate::model::{Effect, MessageId, RecordChange, Records, StoreResult, Versioned};

/// A part can be as large as a message, so only a few are in memory at once.
const PARTS_AT_ONCE: usize = 16;
/// A batch of withdrawals that each read a history of this size still takes only milliseconds.
const LARGEST_QUICK_HISTORY: usize = 16 * 1024;

/// The call that a message is merged into, as it stood when it was found.
pub fn call_of(message: MessageId, records: &mut dyn Records) -> StoreResult<Option<Call>> {
    let record = records.record_of_message(super::index::KIND, message)?;
    record.as_ref().map(Call::of_record).transpose()
}

pub fn visit_parts(call: &Call, records: &mut dyn Records, mut visitor: impl FnMut(Part)) -> StoreResult<()> {
    let mut after = None;
    loop {
        let parts = records.parts(call.id, after, PARTS_AT_ONCE)?;
        for part in &parts {
            after = Some(part.message);
            visitor(Part::from_stored(&part.document)?);
        }
        if parts.len() < PARTS_AT_ONCE {
            return Ok(());
        }
    }
}

impl Call {
    /// Whether [`Self::without`] may run inside a write transaction.
    pub fn is_quick_to_merge_again(&self) -> bool {
        self.history_bytes <= LARGEST_QUICK_HISTORY
    }

    /// The call's next revision, merged from all its messages but one.
    pub fn without(&self, withdrawn: MessageId, records: &mut dyn Records) -> StoreResult<Self> {
        let mut merged = Self::new(self.id, self.key.clone());
        merged.revision = self.revision + 1;
        merged.counted.clone_from(&self.counted);
        visit_parts(self, records, |part| {
            if part.source.message != withdrawn {
                merged.merge(&part.source, &part.statement);
            }
        })?;
        Ok(merged)
    }

    pub fn is_next_revision_of(&self, earlier: &Self) -> bool {
        self.id == earlier.id && self.revision == earlier.revision + 1
    }

    /// Stores the result of [`Self::without`].
    pub fn save_without(&self, withdrawn: MessageId) -> StoreResult<Vec<Effect>> {
        if self.latest().is_none() {
            return Ok(vec![RecordChange::Delete(self.key.record_key()).into()]);
        }
        let delete_part = RecordChange::DeletePart {
            record: self.id,
            message: withdrawn,
        };
        Ok(vec![self.save()?, delete_part.into()])
    }
}

/// Collects the messages whose extras an answer shows, as long as they fit.
pub struct WantedExtras {
    messages: BTreeSet<MessageId>,
    room: usize,
}

impl WantedExtras {
    pub fn within(room: usize) -> Self {
        Self {
            messages: BTreeSet::new(),
            room,
        }
    }

    /// Takes so many bytes from the room. Gives false if they are not there.
    pub fn spend(&mut self, bytes: usize) -> bool {
        let Some(left) = self.room.checked_sub(bytes) else {
            return false;
        };
        self.room = left;
        true
    }

    /// Gives false if the extras of some block did not fit.
    pub fn add(&mut self, call: &Call, blocks: &[Block]) -> bool {
        let mut all_fit = true;
        for source in blocks.iter().filter_map(|block| call.source_of_extras(*block)) {
            if self.messages.contains(&source.message) {
                continue;
            }
            if self.spend(source.extra_bytes) {
                self.messages.insert(source.message);
            } else {
                all_fit = false;
            }
        }
        all_fit
    }

    pub fn load(self, records: &mut dyn Records) -> StoreResult<LoadedExtras> {
        let messages: Vec<MessageId> = self.messages.into_iter().collect();
        let mut loaded = LoadedExtras::default();
        for part in records.parts_of_messages(&messages)? {
            let statement = Part::from_stored(&part.document)?.statement;
            loaded.0.insert(part.message, statement.extras);
        }
        Ok(loaded)
    }
}
