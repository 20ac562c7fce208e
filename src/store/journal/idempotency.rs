//! Duplicate keys, each with the digests of its first message and the answer that it got.
//!
//! A unique index holds each key. If two transactions both find a key free, the index fails the later one, which
//! then runs again and finds the key taken.

use crate::model::{IdempotencyRecord, StoreError, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Insert, List, cells};

const INSERT: Insert<'_> = Insert {
    table: "idempotency_records",
    columns: &["duplicate_key", "message", "taken_at", "content", "exact", "answer"],
    on_conflict: "",
};

impl Tx<'_> {
    pub(in crate::store) fn fetch_idempotency_records(&mut self, keys: &[&str]) -> StoreResult<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let statement = "SELECT duplicate_key, message, taken_at, content, exact, answer FROM idempotency_records
                         WHERE duplicate_key = ANY(?1)";
        let found = self.all(statement, &[&List::of(keys)], |row| {
            Ok(IdempotencyRecord {
                key: row.take()?,
                message: row.take()?,
                at: row.take()?,
                content: row.take()?,
                exact: row.take()?,
                answer: row.take()?,
            })
        })?;
        let known = &mut self.known.idempotency_records;
        known.extend(keys.iter().map(|&key| (key.to_owned(), None)));
        known.extend(found.into_iter().map(|record| (record.key.clone(), Some(record))));
        Ok(())
    }

    pub(in crate::store) fn take_key(&mut self, record: IdempotencyRecord) -> StoreResult<()> {
        let before = self
            .known
            .idempotency_records
            .insert(record.key.clone(), Some(record.clone()));
        if let Some(Some(first)) = before {
            return Err(StoreError::internal(format!(
                "message {} has taken this duplicate key",
                first.message
            )));
        }
        self.unwritten.idempotency_records.push(record);
        Ok(())
    }

    pub(in crate::store) fn write_idempotency_records(
        &mut self,
        mut records: Vec<IdempotencyRecord>,
    ) -> StoreResult<()> {
        // Two transactions that want the same keys insert them in one order, and so do not deadlock.
        records.sort_unstable_by(|one, other| one.key.cmp(&other.key));
        let rows = records.iter().map(|record| {
            cells![
                record.key,
                record.message,
                record.at,
                record.content,
                record.exact,
                record.answer
            ]
        });
        self.insert(&INSERT, rows.collect())
    }
}
