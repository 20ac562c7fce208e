//! Reads what a proof needs from the tree. Signing is left to the caller, outside any transaction.

use bytes::Bytes;

use super::format::SealedRow;
use crate::model::evidence::merkle::{consistency_nodes, inclusion_nodes, is_included, leaf_hash};
use crate::model::evidence::{Hash, TreeHead};
use crate::model::{MessageId, StoreError, StoreResult, View};
use crate::store::Tx;
use crate::store::journal::entries::{VIEWERS, read_viewers};
use crate::store::sql::SealedTable;

/// Where a message stands in the tree.
pub enum Inclusion {
    /// There is no such message within the view.
    Unknown,
    NotSealedYet,
    Included {
        leaf: String,
        index: u64,
        path: Vec<Hash>,
        tree: TreeHead,
    },
}

/// The place of a message's leaf, and the salt that it was made with.
struct Place {
    index: u64,
    salt: Hash,
}

impl Tx<'_> {
    /// Fails if the message no longer gives the leaf that the tree has for it.
    pub fn inclusion_of(&mut self, id: MessageId, view: &View) -> StoreResult<Inclusion> {
        let statement = format!("SELECT m.seq, {VIEWERS} FROM messages m WHERE m.id = ?1");
        let found = self.first(&statement, &[&id], |row| Ok((row.take::<i64>()?, read_viewers(row)?)))?;
        let Some((number, _)) = found.filter(|(_, viewers)| viewers.within(view)) else {
            return Ok(Inclusion::Unknown);
        };
        let waiting = "SELECT 1 FROM unsealed WHERE source = ?1 AND number = ?2";
        if self.exists(waiting, &[&SealedTable::Messages.code(), &number])? {
            return Ok(Inclusion::NotSealedYet);
        }

        let damaged = || {
            StoreError::damaged(format!(
                "message {id} does not fit the tree; run `fairway journal verify`"
            ))
        };
        let Place { index, salt } = self.place_of_message(number)?.ok_or_else(damaged)?;
        let row = self.stored_rows(SealedTable::Messages, &[number])?.pop();
        let leaf = row.and_then(|row| row.leaf(&salt)).ok_or_else(damaged)?.json();
        let tree = self.tree_head()?;
        let path = self.node_hashes(inclusion_nodes(index, tree.size))?;
        if !is_included(leaf_hash(&leaf), index, &path, &tree) {
            return Err(damaged());
        }
        Ok(Inclusion::Included {
            leaf,
            index,
            path,
            tree,
        })
    }

    /// The path from the tree of `from` leaves to that of `to` leaves. The caller sees to it that the tree has both.
    pub fn consistency_path(&mut self, from: u64, to: u64) -> StoreResult<Vec<Hash>> {
        self.node_hashes(consistency_nodes(from, to))
    }

    /// A message that committed late is in a later seal than its neighbours, so more than one seal may span its number.
    fn place_of_message(&mut self, number: i64) -> StoreResult<Option<Place>> {
        let statement = "SELECT seq, tree_size, salt, records FROM seals
                         WHERE last_message >= ?1 AND first_message <= ?1 AND seq + 0 > ?2
                         ORDER BY last_message, seq LIMIT 1";
        let mut passed_seal = 0_i64;
        loop {
            let seal = self.first(statement, &[&number, &passed_seal], |row| {
                Ok((row.take()?, row.take::<u64>()?, row.take()?, row.take::<Bytes>()?))
            })?;
            let Some((seq, tree_size, salt, records)) = seal else {
                return Ok(None);
            };
            let messages = SealedRow::messages_in(&records);
            if let Some(later_messages) = messages.iter().rev().position(|message| message.number == number) {
                // The seal's own leaf is its last.
                let later_leaves = later_messages as u64 + 1;
                let index = tree_size.checked_sub(later_leaves + 1);
                return Ok(index.map(|index| Place { index, salt }));
            }
            passed_seal = seq;
        }
    }
}
