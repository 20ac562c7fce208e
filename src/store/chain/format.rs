//! The hash chain over directory revisions, journal entries, events and deliveries. All of it is a stored format.
//!
//! A seal holds a record for each row that it covers: table, number, id and the digest of the row's values. Its link
//! is the digest of the link before it, its time, the highest numbers so far, and those records.
//!
//! This file digests a row as a whole. That is how revisions and events are sealed, and how release 0.1 sealed
//! messages. [`super::erasable`] has the digests of today's messages and deliveries.

use uuid::Uuid;

use crate::model::{Hasher, StoreResult, Time};
use crate::store::Tx;
use crate::store::sql::{CellRef, List, ResultRow, SealedTable};

/// The columns that a digest covers, in this order. An id, if the table has one, comes first.
fn sealed_columns(table: SealedTable) -> &'static str {
    match table {
        SealedTable::Revisions => "author, applied_at, content",
        SealedTable::Messages => {
            "id, family, direction, message, sender, originator, recipient, reference, outcome, rule, status, dialogue,
             test_id, imo, mmsi, layout, received_at, directory_revision, caller, owner, audience, door, checks, body,
             charset, cut_short"
        }
        SealedTable::Events => "kind, actor, happened_at, detail",
        // No release has sealed a delivery as a whole.
        SealedTable::Deliveries => "id",
    }
}

/// Columns that later formats added. One counts only where it is not NULL, so an older row keeps its digest.
fn added_columns(table: SealedTable) -> &'static [&'static str] {
    if table == SealedTable::Events {
        // Its column `message` only repeats a part of the detail, for the index.
        &["employer"]
    } else {
        &[]
    }
}

/// What a seal says about one row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::store) struct SealedRow {
    pub table: SealedTable,
    pub number: i64,
    pub id: [u8; 16],
    pub digest: [u8; 32],
}

impl SealedRow {
    pub(in crate::store) const BYTES: usize = 57;

    pub(in crate::store) fn write(&self, out: &mut Vec<u8>) {
        out.push(self.table as u8);
        out.extend_from_slice(&self.number.to_be_bytes());
        out.extend_from_slice(&self.id);
        out.extend_from_slice(&self.digest);
    }

    pub(in crate::store) fn read(bytes: &[u8]) -> Option<Self> {
        let (&table, rest) = bytes.split_first()?;
        let (number, rest) = rest.split_first_chunk()?;
        let (id, digest) = rest.split_first_chunk()?;
        Some(Self {
            table: *SealedTable::ALL.get(usize::from(table))?,
            number: i64::from_be_bytes(*number),
            id: *id,
            digest: digest.try_into().ok()?,
        })
    }

    /// The records of a seal, in the order of their tables and numbers.
    pub(in crate::store) fn all_in(records: &[u8]) -> impl Iterator<Item = Self> {
        records.chunks(Self::BYTES).filter_map(Self::read)
    }

    /// The records of a seal's messages, which is also the order of their leaves.
    pub(in crate::store) fn messages_in(records: &[u8]) -> Vec<Self> {
        let all = Self::all_in(records);
        all.filter(|row| row.table == SealedTable::Messages).collect()
    }

    pub(in crate::store) fn name(&self) -> String {
        let noun = match self.table {
            SealedTable::Revisions => "directory revision",
            SealedTable::Messages => "message",
            SealedTable::Events => "event",
            SealedTable::Deliveries => "delivery",
        };
        match Uuid::from_bytes(self.id) {
            id if id.is_nil() => format!("{noun} {}", self.number),
            id => format!("{noun} {id}"),
        }
    }
}

/// The newest seal, or what stands before the first.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::store) struct Head {
    pub seq: i64,
    /// For each table, the highest number that is sealed. A row with a lower one may still commit.
    pub highest: [i64; 4],
    pub link: [u8; 32],
}

impl Head {
    pub(in crate::store) const COLUMNS: &str = "seq, last_revision, last_message, last_event, last_delivery, link";

    pub(in crate::store) fn read(row: &mut ResultRow<'_>) -> StoreResult<Self> {
        Ok(Self {
            seq: row.take()?,
            highest: [row.take()?, row.take()?, row.take()?, row.take()?],
            link: row.take()?,
        })
    }
}

pub(in crate::store) fn link(before: &[u8; 32], sealed_at: Time, highest: &[i64; 4], records: &[u8]) -> [u8; 32] {
    let mut hasher = Hasher::default();
    hasher.add(before);
    hasher.add(&sealed_at.timestamp_micros().to_be_bytes());
    // Format 1 sealed no deliveries, and the link has stayed as it was.
    for table in [SealedTable::Revisions, SealedTable::Messages, SealedTable::Events] {
        hasher.add(&highest[table as usize].to_be_bytes());
    }
    hasher.add(records);
    hasher.finish()
}

impl Tx<'_> {
    pub(in crate::store) fn head(&mut self) -> StoreResult<Head> {
        let statement = format!("SELECT {} FROM seals ORDER BY seq DESC LIMIT 1", Head::COLUMNS);
        Ok(self.first(&statement, &[], Head::read)?.unwrap_or_default())
    }

    /// What a seal would say now about those of the numbered rows that exist, in the order of their numbers.
    pub(in crate::store) fn digest_rows(&mut self, table: SealedTable, numbers: &[i64]) -> StoreResult<Vec<SealedRow>> {
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let number = table.number_column();
        let columns = [&[number, sealed_columns(table)], added_columns(table)]
            .concat()
            .join(", ");
        let statement = format!(
            "SELECT {columns} FROM {} WHERE {number} = ANY(?1) ORDER BY {number}",
            table.name()
        );
        self.all(&statement, &[&List::of(numbers)], |row| {
            let number = row.take()?;
            Ok(digest_row(table, number, row.rest()))
        })
    }
}

fn digest_row(table: SealedTable, number: i64, values: &[CellRef<'_>]) -> SealedRow {
    let added_names = added_columns(table);
    let (original, added) = values.split_at(values.len() - added_names.len());
    let mut hasher = Hasher::default();
    for value in original {
        add_value(&mut hasher, value);
    }
    for (name, value) in added_names.iter().zip(added) {
        if !matches!(value, CellRef::Null) {
            hasher.field(name.as_bytes());
            add_value(&mut hasher, value);
        }
    }
    SealedRow {
        table,
        number,
        id: id_in(values),
        digest: hasher.finish(),
    }
}

/// Gives zeros for a row that has no id.
pub(super) fn id_in(values: &[CellRef<'_>]) -> [u8; 16] {
    match values.first() {
        Some(CellRef::Blob(id)) => (*id).try_into().unwrap_or_default(),
        _ => [0; 16],
    }
}

pub(super) fn add_value(hasher: &mut Hasher, value: &CellRef<'_>) {
    let (kind, bytes): (u8, &[u8]) = match value {
        CellRef::Null | CellRef::List(_) => (b'n', &[]),
        CellRef::Integer(number) => (b'i', &number.to_be_bytes()),
        CellRef::Text(text) => (b't', text.as_bytes()),
        CellRef::Blob(bytes) => (b'b', bytes),
    };
    hasher.add(&[kind]);
    hasher.field(bytes);
}
