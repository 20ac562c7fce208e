//! Follows the hash chain from its start, compares every row with its record, and looks for rows that have none.

use bytes::Bytes;
use serde::Serialize;

use super::format::{Head, SealedRow, link};
use super::number_set::NumberSet;
use crate::model::{StoreResult, Time};
use crate::store::sql::{ResultRow, SealedTable};
use crate::store::{Store, Tx};

const NUMBERS_AT_ONCE: usize = 20_000;

#[derive(Default, Serialize)]
pub struct Verification {
    /// The first thing that is wrong.
    pub fault: Option<String>,
    /// The last link that was verified.
    pub head: Option<String>,
    /// Messages, revisions and events. The next two count the same kinds.
    pub entries: u64,
    pub pruned: u64,
    /// Rows that wait for the sealer, which nothing vouches for yet.
    pub unsealed: u64,
    pub deliveries: u64,
}

/// How far a verification has come along the chain, and what it has seen.
#[derive(Default)]
struct Walk {
    head: Head,
    found: Verification,
    /// A head that was noted earlier, until the walk has passed it.
    expected: Option<[u8; 32]>,
    /// For each table, the numbers in the seals so far.
    sealed: [NumberSet; 4],
    /// For each table, the numbers that prunings have recorded.
    pruned: [NumberSet; 4],
}

impl Store {
    /// Works beside a running hub, in short transactions. `expected` is a head that was noted earlier.
    pub async fn verify(&self, expected: Option<[u8; 32]>) -> StoreResult<Verification> {
        let start = Walk {
            expected,
            ..Walk::default()
        };
        let mut walk = self.follow_seals(start).await?;
        for table in SealedTable::ALL {
            walk = self.find_inserted(walk, table).await?;
        }
        let mut found = walk.found;
        found.head = (walk.head.seq > 0).then(|| hex::encode(walk.head.link));
        if found.fault.is_none() {
            // A hub may have sealed more since the walk, and this head does not vouch for that either.
            let count =
                move |tx: &mut Tx<'_>| Ok(tx.count_unsealed()?.unsigned_abs() + tx.count_sealed_after(&walk.head)?);
            found.unsealed = self.read_slowly(count).await?;
            let cut = "the expected head is not in the chain: its end was cut off, or it was written anew";
            if walk.expected.is_some() {
                found.fault = Some(cut.to_owned());
            }
        }
        Ok(found)
    }

    /// Verifies the seals after the walk's head, up to the one that is the newest now.
    async fn follow_seals(&self, mut walk: Walk) -> StoreResult<Walk> {
        let last = self
            .read(|tx| tx.number("SELECT max(seq) FROM seals", &[]))
            .await?
            .unwrap_or_default();
        while walk.found.fault.is_none() && walk.head.seq < last {
            let step = self.read_slowly(move |tx| {
                walk.found.fault = tx.verify_next_seal(&mut walk)?;
                Ok(walk)
            });
            walk = step.await?;
        }
        Ok(walk)
    }

    /// Looks for a row that was inserted behind the back of the hub.
    /// Every true row is either in a seal or in the sealer's queue, since one transaction moves it between them.
    async fn find_inserted(&self, mut walk: Walk, table: SealedTable) -> StoreResult<Walk> {
        let highest = format!("SELECT max({}) FROM {}", table.number_column(), table.name());
        let Some(highest) = self.read(move |tx| tx.number(&highest, &[])).await? else {
            return Ok(walk);
        };
        let mut lowest = i64::MIN;
        while walk.found.fault.is_none() {
            let numbers = self
                .read_slowly(move |tx| tx.numbers_out_of_queue(table, lowest, highest))
                .await?;
            let is_unknown = |walk: &Walk, number: i64| !walk.sealed[table as usize].contains(number);
            if numbers.iter().any(|&number| is_unknown(&walk, number)) {
                walk = self.follow_seals(walk).await?;
            }
            let inserted = numbers.iter().copied().find(|&number| is_unknown(&walk, number));
            if let (Some(number), None) = (inserted, &walk.found.fault) {
                let rows = self.read(move |tx| tx.digest_rows(table, &[number])).await?;
                walk.found.fault = rows.first().map(|row| format!("{} was inserted", row.name()));
            }
            match numbers.last() {
                Some(&last) if last < highest => lowest = last + 1,
                _ => break,
            }
        }
        Ok(walk)
    }
}

impl Tx<'_> {
    /// Gives the fault, if the seal after the walk's head or one of its rows has one.
    fn verify_next_seal(&mut self, walk: &mut Walk) -> StoreResult<Option<String>> {
        let number = walk.head.seq + 1;
        let statement = format!("SELECT {}, sealed_at, records FROM seals WHERE seq = ?1", Head::COLUMNS);
        let Some(readable) = self.first(&statement, &[&number], |row| Ok(StoredSeal::read(row).ok()))? else {
            return Ok(Some(format!("seal {number} was removed")));
        };
        let intact = readable.filter(|seal| seal.follows(&walk.head));
        let Some(StoredSeal { head, records, .. }) = intact else {
            return Ok(Some(format!("seal {number} was changed")));
        };
        let sealed: Vec<SealedRow> = records.chunks(SealedRow::BYTES).filter_map(SealedRow::read).collect();
        for of_one_table in sealed.chunk_by(|one, other| one.table == other.table) {
            if let Some(fault) = self.verify_rows(walk, of_one_table)? {
                return Ok(Some(fault));
            }
        }
        walk.head = head;
        if walk.expected == Some(head.link) {
            walk.expected = None;
        }
        Ok(None)
    }

    /// Gives the first fault among these rows, which must be of one table and in the order of their numbers.
    fn verify_rows(&mut self, walk: &mut Walk, sealed: &[SealedRow]) -> StoreResult<Option<String>> {
        let Some(table) = sealed.first().map(|row| row.table) else {
            return Ok(None);
        };
        let numbers: Vec<i64> = sealed.iter().map(|row| row.number).collect();
        let mut stored = self.digest_rows(table, &numbers)?.into_iter().peekable();
        for row in sealed {
            walk.sealed[table as usize].add(row.number..=row.number);
            match stored.next_if(|stored| stored.number == row.number) {
                Some(stored) if stored != *row => return Ok(Some(format!("{} was changed", row.name()))),
                Some(_) if table == SealedTable::Deliveries => walk.found.deliveries += 1,
                Some(_) => walk.found.entries += 1,
                None => {
                    if !self.was_pruned(walk, row)? {
                        return Ok(Some(format!("{} was removed", row.name())));
                    }
                    if table == SealedTable::Messages {
                        walk.found.pruned += 1;
                    }
                }
            }
        }
        Ok(None)
    }

    /// The prunings are read again before the answer is no, since one may run beside the walk.
    /// Their events are verified when the walk reaches them.
    fn was_pruned(&mut self, walk: &mut Walk, row: &SealedRow) -> StoreResult<bool> {
        let is_known = |walk: &Walk| walk.pruned[row.table as usize].contains(row.number);
        if !is_known(walk) {
            self.visit_prunings(|pruning, _| {
                for (first, last) in pruning.numbers {
                    walk.pruned[SealedTable::Messages as usize].add(first..=last);
                }
                for (first, last) in pruning.deliveries {
                    walk.pruned[SealedTable::Deliveries as usize].add(first..=last);
                }
            })?;
        }
        Ok(is_known(walk))
    }

    fn numbers_out_of_queue(&mut self, table: SealedTable, lowest: i64, highest: i64) -> StoreResult<Vec<i64>> {
        let statement = format!(
            "SELECT t.{number} FROM {table} t WHERE t.{number} >= ?1 AND t.{number} <= ?2
             AND NOT EXISTS (SELECT 1 FROM unsealed u WHERE u.source = ?3 AND u.number = t.{number})
             ORDER BY 1 LIMIT ?4",
            number = table.number_column(),
            table = table.name()
        );
        self.all(
            &statement,
            &[&lowest, &highest, &table.code(), &NUMBERS_AT_ONCE],
            |row| row.take(),
        )
    }

    fn count_sealed_after(&mut self, head: &Head) -> StoreResult<u64> {
        let mut count = 0;
        self.for_each("SELECT records FROM seals WHERE seq > ?1", &[&head.seq], |row| {
            let records: Bytes = row.take()?;
            let rows = records.chunks(SealedRow::BYTES).filter_map(SealedRow::read);
            count += rows.filter(|row| row.table != SealedTable::Deliveries).count() as u64;
            Ok(())
        })?;
        Ok(count)
    }
}

struct StoredSeal {
    head: Head,
    sealed_at: Time,
    records: Bytes,
}

impl StoredSeal {
    fn read(row: &mut ResultRow<'_>) -> StoreResult<Self> {
        Ok(Self {
            head: Head::read(row)?,
            sealed_at: row.take()?,
            records: row.take()?,
        })
    }

    /// Whether its link is the one that its contents and the link before it give.
    fn follows(&self, before: &Head) -> bool {
        self.head.link == link(&before.link, self.sealed_at, &self.head.highest, &self.records)
    }
}
