//! The records of families, with the fields that find them and the parts that messages contributed.

use std::collections::BTreeMap;

use uuid::Uuid;

use crate::model::{
    MessageId, Record, RecordChange, RecordField, RecordKey, RecordPart, RecordPlace, RecordQuery, Records, StoreError,
    StoreResult,
};
use crate::store::Tx;
use crate::store::journal::entries::json_list;
use crate::store::sql::{Conditions, Insert, List, Lock, ResultRow, cells};

const COLUMNS: &str = "m.id, m.kind, m.record_key, m.document, m.viewers";

const SAVE_RECORDS: Insert<'_> = Insert {
    table: "records",
    columns: &["id", "kind", "record_key", "document", "viewers"],
    on_conflict: "ON CONFLICT (id) DO UPDATE SET document = excluded.document, viewers = excluded.viewers",
};
const ADD_FIELDS: Insert<'_> = Insert {
    table: "record_fields",
    columns: &["kind", "name", "value", "position", "record"],
    on_conflict: "ON CONFLICT DO NOTHING",
};
const SAVE_PARTS: Insert<'_> = Insert {
    table: "record_parts",
    columns: &["record", "message", "document"],
    on_conflict: "ON CONFLICT (record, message) DO UPDATE SET document = excluded.document",
};

#[derive(Default)]
pub struct UnwrittenRecords {
    deleted: Vec<Uuid>,
    saved: BTreeMap<Uuid, (Record, Vec<RecordField>)>,
    /// The documents, by record and message.
    parts: BTreeMap<(Uuid, MessageId), String>,
}

impl Tx<'_> {
    /// Locks the keys first, also those that have no record yet, so that two messages never both start from
    /// the same state of a record.
    pub(in crate::store) fn fetch_records(&mut self, keys: &[&RecordKey]) -> StoreResult<()> {
        self.lock(keys.iter().map(|key| Lock::record(key)))?;
        let mut by_kind = BTreeMap::<&str, Vec<&str>>::new();
        for key in keys {
            by_kind.entry(&key.kind).or_default().push(&key.key);
        }
        let mut found = Vec::new();
        for (kind, keys) in by_kind {
            let statement = format!("SELECT {COLUMNS} FROM records m WHERE m.kind = ?1 AND m.record_key = ANY(?2)");
            found.extend(self.all(&statement, &[&kind, &List::of(keys)], read_record)?);
        }
        self.known.records.extend(keys.iter().map(|&key| (key.clone(), None)));
        self.known
            .records
            .extend(found.into_iter().map(|record| (record.key.clone(), Some(record))));
        Ok(())
    }

    pub(in crate::store) fn change_record(&mut self, change: RecordChange) -> StoreResult<()> {
        match change {
            RecordChange::Save(record, fields) => {
                if self.get(&record.key)?.is_some_and(|stored| stored.id != record.id) {
                    return Err(StoreError::internal(format!(
                        "record {} has the key of another",
                        record.id
                    )));
                }
                self.known.records.insert(record.key.clone(), Some(record.clone()));
                self.unwritten.records.saved.insert(record.id, (record, fields));
            }
            RecordChange::Delete(key) => {
                let Some(record) = self.get(&key)? else { return Ok(()) };
                self.known.records.insert(key, None);
                let unwritten = &mut self.unwritten.records;
                unwritten.saved.remove(&record.id);
                unwritten.parts.retain(|(of_record, _), _| *of_record != record.id);
                unwritten.deleted.push(record.id);
            }
            RecordChange::SavePart(part) => {
                self.unwritten
                    .records
                    .parts
                    .insert((part.record, part.message), part.document);
            }
        }
        Ok(())
    }

    pub(in crate::store) fn write_records(&mut self, unwritten: UnwrittenRecords) -> StoreResult<()> {
        let UnwrittenRecords { deleted, saved, parts } = unwritten;
        if !deleted.is_empty() {
            let ids = List::of(&deleted);
            self.execute("DELETE FROM record_parts WHERE record = ANY(?1)", &[&ids])?;
            self.execute("DELETE FROM record_fields WHERE record = ANY(?1)", &[&ids])?;
            self.execute("DELETE FROM records WHERE id = ANY(?1)", &[&ids])?;
        }
        if !saved.is_empty() {
            self.execute(
                "DELETE FROM record_fields WHERE record = ANY(?1)",
                &[&List::of(saved.keys())],
            )?;
        }
        let mut record_rows = Vec::new();
        let mut field_rows = Vec::new();
        for (record, fields) in saved.values() {
            let key = &record.key;
            record_rows.push(cells![
                record.id,
                key.kind,
                key.key,
                record.document,
                json_list(&record.viewers)
            ]);
            for field in fields {
                field_rows.push(cells![key.kind, field.name, field.value, field.position, record.id]);
            }
        }
        self.insert(&SAVE_RECORDS, record_rows)?;
        self.insert(&ADD_FIELDS, field_rows)?;
        let part_rows = parts
            .iter()
            .map(|((record, message), document)| cells![record, message, document]);
        self.insert(&SAVE_PARTS, part_rows.collect())
    }
}

impl Records for Tx<'_> {
    fn get(&mut self, key: &RecordKey) -> StoreResult<Option<Record>> {
        if !self.known.records.contains_key(key) {
            self.fetch_records(&[key])?;
        }
        Ok(self.known.records.get(key).cloned().flatten())
    }

    fn find(&mut self, query: &RecordQuery) -> StoreResult<Vec<(Record, RecordPlace)>> {
        let mut conditions = Conditions::default();
        conditions.add("f.kind = ?", &query.kind);
        conditions.add("f.name = ?", &query.field);
        // With an equality, the database can also seek the first position instead of walking to it.
        if query.values.start() == query.values.end() {
            conditions.add("f.value = ?", query.values.start());
        } else {
            conditions.add("f.value >= ?", query.values.start());
            conditions.add("f.value <= ?", query.values.end());
        }
        conditions.add("f.position >= ?", query.positions.start());
        conditions.add("f.position <= ?", query.positions.end());
        let (beyond, order) = if query.descending { ("<", "DESC") } else { (">", "ASC") };
        if let Some(place) = &query.after {
            let value = conditions.placeholder(&place.value);
            let position = conditions.placeholder(&place.position);
            let record = conditions.placeholder(&place.record);
            conditions.add_plain(&format!(
                "(f.value, f.position, f.record) {beyond} ({value}, {position}, {record})"
            ));
        }
        let viewers = self.dialect().viewers;
        conditions.add_view(&format!("EXISTS ({viewers} WHERE value = ANY(?))"), &query.view);
        let limit = conditions.placeholder(&query.limit);
        let statement = format!(
            "SELECT {COLUMNS}, f.value, f.position FROM record_fields f JOIN records m ON m.id = f.record {}
             ORDER BY f.value {order}, f.position {order}, f.record {order} LIMIT {limit}",
            conditions.clause()
        );
        self.all(&statement, &conditions.params(), |row| {
            let record = read_record(row)?;
            let place = RecordPlace {
                value: row.take()?,
                position: row.take()?,
                record: record.id,
            };
            Ok((record, place))
        })
    }

    fn parts(&mut self, record: Uuid, after: Option<MessageId>, limit: usize) -> StoreResult<Vec<RecordPart>> {
        let statement =
            "SELECT message, document FROM record_parts WHERE record = ?1 AND message > ?2 ORDER BY message LIMIT ?3";
        self.all(statement, &[&record, &after.unwrap_or_default(), &limit], |row| {
            Ok(RecordPart {
                record,
                message: row.take()?,
                document: row.take()?,
            })
        })
    }

    fn lock(&mut self, name: &str) -> StoreResult<()> {
        Tx::lock(self, [Lock::named(name)])
    }
}

fn read_record(row: &mut ResultRow<'_>) -> StoreResult<Record> {
    Ok(Record {
        id: row.take()?,
        key: RecordKey {
            kind: row.take()?,
            key: row.take()?,
        },
        document: row.take()?,
        viewers: row.take_list()?,
    })
}
