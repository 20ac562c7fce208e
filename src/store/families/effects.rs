//! What a family's verdict changes. Effects wait until a statement could see them, or until the commit, so that a
//! batch writes each table with one statement.

use std::collections::{BTreeMap, BTreeSet};

use super::records::UnwrittenRecords;
use crate::model::{
    DeliveryId, DeliveryState, DialogueId, Effect, Entry, IdempotencyRecord, MessageId, Outgoing, Reminder, StoreResult,
};
use crate::store::Tx;
use crate::store::sql::{Lock, SealedTable};

/// The effects that this transaction has applied, but has not yet sent to the database.
#[derive(Default)]
pub struct UnwrittenEffects {
    has_any: bool,
    pub idempotency_records: Vec<IdempotencyRecord>,
    entries: Vec<Entry>,
    /// For each notification that is withdrawn, the message that withdrew it.
    retracted: BTreeMap<MessageId, MessageId>,
    /// The dialogues that have changed. Their new state is in the cache of facts, `Tx::known`.
    pub dialogues: BTreeSet<DialogueId>,
    outgoing: Vec<Outgoing>,
    withdrawn: Vec<(DeliveryId, DeliveryState)>,
    pub records: UnwrittenRecords,
    reminders: Vec<Reminder>,
}

impl Tx<'_> {
    /// Makes the effects a part of this transaction. Whatever it reads from now on sees them.
    pub fn apply(&mut self, effects: Vec<Effect>) -> StoreResult<()> {
        for effect in effects {
            match effect {
                Effect::Journal(entry) => {
                    self.forget_latest_on_subjects_of(&entry);
                    self.unwritten.entries.push(entry.into_entry());
                }
                Effect::TakeKey(record) => self.take_key(record)?,
                Effect::Open(dialogue) => self.save_dialogue(*dialogue),
                Effect::Close { dialogue, ending } => self.close_dialogue(dialogue, ending)?,
                Effect::Send(outgoing) => self.unwritten.outgoing.push(outgoing),
                Effect::Withdraw { delivery, state } => self.unwritten.withdrawn.push((delivery, state)),
                Effect::Retract { message, by } => {
                    self.forget_all_latest();
                    self.unwritten.retracted.entry(message).or_insert(by);
                }
                Effect::Record(change) => self.change_record(*change)?,
                Effect::Remind(reminder) => self.unwritten.reminders.push(reminder),
            }
            self.unwritten.has_any = true;
        }
        Ok(())
    }

    /// Every transaction writes the tables in this order, and the rows of each in the order of their keys.
    /// So two that want the same rows wait for each other and do not deadlock.
    pub(in crate::store) fn write_effects(&mut self) -> StoreResult<()> {
        if !self.unwritten.has_any {
            return Ok(());
        }
        let unwritten = std::mem::take(&mut self.unwritten);

        // A delivery gets its number under the lock of its ordering key, so those numbers rise in the order of commits.
        let ordering_keys = unwritten
            .outgoing
            .iter()
            .filter_map(|outgoing| outgoing.ordering_key.as_deref());
        self.lock(ordering_keys.map(Lock::ordering_key))?;
        let mut tables = vec![SealedTable::Messages; unwritten.entries.len()];
        tables.extend(unwritten.outgoing.iter().map(|_| SealedTable::Deliveries));
        let numbers = self.take_numbers(&tables)?;
        let (message_numbers, delivery_numbers) = numbers.split_at(unwritten.entries.len());

        self.write_idempotency_records(unwritten.idempotency_records)?;
        self.write_entries(&unwritten.entries, message_numbers)?;
        self.write_withdrawals(&unwritten.retracted)?;
        self.write_dialogues(&unwritten.dialogues)?;
        self.write_deliveries(unwritten.outgoing, delivery_numbers)?;
        self.withdraw_deliveries(&unwritten.withdrawn)?;
        self.write_records(unwritten.records)?;
        self.write_reminders(&unwritten.reminders)
    }
}
