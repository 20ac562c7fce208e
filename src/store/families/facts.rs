//! What a family reads while it settles a message. A batch fetches each kind of fact with one statement.

use std::collections::HashMap;

use crate::model::{
    DeliveryId, DeliveryProgress, DeliveryState, Dialogue, DialogueId, Facts, IdempotencyRecord, MessageId, Needs,
    Outline, Principal, Record, RecordKey, Records, StoreResult, Time,
};
use crate::store::Tx;
use crate::store::journal::latest::KnownLatest;
use crate::store::sql::{List, Lock};

/// A cache of what this transaction has read or written. `None` says that the store has nothing under that key.
#[derive(Default)]
pub struct KnownFacts {
    pub idempotency_records: HashMap<String, Option<IdempotencyRecord>>,
    pub latest: KnownLatest,
    pub dialogues: HashMap<DialogueId, Option<Dialogue>>,
    pub records: HashMap<RecordKey, Option<Record>>,
}

impl Tx<'_> {
    /// Takes the locks of all the work at once, and fetches what it will ask for.
    pub fn prepare_for(&mut self, needs: &[&Needs]) -> StoreResult<()> {
        self.lock(needs.iter().flat_map(|needs| locks_of(needs)))?;
        let keys: Vec<&str> = needs
            .iter()
            .flat_map(|needs| &needs.duplicate_keys)
            .map(String::as_str)
            .collect();
        self.fetch_idempotency_records(&keys)?;
        let subjects: Vec<&str> = needs
            .iter()
            .flat_map(|needs| &needs.subjects)
            .map(String::as_str)
            .collect();
        self.fetch_latest(&subjects)?;
        let dialogues: Vec<DialogueId> = needs.iter().flat_map(|needs| &needs.dialogues).copied().collect();
        self.fetch_dialogues(&dialogues)?;
        let records: Vec<&RecordKey> = needs.iter().flat_map(|needs| &needs.records).collect();
        self.fetch_records(&records)
    }
}

pub fn locks_of(needs: &Needs) -> impl Iterator<Item = Lock> {
    let dialogues = needs.dialogues.iter().map(|id| Lock::dialogue(*id));
    let ordering_keys = needs.ordering_keys.iter().map(|key| Lock::ordering_key(key));
    let records = needs.records.iter().map(Lock::record);
    let named = needs.locks.iter().map(|name| Lock::named(name));
    dialogues.chain(ordering_keys).chain(records).chain(named)
}

impl Facts for Tx<'_> {
    fn now(&self) -> Time {
        self.now
    }

    fn idempotency_record(&mut self, key: &str) -> StoreResult<Option<IdempotencyRecord>> {
        if !self.known.idempotency_records.contains_key(key) {
            self.fetch_idempotency_records(&[key])?;
        }
        Ok(self.known.idempotency_records.get(key).cloned().flatten())
    }

    fn latest(&mut self, subject: &str) -> StoreResult<Option<Outline>> {
        self.read_latest(subject)
    }

    fn dialogue(&mut self, id: DialogueId) -> StoreResult<Option<Dialogue>> {
        if !self.known.dialogues.contains_key(&id) {
            self.fetch_dialogues(&[id])?;
        }
        Ok(self.known.dialogues.get(&id).cloned().flatten())
    }

    fn outline(&mut self, id: MessageId) -> StoreResult<Option<Outline>> {
        self.read_outline_by_id(id)
    }

    fn delivery_state(&mut self, id: DeliveryId) -> StoreResult<Option<DeliveryState>> {
        self.first("SELECT state FROM deliveries WHERE id = ?1", &[&id], |row| row.take())
    }

    fn deliveries_of_messages(&mut self, messages: &[MessageId]) -> StoreResult<Vec<DeliveryProgress>> {
        if messages.is_empty() {
            return Ok(Vec::new());
        }
        let statement = "SELECT d.message, d.state, (SELECT max(attempted_at) FROM attempts WHERE delivery = d.id)
                         FROM deliveries d WHERE d.message = ANY(?1)";
        self.all(statement, &[&List::of(messages)], |row| {
            Ok(DeliveryProgress {
                message: row.take()?,
                state: row.take()?,
                last_attempt_at: row.take()?,
            })
        })
    }

    fn deliveries_on(&mut self, topic: &str) -> StoreResult<Vec<(Principal, DeliveryState)>> {
        let statement = "SELECT recipient, state FROM deliveries WHERE topic = ?1";
        self.all(statement, &[&topic], |row| Ok((row.take()?, row.take()?)))
    }

    fn has_pending_delivery(&mut self, topic: &str) -> StoreResult<bool> {
        // A range instead of an equality keeps the planner off the index of all pending deliveries.
        let statement = "SELECT 1 FROM deliveries WHERE topic = ?1 AND state >= ?2 AND state <= ?2 LIMIT 1";
        self.exists(statement, &[&topic, &DeliveryState::Pending])
    }

    fn records(&mut self) -> &mut dyn Records {
        self
    }
}
