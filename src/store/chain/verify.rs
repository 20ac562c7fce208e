//! Follows the hash chain from its start, compares every row with its record and its leaf, builds the tree again, and
//! looks for rows that have no record.

use bytes::Bytes;
use serde::Serialize;

use super::erasable::StoredRow;
use super::format::{Head, SealedRow, link};
use super::number_set::NumberSet;
use super::tree::{Growth, InheritedChain, leaf_of_seal};
use crate::model::evidence::merkle::Edge;
use crate::model::evidence::{Hash, hash_in_base64};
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
    /// The messages among the entries whose content is erased.
    pub erased: u64,
    /// The number of leaves that were verified, and their root in base64, as a checkpoint has them.
    pub tree_size: u64,
    pub tree_root: String,
}

/// How far a verification has come along the chain, and what it has seen.
#[derive(Default)]
struct Walk {
    head: Head,
    /// The tree of the seals so far.
    edge: Edge,
    inherited: InheritedChain,
    found: Verification,
    /// A head that was noted earlier, until the walk has passed it.
    expected: Option<[u8; 32]>,
    /// For each table, the numbers in the seals so far.
    sealed: [NumberSet; 4],
    /// For each table, the numbers that prunings have recorded.
    pruned: [NumberSet; 4],
    /// For each table, the numbers that erasures have recorded.
    erased: [NumberSet; 4],
}

impl Store {
    /// Works beside a running hub, in short transactions. `expected` is a head that was noted earlier.
    pub async fn verify(&self, expected: Option<[u8; 32]>) -> StoreResult<Verification> {
        let start = Walk {
            expected,
            inherited: self.read(|tx| tx.inherited_chain()).await?,
            ..Walk::default()
        };
        let mut walk = self.follow_seals(start).await?;
        for table in SealedTable::ALL {
            walk = self.find_inserted(walk, table).await?;
        }
        let mut found = walk.found;
        found.head = (walk.head.seq > 0).then(|| hex::encode(walk.head.link));
        found.tree_size = walk.edge.size();
        found.tree_root = hash_in_base64(&walk.edge.head().root);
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
                let rows = self.read(move |tx| tx.stored_rows(table, &[number])).await?;
                walk.found.fault = rows.first().map(|row| format!("{} was inserted", row.record.name()));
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
        let statement = format!(
            "SELECT {}, sealed_at, records, tree_size, first_message, salt, leaves FROM seals WHERE seq = ?1",
            Head::COLUMNS
        );
        let Some(readable) = self.first(&statement, &[&number], |row| Ok(StoredSeal::read(row).ok()))? else {
            return Ok(Some(format!("seal {number} was removed")));
        };
        let Some(seal) = readable.filter(|seal| seal.follows(walk)) else {
            return Ok(Some(format!("seal {number} was changed")));
        };
        let sealed: Vec<SealedRow> = SealedRow::all_in(&seal.records).collect();
        for of_one_table in sealed.chunk_by(|one, other| one.table == other.table) {
            if let Some(fault) = self.verify_rows(walk, &seal, of_one_table)? {
                return Ok(Some(fault));
            }
        }
        if let Some(fault) = self.verify_growth(walk, &seal)? {
            return Ok(Some(fault));
        }
        walk.head = seal.head;
        if walk.expected == Some(seal.head.link) {
            walk.expected = None;
        }
        Ok(None)
    }

    /// Gives the first fault among these rows, which must be all of one table in the seal.
    fn verify_rows(&mut self, walk: &mut Walk, seal: &StoredSeal, sealed: &[SealedRow]) -> StoreResult<Option<String>> {
        let Some(table) = sealed.first().map(|row| row.table) else {
            return Ok(None);
        };
        let numbers: Vec<i64> = sealed.iter().map(|row| row.number).collect();
        let mut stored = self.stored_rows(table, &numbers)?.into_iter().peekable();
        let is_inherited_message = table == SealedTable::Messages && seal.head.seq <= walk.inherited.last_seal;
        let whole_numbers: &[i64] = if is_inherited_message { &numbers } else { &[] };
        let mut whole_rows = self.digest_rows(table, whole_numbers)?.into_iter();
        for (place, row) in sealed.iter().enumerate() {
            walk.sealed[table as usize].add(row.number..=row.number);
            let Some(stored) = stored.next_if(|stored| stored.record.number == row.number) else {
                if !self.was_pruned(walk, row)? {
                    return Ok(Some(format!("{} was removed", row.name())));
                }
                walk.found.pruned += u64::from(table == SealedTable::Messages);
                continue;
            };
            let fits_record = match whole_rows.next() {
                // Release 0.1 digested a row as a whole, so once it is erased only its leaf can vouch for it.
                Some(whole) => whole == *row || stored.is_erased,
                None => stored.record == *row,
            };
            if !fits_record {
                return Ok(Some(format!("{} was changed", row.name())));
            }
            if stored.is_erased && !self.was_erased(walk, row)? {
                return Ok(Some(format!(
                    "{} was changed: no erasure accounts for its missing content",
                    row.name()
                )));
            }
            if !seal.has_leaf_of(&stored, sealed.len() - place) {
                return Ok(Some(format!("{} or its leaf in the tree was changed", row.name())));
            }
            if table == SealedTable::Deliveries {
                walk.found.deliveries += 1;
            } else {
                walk.found.entries += 1;
                walk.found.erased += u64::from(stored.is_erased);
            }
        }
        Ok(None)
    }

    /// Adds the seal's leaves to the walk's tree, unless one of those that are no message's or a node is wrong.
    fn verify_growth(&mut self, walk: &mut Walk, seal: &StoredSeal) -> StoreResult<Option<String>> {
        let leaves = seal.leaf_hashes();
        if walk.edge.size() == 0 && leaves.first() != Some(&walk.inherited.first_leaf()) {
            let fault = "the tree's first leaf does not hold the head with which the tree began";
            return Ok(Some(fault.to_owned()));
        }
        if leaves.last() != Some(&leaf_of_seal(&seal.salt, &seal.head)) {
            return Ok(Some(format!("the leaf of seal {} was changed", seal.head.seq)));
        }
        let mut edge = walk.edge.clone();
        let (subtrees, hashes): (Vec<_>, Vec<_>) = Growth::of(&mut edge, leaves).nodes.into_iter().unzip();
        if self.subtree_hashes(&subtrees)? != hashes {
            return Ok(Some(format!(
                "a node of the tree was changed at seal {}",
                seal.head.seq
            )));
        }
        walk.edge = edge;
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

    /// Like [`Self::was_pruned`], for a row that has lost its content.
    fn was_erased(&mut self, walk: &mut Walk, row: &SealedRow) -> StoreResult<bool> {
        let is_known = |walk: &Walk| walk.erased[row.table as usize].contains(row.number);
        if !is_known(walk) {
            self.visit_erasures(|erasure| {
                for (first, last) in erasure.numbers {
                    walk.erased[SealedTable::Messages as usize].add(first..=last);
                }
                for (first, last) in erasure.deliveries {
                    walk.erased[SealedTable::Deliveries as usize].add(first..=last);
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
            let rows = SealedRow::all_in(&records);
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
    tree_size: u64,
    first_message: Option<i64>,
    salt: Hash,
    leaves: Bytes,
}

impl StoredSeal {
    fn read(row: &mut ResultRow<'_>) -> StoreResult<Self> {
        Ok(Self {
            head: Head::read(row)?,
            sealed_at: row.take()?,
            records: row.take()?,
            tree_size: row.take()?,
            first_message: row.take()?,
            salt: row.take()?,
            leaves: row.take()?,
        })
    }

    fn leaf_hashes(&self) -> &[Hash] {
        self.leaves.as_chunks().0
    }

    /// Whether its link is the one that its contents and the link before it give, and it has as many leaves as it must.
    fn follows(&self, walk: &Walk) -> bool {
        let messages = SealedRow::messages_in(&self.records);
        let begins_tree = walk.edge.size() == 0;
        let leaf_count = usize::from(begins_tree) + messages.len() + 1;
        self.head.link == link(&walk.head.link, self.sealed_at, &self.head.highest, &self.records)
            && self.leaves.len() == leaf_count * size_of::<Hash>()
            && self.tree_size == walk.edge.size() + leaf_count as u64
            && self.first_message == messages.first().map(|message| message.number)
    }

    /// This is true of a row that needs no leaf. `later_leaves` says how many of the seal's leaves follow the row's.
    fn has_leaf_of(&self, row: &StoredRow, later_leaves: usize) -> bool {
        let sealed = self.leaf_hashes().iter().nth_back(later_leaves);
        row.leaf(&self.salt).is_none_or(|leaf| sealed == Some(&leaf.hash()))
    }
}
