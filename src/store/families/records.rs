//! The records of families, with the fields that find them and the parts that messages contributed.

use std::collections::{BTreeMap, BTreeSet};

use uuid::Uuid;

use crate::model::{
    MessageId, Record, RecordChange, RecordField, RecordKey, RecordPart, RecordPlace, RecordQuery, Records, StoreError,
    StoreResult,
};
use crate::store::Tx;
use crate::store::journal::entries::json_list;
use crate::store::sql::{Conditions, Dialect, Insert, List, Lock, ResultRow, cells};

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
    /// The new keys, by record.
    rekeyed: Vec<(Uuid, String)>,
    saved: BTreeMap<Uuid, (Record, Vec<RecordField>)>,
    /// The documents, by record and message.
    parts: BTreeMap<(Uuid, MessageId), String>,
    deleted_parts: Vec<(Uuid, MessageId)>,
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
            RecordChange::Rekey { from, to } => {
                let Some(mut record) = self.get(&from)? else {
                    return Ok(());
                };
                record.key = to.clone();
                let unwritten = &mut self.unwritten.records;
                if let Some((saved, _)) = unwritten.saved.get_mut(&record.id) {
                    saved.key = to.clone();
                }
                unwritten.rekeyed.push((record.id, to.key.clone()));
                self.known.records.insert(from, None);
                self.known.records.insert(to, Some(record));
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
            RecordChange::DeletePart { record, message } => {
                let unwritten = &mut self.unwritten.records;
                unwritten.parts.remove(&(record, message));
                unwritten.deleted_parts.push((record, message));
            }
        }
        Ok(())
    }

    pub(in crate::store) fn write_records(&mut self, unwritten: UnwrittenRecords) -> StoreResult<()> {
        let UnwrittenRecords {
            deleted,
            rekeyed,
            saved,
            parts,
            deleted_parts,
        } = unwritten;
        if !deleted.is_empty() {
            let ids = List::of(&deleted);
            self.execute("DELETE FROM record_parts WHERE record = ANY(?1)", &[&ids])?;
            self.execute("DELETE FROM record_fields WHERE record = ANY(?1)", &[&ids])?;
            self.execute("DELETE FROM records WHERE id = ANY(?1)", &[&ids])?;
        }
        for (record, key) in &rekeyed {
            self.execute("UPDATE records SET record_key = ?2 WHERE id = ?1", &[record, key])?;
        }
        for (record, message) in &deleted_parts {
            self.execute(
                "DELETE FROM record_parts WHERE record = ?1 AND message = ?2",
                &[record, message],
            )?;
        }
        let record_rows = saved.values().map(|(record, _)| {
            let key = &record.key;
            cells![
                record.id,
                key.kind,
                key.key,
                record.document,
                json_list(&record.viewers)
            ]
        });
        self.insert(&SAVE_RECORDS, record_rows.collect())?;
        self.write_fields(&saved)?;
        let part_rows = parts
            .iter()
            .map(|((record, message), document)| cells![record, message, document]);
        self.insert(&SAVE_PARTS, part_rows.collect())
    }

    /// Replaces only the fields that have changed, since each lies on another page of the table.
    fn write_fields(&mut self, saved: &BTreeMap<Uuid, (Record, Vec<RecordField>)>) -> StoreResult<()> {
        if saved.is_empty() {
            return Ok(());
        }
        let statement = "SELECT record, name, value, position FROM record_fields WHERE record = ANY(?1)";
        let stored = self.all(statement, &[&List::of(saved.keys())], |row| {
            let record: Uuid = row.take()?;
            let field = RecordField {
                name: row.take()?,
                value: row.take()?,
                position: row.take()?,
            };
            Ok((record, field))
        })?;
        let stored: BTreeSet<(Uuid, &RecordField)> = stored.iter().map(|(record, field)| (*record, field)).collect();
        let mut wanted = BTreeSet::new();
        for (record, fields) in saved.values() {
            wanted.extend(fields.iter().map(|field| (record.id, field)));
        }

        // One statement for each name deletes every pair of such a record and such a value, which may be a few more.
        let mut outdated = BTreeMap::<&str, (BTreeSet<Uuid>, BTreeSet<&str>)>::new();
        for (record, field) in stored.difference(&wanted) {
            let (records, values) = outdated.entry(&field.name).or_default();
            records.insert(*record);
            values.insert(&field.value);
        }
        for (name, (records, values)) in &outdated {
            // `|| ''` keeps the planner on the index of the records.
            let statement = "DELETE FROM record_fields WHERE record = ANY(?1) AND name = ?2 AND value || '' = ANY(?3)";
            self.execute(statement, &[&List::of(records), name, &List::of(values)])?;
        }
        let mut rows = Vec::new();
        for (record, fields) in saved.values() {
            for field in fields {
                let was_deleted = outdated.get(field.name.as_str()).is_some_and(|(records, values)| {
                    records.contains(&record.id) && values.contains(field.value.as_str())
                });
                if was_deleted || !stored.contains(&(record.id, field)) {
                    rows.push(cells![
                        record.key.kind,
                        field.name,
                        field.value,
                        field.position,
                        record.id
                    ]);
                }
            }
        }
        self.insert(&ADD_FIELDS, rows)
    }
}

impl Records for Tx<'_> {
    fn get(&mut self, key: &RecordKey) -> StoreResult<Option<Record>> {
        if !self.known.records.contains_key(key) {
            self.fetch_records(&[key])?;
        }
        Ok(self.known.records.get(key).cloned().flatten())
    }

    fn with_id(&mut self, kind: &str, id: Uuid) -> StoreResult<Option<Record>> {
        let statement = format!("SELECT {COLUMNS} FROM records m WHERE m.id = ?1");
        let found = self.first(&statement, &[&id], read_record)?;
        Ok(found.filter(|record| record.key.kind == kind))
    }

    fn record_of_message(&mut self, kind: &str, message: MessageId) -> StoreResult<Option<Record>> {
        let statement =
            format!("SELECT {COLUMNS} FROM record_parts p JOIN records m ON m.id = p.record WHERE p.message = ?1");
        let found = self.all(&statement, &[&message], read_record)?;
        Ok(found.into_iter().find(|record| record.key.kind == kind))
    }

    fn parts_of_messages(&mut self, messages: &[MessageId]) -> StoreResult<Vec<RecordPart>> {
        if messages.is_empty() {
            return Ok(Vec::new());
        }
        let statement = "SELECT record, message, document FROM record_parts WHERE message = ANY(?1)";
        self.all(statement, &[&List::of(messages)], |row| {
            Ok(RecordPart {
                record: row.take()?,
                message: row.take()?,
                document: row.take()?,
            })
        })
    }

    /// Each value gets a query of its own, which the index answers in order. So no more than `limit` rows of each
    /// are read, however many records have that value.
    fn find(&mut self, query: &RecordQuery) -> StoreResult<Vec<(Record, RecordPlace)>> {
        if query.values.is_empty() {
            return Ok(Vec::new());
        }
        let mut conditions = conditions_of(query, self.dialect());
        let order = if query.descending { "DESC" } else { "ASC" };
        let limit = conditions.placeholder(&query.limit);
        let first_rows = format!("ORDER BY position {order}, record {order} LIMIT {limit}");
        let clause = conditions.clause();
        let mut of_each_value = Vec::new();
        for value in &query.values {
            let value = conditions.placeholder(value);
            of_each_value.push(format!(
                "SELECT * FROM (SELECT f.position, f.record FROM record_fields f {clause} AND f.value = {value}
                     {first_rows}) AS of_value"
            ));
        }
        let statement = format!(
            "SELECT {COLUMNS}, p.position FROM ({} {first_rows}) AS p JOIN records m ON m.id = p.record
             ORDER BY p.position {order}, p.record {order}",
            of_each_value.join(" UNION ALL ")
        );
        self.all(&statement, &conditions.params(), |row| {
            let record = read_record(row)?;
            let place = RecordPlace {
                position: row.take()?,
                record: record.id,
            };
            Ok((record, place))
        })
    }

    fn count(&mut self, kind: &str, field: &str, value: &str, most: usize) -> StoreResult<usize> {
        let statement = "SELECT count(*) FROM
            (SELECT 1 FROM record_fields WHERE kind = ?1 AND name = ?2 AND value = ?3 LIMIT ?4) AS counted";
        let count = self.first(statement, &[&kind, &field, &value, &most], |row| row.take())?;
        Ok(count.unwrap_or_default())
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

/// The conditions on field `f`, all but that on its value.
fn conditions_of(query: &RecordQuery, dialect: &Dialect) -> Conditions {
    let mut conditions = Conditions::default();
    conditions.add("f.kind = ?", &query.kind);
    conditions.add("f.name = ?", &query.field);
    let mut lowest = *query.positions.start();
    let mut highest = *query.positions.end();
    if let Some(place) = &query.after {
        let beyond = if query.descending {
            highest = highest.min(place.position);
            "<"
        } else {
            lowest = lowest.max(place.position);
            ">"
        };
        let position = conditions.placeholder(&place.position);
        let record = conditions.placeholder(&place.record);
        conditions.add_plain(&format!("(f.position, f.record) {beyond} ({position}, {record})"));
    }
    conditions.add("f.position >= ?", &lowest);
    conditions.add("f.position <= ?", &highest);
    let viewers = dialect.viewers;
    let is_visible = format!("(SELECT EXISTS ({viewers} WHERE value = ANY(?)) FROM records m WHERE m.id = f.record)");
    conditions.add_view(&is_visible, &query.view);
    conditions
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
