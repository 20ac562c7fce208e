//! The hash chain over directory revisions, journal entries and events.
//!
//! A seal holds a record for each row that it covers: table, number, id and the digest of the row's values. Its link
//! is the digest of the link before it, its time and those records. This is a stored format.

use serde::Serialize;
use uuid::Uuid;

use super::journal::ENTRY;
use super::sql::{Row, Value};
use super::traffic::Counts;
use super::{Store, Tx};
use crate::model::{Hasher, StoreError, Stored, Time};

const ROWS_IN_A_SEAL: i64 = 4096;

/// A table that the chain covers. Its place in [`SOURCES`] names it in a record.
pub(super) struct Source {
    pub noun: &'static str,
    table: &'static str,
    number: &'static str,
    /// An id, if it has one, comes first.
    columns: &'static str,
}

pub(super) const MESSAGES: usize = 1;
pub(super) const SOURCES: [Source; 3] = [
    Source {
        noun: "directory revision",
        table: "revisions",
        number: "revision",
        columns: "author, applied_at, content",
    },
    Source { noun: "message", table: "messages", number: "seq", columns: ENTRY },
    Source { noun: "event", table: "events", number: "seq", columns: "kind, actor, happened_at, detail" },
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Record {
    pub source: u8,
    pub number: i64,
    pub id: [u8; 16],
    pub digest: [u8; 32],
}

/// The newest seal, or what stands before the first.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Head {
    pub seq: i64,
    /// For each source, the last number that is sealed.
    pub last: [i64; 3],
    pub link: [u8; 32],
}

impl Record {
    pub(super) const BYTES: usize = 57;

    fn write(&self, out: &mut Vec<u8>) {
        out.push(self.source);
        [&self.number.to_be_bytes()[..], &self.id, &self.digest]
            .into_iter()
            .for_each(|part| out.extend_from_slice(part));
    }

    pub(super) fn read(bytes: &[u8]) -> Option<Self> {
        let (&source, rest) = bytes.split_first()?;
        let (number, rest) = rest.split_first_chunk()?;
        let (id, digest) = rest.split_first_chunk()?;
        Some(Self { source, number: i64::from_be_bytes(*number), id: *id, digest: digest.try_into().ok()? })
    }

    pub(super) fn name(&self) -> String {
        let noun = SOURCES.get(usize::from(self.source)).map_or("entry", |source| source.noun);
        match Uuid::from_bytes(self.id) {
            id if id.is_nil() => format!("{noun} {}", self.number),
            id => format!("{noun} {id}"),
        }
    }
}

pub(super) fn link(before: &[u8; 32], at: Time, last: &[i64; 3], records: &[u8]) -> [u8; 32] {
    let mut hasher = Hasher::default();
    hasher.add(before);
    [at.timestamp_micros()].iter().chain(last).for_each(|number| hasher.add(&number.to_be_bytes()));
    hasher.add(records);
    hasher.finish()
}

impl Store {
    /// Seals all that was committed before the call. Rows are read and digested outside the writer's turn.
    pub async fn seal(&self) -> Stored<()> {
        loop {
            let read = self.read(|tx| {
                let (head, last, records, more) = tx.unsealed()?;
                Ok((head, last, records, more, tx.count_traffic(head.last[MESSAGES], last[MESSAGES])?))
            });
            let (head, last, records, more, counts) = read.await?;
            if records.is_empty() {
                return Ok(());
            }
            // If another hub was quicker, the rest is found at the next turn of the loop.
            if self.write(move |tx| tx.add_seal(&head, &last, &records, &counts)).await? && !more {
                return Ok(());
            }
        }
    }
}

impl Tx<'_> {
    /// Records what somebody did, for the chain.
    pub fn record_event(&mut self, kind: &str, actor: &str, detail: &impl Serialize) -> Stored<()> {
        self.sql.run(
            "INSERT INTO events (seq, kind, actor, happened_at, detail)
             VALUES ((SELECT coalesce(max(seq), 0) + 1 FROM events), ?1, ?2, ?3, ?4)",
            &[&kind, &actor, &self.now, &serde_json::to_string(detail).map_err(StoreError::new)?],
        )
    }

    pub(super) fn head(&mut self) -> Stored<Head> {
        let statement =
            "SELECT seq, last_revision, last_message, last_event, link FROM seals ORDER BY seq DESC LIMIT 1";
        Ok(self.first(statement, &[], read_head)?.unwrap_or_default())
    }

    /// The records of up to `most` of a source's rows, with numbers after `after` and up to `last`.
    pub(super) fn records(&mut self, source: usize, after: i64, last: i64, most: i64) -> Stored<Vec<Record>> {
        let Source { table, number, columns, .. } = &SOURCES[source];
        let statement = format!(
            "SELECT {number}, {columns} FROM {table} m WHERE {number} > ?1 AND {number} <= ?2 ORDER BY {number} LIMIT ?3"
        );
        let mut records = Vec::new();
        self.sql.visit(&statement, &[&after, &last, &most], &mut |row| {
            if let [Value::Integer(number), values @ ..] = row {
                records.push(record(source as u8, *number, values));
            }
            Ok(())
        })?;
        Ok(records)
    }

    fn unsealed(&mut self) -> Stored<(Head, [i64; 3], Vec<u8>, bool)> {
        let head = self.head()?;
        let (mut last, mut bytes, mut more) = (head.last, Vec::new(), false);
        for (source, last) in last.iter_mut().enumerate() {
            let records = self.records(source, *last, i64::MAX, ROWS_IN_A_SEAL)?;
            records.iter().for_each(|record| record.write(&mut bytes));
            *last = records.last().map_or(*last, |record| record.number);
            more |= records.len() as i64 == ROWS_IN_A_SEAL;
        }
        Ok((head, last, bytes, more))
    }

    /// False if `head` is no longer the head.
    fn add_seal(&mut self, head: &Head, last: &[i64; 3], records: &[u8], counts: &Counts) -> Stored<bool> {
        if self.head()? != *head {
            return Ok(false);
        }
        self.sql.run(
            "INSERT INTO seals (seq, sealed_at, last_revision, last_message, last_event, link, records)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
            &[
                &(head.seq + 1),
                &self.now,
                &last[0],
                &last[1],
                &last[2],
                &link(&head.link, self.now, last, records),
                &records,
            ],
        )?;
        self.add_traffic(counts).map(|()| true)
    }
}

pub(super) fn read_head(row: &mut Row) -> Stored<Head> {
    Ok(Head { seq: row.take()?, last: [row.take()?, row.take()?, row.take()?], link: row.take()? })
}

fn record(source: u8, number: i64, values: &[Value<'_>]) -> Record {
    let mut hasher = Hasher::default();
    for value in values {
        let (kind, bytes): (u8, &[u8]) = match value {
            Value::Null => (b'n', &[]),
            Value::Integer(number) => (b'i', &number.to_be_bytes()),
            Value::Text(text) => (b't', text.as_bytes()),
            Value::Blob(bytes) => (b'b', bytes),
        };
        hasher.add(&[kind]);
        hasher.field(bytes);
    }
    let id = if let Some(Value::Blob(id)) = values.first() { (*id).try_into().unwrap_or_default() } else { [0; 16] };
    Record { source, number, id, digest: hasher.finish() }
}
