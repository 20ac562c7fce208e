//! The digests of messages and deliveries, whose content can be erased. All of it is a stored format.
//!
//! Such a row's digest is made of two parts: the digest of the columns that always stay, and the digests of its
//! content. An erasure calls [`Tx::keep_content_digests`] before it blanks the content. The row then still gives the
//! digest and the leaf with which it was sealed, so its proof holds, and a change to what stays is still found.

use std::collections::HashMap;

use bytes::Bytes;

use super::format::{SealedRow, add_value, id_in};
use crate::model::evidence::{Hash, Leaf, PublicFacts, salted};
use crate::model::{Hasher, MessageId, StoreResult, Time, sha256};
use crate::store::Tx;
use crate::store::sql::{CellRef, Insert, List, ResultRow, SealedTable, cells};

/// How a table's columns are divided, apart from `body`, which is always content.
struct Columns {
    /// These stay after an erasure. The id comes first, and a message's public facts follow it.
    lasting: &'static [&'static str],
    /// An erasure blanks these, but for the first two. See [`are_blank`].
    details: &'static [&'static str],
}

const OF_MESSAGES: Columns = Columns {
    lasting: &[
        "id",
        "message",
        "sender",
        "originator",
        "received_at",
        "outcome",
        "rule",
        "cut_short",
        "family",
        "direction",
        "recipient",
        "reference",
        "status",
        "dialogue",
        "test_id",
        "layout",
        "directory_revision",
        "caller",
        "owner",
        "audience",
        "viewers",
        "door",
        "caller_address",
    ],
    details: &[
        "checks",
        "erased_at",
        "charset",
        "warnings",
        "imo",
        "mmsi",
        "ship_name",
        "call_sign",
        "port",
        "terms",
        "inflated_size",
    ],
};

const OF_DELIVERIES: Columns = Columns {
    lasting: &[
        "id",
        "message",
        "family",
        "recipient",
        "route",
        "ordering_key",
        "created_at",
        "headers",
    ],
    details: &["inflated_size"],
};

const KEEP_DIGESTS: Insert<'_> = Insert {
    table: "erased_digests",
    columns: &["source", "number", "details", "body", "body_size"],
    on_conflict: "ON CONFLICT DO NOTHING",
};

/// All that is left of a row's content after an erasure.
#[derive(Clone, Copy)]
struct ContentDigests {
    details: Hash,
    body: Hash,
    body_size: u64,
}

/// A row as the store has it now.
pub(super) struct StoredRow {
    /// What a seal says about such a row.
    pub record: SealedRow,
    /// Only a message has these.
    facts: Option<PublicFacts>,
    /// Whether the digests of its content are those that an erasure has kept.
    pub is_erased: bool,
}

impl StoredRow {
    /// A message's leaf, under the salt of its seal. No other row has one of its own.
    pub fn leaf(&self, salt: &Hash) -> Option<Leaf> {
        Some(Leaf::Message {
            facts: self.facts.clone()?,
            entry: salted(salt, &self.record.digest),
        })
    }
}

/// A row of an erasable table, before the parts of its digest are joined.
struct RowParts {
    number: i64,
    id: [u8; 16],
    lasting: Hash,
    content: ContentDigests,
    is_blank: bool,
    facts: Option<PublicFacts>,
}

impl Tx<'_> {
    /// An erasure must call this before it blanks these messages or deliveries, in the same transaction.
    /// It changes nothing for a row that is erased already.
    pub(in crate::store) fn keep_content_digests(&mut self, table: SealedTable, numbers: &[i64]) -> StoreResult<()> {
        let Some(columns) = columns_of(table) else {
            return Ok(());
        };
        let mut rows = Vec::new();
        for RowParts { number, content, .. } in self.row_parts(table, columns, numbers)? {
            rows.push(cells![
                table.code(),
                number,
                content.details,
                content.body,
                content.body_size
            ]);
        }
        self.insert(&KEEP_DIGESTS, rows)
    }

    /// For rows that are pruned.
    pub(in crate::store) fn forget_content_digests(&mut self, table: SealedTable, numbers: &[i64]) -> StoreResult<()> {
        let statement = "DELETE FROM erased_digests WHERE source = ?1 AND number = ANY(?2)";
        self.execute(statement, &[&table.code(), &List::of(numbers)])
    }

    /// Those of the numbered rows of any sealed table that exist, in the order of their numbers.
    pub(super) fn stored_rows(&mut self, table: SealedTable, numbers: &[i64]) -> StoreResult<Vec<StoredRow>> {
        let Some(columns) = columns_of(table) else {
            let whole = |record| StoredRow {
                record,
                facts: None,
                is_erased: false,
            };
            return Ok(self.digest_rows(table, numbers)?.into_iter().map(whole).collect());
        };
        let rows = self.row_parts(table, columns, numbers)?;
        let blank: Vec<i64> = rows.iter().filter(|row| row.is_blank).map(|row| row.number).collect();
        let kept = self.kept_digests(table, &blank)?;
        let join = |row: RowParts| {
            let kept = kept.get(&row.number).copied();
            row.joined(table, kept)
        };
        Ok(rows.into_iter().map(join).collect())
    }

    fn row_parts(&mut self, table: SealedTable, columns: &Columns, numbers: &[i64]) -> StoreResult<Vec<RowParts>> {
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let names = [columns.lasting, columns.details].concat().join(", ");
        let statement = format!(
            "SELECT seq, body, inflated_size, {names} FROM {} WHERE seq = ANY(?1) ORDER BY seq",
            table.name()
        );
        self.all(&statement, &[&List::of(numbers)], |row| {
            let number = row.take()?;
            let (body, values) = row.rest().split_at(2);
            let (lasting, details) = values.split_at(columns.lasting.len());
            let original = original_of_compressed_message(table, body);
            let body = original.as_deref().map_or(body[0], CellRef::Blob);
            Ok(RowParts::of(table, number, body, lasting, details))
        })
    }

    /// Digests that cannot be read are left out, so that their row counts as changed.
    fn kept_digests(&mut self, table: SealedTable, numbers: &[i64]) -> StoreResult<HashMap<i64, ContentDigests>> {
        if numbers.is_empty() {
            return Ok(HashMap::new());
        }
        let statement = "SELECT number, details, body, body_size FROM erased_digests
                         WHERE source = ?1 AND number = ANY(?2)";
        let read = |row: &mut ResultRow<'_>| -> StoreResult<(i64, ContentDigests)> {
            let number = row.take()?;
            let digests = ContentDigests {
                details: row.take()?,
                body: row.take()?,
                body_size: row.take()?,
            };
            Ok((number, digests))
        };
        let found = self.all(
            statement,
            &[&table.code(), &List::of(numbers)],
            |row| Ok(read(row).ok()),
        )?;
        Ok(found.into_iter().flatten().collect())
    }
}

/// A proof names the bytes that were received, however they are stored. Any other body is digested as it is stored:
/// that of a delivery, and one that is too damaged to be inflated.
fn original_of_compressed_message(table: SealedTable, body_and_size: &[CellRef<'_>]) -> Option<Bytes> {
    let is_compressed = matches!(body_and_size, [_, CellRef::Integer(_)]);
    if table != SealedTable::Messages || !is_compressed {
        return None;
    }
    ResultRow::new(body_and_size).take_message_bytes().ok()?
}

fn columns_of(table: SealedTable) -> Option<&'static Columns> {
    match table {
        SealedTable::Messages => Some(&OF_MESSAGES),
        SealedTable::Deliveries => Some(&OF_DELIVERIES),
        SealedTable::Revisions | SealedTable::Events => None,
    }
}

impl RowParts {
    fn of(
        table: SealedTable,
        number: i64,
        body: CellRef<'_>,
        lasting: &[CellRef<'_>],
        details: &[CellRef<'_>],
    ) -> Self {
        let bytes = match body {
            CellRef::Blob(bytes) => bytes,
            CellRef::Text(text) => text.as_bytes(),
            _ => &[],
        };
        // A delivery without a body sends its message's, which is not the same as sending nothing.
        let has_body = CellRef::Integer(i64::from(matches!(body, CellRef::Blob(_))));
        let content = ContentDigests {
            details: digest_of(details.iter().chain([&has_body])),
            body: sha256(bytes),
            body_size: bytes.len() as u64,
        };
        Self {
            number,
            id: id_in(lasting),
            lasting: digest_of(lasting),
            content,
            is_blank: bytes.is_empty() && are_blank(details),
            facts: (table == SealedTable::Messages).then(|| public_facts(lasting, &content)),
        }
    }

    fn joined(mut self, table: SealedTable, kept: Option<ContentDigests>) -> StoredRow {
        let content = kept.unwrap_or(self.content);
        if let Some(facts) = &mut self.facts {
            facts.sha256 = content.body;
            facts.size = content.body_size;
        }
        let size = content.body_size.to_be_bytes();
        let parts: [&[u8]; 4] = [&self.lasting, &content.details, &content.body, &size];
        StoredRow {
            record: SealedRow {
                table,
                number: self.number,
                id: self.id,
                digest: sha256(&parts.concat()),
            },
            facts: self.facts,
            is_erased: kept.is_some(),
        }
    }
}

/// Whether the details are as an erasure leaves them: it keeps the results of the checks, and notes its time.
fn are_blank(details: &[CellRef<'_>]) -> bool {
    let is_null = |value: &CellRef<'_>| matches!(value, CellRef::Null);
    match details {
        [_checks, erased_at, rest @ ..] => !is_null(erased_at) && rest.iter().all(is_null),
        _ => true,
    }
}

fn digest_of<'a, 'b: 'a>(values: impl IntoIterator<Item = &'a CellRef<'b>>) -> Hash {
    let mut hasher = Hasher::default();
    for value in values {
        add_value(&mut hasher, value);
    }
    hasher.finish()
}

/// A value of the wrong kind counts as absent, so that one damaged row cannot stop the sealer.
fn public_facts(lasting: &[CellRef<'_>], content: &ContentDigests) -> PublicFacts {
    let mut row = ResultRow::new(lasting);
    PublicFacts {
        id: row.take::<MessageId>().unwrap_or_default(),
        name: row.take().unwrap_or_default(),
        sender: row.take().unwrap_or_default(),
        originator: row.take().unwrap_or_default(),
        time: row.take::<Time>().unwrap_or_default(),
        outcome: row.take().unwrap_or_default(),
        rule: row.take().unwrap_or_default(),
        cut_short: row.take().unwrap_or_default(),
        sha256: content.body,
        size: content.body_size,
    }
}
