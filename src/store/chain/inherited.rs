//! Gives the seals of release 0.1 their leaves, during the migration. Their links stay as they are.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;

use bytes::Bytes;
use uuid::Uuid;

use super::format::{Head, SealedRow};
use super::tree::{leaf_of_seal, new_salt};
use crate::model::evidence::{Hash, Leaf};
use crate::model::{MessageId, StoreResult};
use crate::store::Tx;
use crate::store::sql::{CellRef, SealedTable};

impl Tx<'_> {
    /// A seal that cannot be read gets no leaves, and is left for `journal verify` to name.
    pub(in crate::store) fn grow_tree_over(&mut self, seals: RangeInclusive<i64>) -> StoreResult<()> {
        let statement = format!(
            "SELECT {}, records FROM seals WHERE seq >= ?1 AND seq <= ?2 ORDER BY seq",
            Head::COLUMNS
        );
        let seals = self.all(&statement, &[seals.start(), seals.end()], |row| {
            Ok(Option::zip(Head::read(row).ok(), row.take::<Bytes>().ok()))
        })?;
        let mut edge = self.tree_edge()?;
        for (head, records) in seals.into_iter().flatten() {
            let messages = SealedRow::messages_in(&records);
            let salt = new_salt()?;
            let leaves = self.inherited_leaves(&messages, &salt)?;
            let growth = self.growth(&mut edge, leaves, leaf_of_seal(&salt, &head))?;
            let first_message = messages.first().map(|message| message.number);
            let leaves = CellRef::Blob(&growth.leaves);
            self.execute(
                "UPDATE seals SET tree_size = ?2, first_message = ?3, salt = ?4, leaves = ?5 WHERE seq = ?1",
                &[&head.seq, &growth.tree_size, &first_message, &salt, &leaves],
            )?;
            self.add_nodes(&growth)?;
        }
        Ok(())
    }

    /// A message that no longer fits its record counts as absent, so that the hub never signs for a changed one.
    fn inherited_leaves(&mut self, messages: &[SealedRow], salt: &Hash) -> StoreResult<Vec<Hash>> {
        let numbers: Vec<i64> = messages.iter().map(|message| message.number).collect();
        let whole = self.digest_rows(SealedTable::Messages, &numbers)?;
        let whole: HashSet<(i64, Hash)> = whole.iter().map(|row| (row.number, row.digest)).collect();
        let stored = self.stored_rows(SealedTable::Messages, &numbers)?;
        let stored: HashMap<i64, _> = stored.into_iter().map(|row| (row.record.number, row)).collect();
        let leaf_of = |message: &SealedRow| {
            let is_intact = whole.contains(&(message.number, message.digest));
            let intact = stored.get(&message.number).filter(|_| is_intact);
            let id = MessageId::from_uuid(Uuid::from_bytes(message.id));
            let leaf = intact.and_then(|row| row.leaf(salt));
            leaf.unwrap_or(Leaf::Absent { id }).hash()
        };
        Ok(messages.iter().map(leaf_of).collect())
    }
}
