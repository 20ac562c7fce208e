//! A record keeps its messages until all of them are due, and then goes with them.

use std::collections::{BTreeMap, HashSet};

use uuid::Uuid;

use super::schedule::{Candidate, Schedule};
use crate::model::{Erasers, MessageId, Needs, Record, RecordErasure, RecordKey, Records, StoreResult};
use crate::store::sql::List;
use crate::store::{ROWS_IN_A_STEP, Store, Tx};

/// A record whose messages were all due, and needed by nothing else, when it was read.
pub(super) struct DueRecord {
    record: Record,
    family: String,
    /// The number and the size of each of its messages.
    pub messages: Vec<(i64, usize)>,
    /// The records that deleting it will change, itself among them.
    keys: Vec<RecordKey>,
}

impl Store {
    pub(super) async fn delete_records(&self, records: Vec<DueRecord>, erasers: Erasers) -> StoreResult<()> {
        let mut records = records.into_iter().peekable();
        while records.peek().is_some() {
            let mut step = Vec::new();
            let mut parts = 0;
            while let Some(due) = records.next_if(|due| parts == 0 || parts + due.messages.len() <= ROWS_IN_A_STEP) {
                parts += due.messages.len();
                step.push(due);
            }
            let needs = Needs {
                records: step.iter().flat_map(|due| due.keys.clone()).collect(),
                ..Needs::default()
            };
            let delete = move |tx: &mut Tx<'_>| step.iter().try_for_each(|due| tx.delete_if_unchanged(due, erasers));
            self.write_step(needs, delete).await?;
        }
        Ok(())
    }
}

impl Tx<'_> {
    /// Drops the messages that a record still needs from the list, and gives the records that go with the others.
    pub(super) fn settle_records_of(
        &mut self,
        messages: &mut Vec<Candidate>,
        schedule: &Schedule,
        erasers: Erasers,
    ) -> StoreResult<Vec<DueRecord>> {
        let mut due = Vec::new();
        let mut needed = HashSet::new();
        for (record, members) in self.records_of(messages)? {
            let member = messages.iter().find(|message| members.contains(&message.id));
            let family = member.map_or("", |member| &member.family);
            match self.due_record(record, family, schedule, erasers)? {
                Some(record) => due.push(record),
                None => needed.extend(members),
            }
        }
        messages.retain(|message| !needed.contains(&message.id));
        Ok(due)
    }

    pub(super) fn keep_without_record(&mut self, messages: &mut Vec<Candidate>) -> StoreResult<()> {
        let in_records: HashSet<MessageId> = self.records_of(messages)?.into_values().flatten().collect();
        messages.retain(|message| !in_records.contains(&message.id));
        Ok(())
    }

    /// Each record that has a part from some of these messages, with those messages.
    pub(super) fn records_of(&mut self, messages: &[Candidate]) -> StoreResult<BTreeMap<Uuid, Vec<MessageId>>> {
        let ids = List::of(messages.iter().map(|message| message.id));
        let statement = "SELECT record, message FROM record_parts WHERE message = ANY(?1)";
        let mut records = BTreeMap::<Uuid, Vec<MessageId>>::new();
        self.for_each(statement, &[&ids], |row| {
            let record = row.take()?;
            records.entry(record).or_default().push(row.take()?);
            Ok(())
        })?;
        Ok(records)
    }

    fn due_record(
        &mut self,
        id: Uuid,
        family: &str,
        schedule: &Schedule,
        erasers: Erasers,
    ) -> StoreResult<Option<DueRecord>> {
        let Some(messages) = self.messages_if_all_due(id, schedule)? else {
            return Ok(None);
        };
        let key = self.first("SELECT kind, record_key FROM records WHERE id = ?1", &[&id], |row| {
            Ok(RecordKey {
                kind: row.take()?,
                key: row.take()?,
            })
        })?;
        let Some(key) = key else { return Ok(None) };
        self.known.records.clear();
        let Some(record) = self.get(&key)? else {
            return Ok(None);
        };
        // This trial shows which records the write transaction has to lock.
        if let RecordErasure::NotYet(_) = erasers(family).delete_record(&record, self)? {
            return Ok(None);
        }
        Ok(Some(DueRecord {
            record,
            family: family.to_owned(),
            messages,
            keys: self.known.records.keys().cloned().collect(),
        }))
    }

    /// It begins with the newest messages, since those are the least likely to be due.
    fn messages_if_all_due(&mut self, record: Uuid, schedule: &Schedule) -> StoreResult<Option<Vec<(i64, usize)>>> {
        let statement = "SELECT m.seq FROM record_parts p JOIN messages m ON m.id = p.message WHERE p.record = ?1
                         ORDER BY p.message DESC";
        let numbers: Vec<i64> = self.all(statement, &[&record], |row| row.take())?;
        let mut sized = Vec::new();
        for some in numbers.chunks(ROWS_IN_A_STEP) {
            let messages = self.candidates(some)?;
            let are_due = messages.iter().all(|message| schedule.is_due(message));
            if !are_due || !self.needs_of(&messages)?.is_empty() {
                return Ok(None);
            }
            sized.extend(messages.iter().map(|message| (message.number, message.size)));
        }
        Ok(Some(sized))
    }

    /// A record that has changed may have a new message, so it stays, and keeps its old ones too.
    fn delete_if_unchanged(&mut self, due: &DueRecord, erasers: Erasers) -> StoreResult<()> {
        if self.get(&due.record.key)?.as_ref() != Some(&due.record) {
            return Ok(());
        }
        let statement = "SELECT count(*) FROM record_parts WHERE record = ?1";
        if self.first(statement, &[&due.record.id], |row| row.take())? != Some(due.messages.len()) {
            return Ok(());
        }
        match erasers(&due.family).delete_record(&due.record, self)? {
            RecordErasure::With(effects) => self.apply(effects),
            RecordErasure::NotYet(_) => Ok(()),
        }
    }
}
