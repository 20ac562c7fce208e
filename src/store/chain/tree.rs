//! The Merkle tree, as the store keeps it.
//!
//! Each seal holds the hashes of the leaves that it added, in one value. The table `tree_nodes` holds the hash of each
//! full subtree of 256 leaves or more, and a smaller one is worked out from its leaves. So a message costs 32 bytes
//! and no row, and a proof reads two runs of 256 leaves and a few nodes, however large the tree is.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;

use bytes::Bytes;

use super::format::Head;
use crate::model::evidence::merkle::{Edge, Subtree, join_subtrees};
use crate::model::evidence::{Hash, Leaf, TreeHead, salted};
use crate::model::{StoreError, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Insert, List, cells};

const LOWEST_STORED_LEVEL: u32 = 8;
/// The leaves are read in runs of this length, which are called tiles.
const LEAVES_IN_A_TILE: u64 = 1 << LOWEST_STORED_LEVEL;

/// A node may be left from seals that were cut off the end.
const ADD_NODES: Insert<'_> = Insert {
    table: "tree_nodes",
    columns: &["place", "hash"],
    on_conflict: "ON CONFLICT (place) DO UPDATE SET hash = excluded.hash",
};

/// What one seal adds to the tree: the leaves of its messages, and then its own. The first seal begins the tree.
pub(super) struct Growth {
    pub tree_size: u64,
    /// The hashes of the new leaves, one after another.
    pub leaves: Vec<u8>,
    /// The nodes to be stored that those leaves complete.
    pub nodes: Vec<(Subtree, Hash)>,
}

/// The hash chain that release 0.1 left in this store.
#[derive(Clone, Copy, Default)]
pub(super) struct InheritedChain {
    /// This is 0 in a store that a later release has made.
    pub last_seal: i64,
    head: Option<Hash>,
}

impl InheritedChain {
    pub fn first_leaf(&self) -> Hash {
        let chain_head = self.head.map(hex::encode);
        Leaf::Start { chain_head }.hash()
    }
}

pub(super) fn new_salt() -> StoreResult<Hash> {
    let mut salt = Hash::default();
    aws_lc_rs::rand::fill(&mut salt).map_err(StoreError::internal)?;
    Ok(salt)
}

pub(super) fn leaf_of_seal(salt: &Hash, head: &Head) -> Hash {
    let link = salted(salt, &head.link);
    Leaf::Seal { link }.hash()
}

impl Growth {
    pub fn of(edge: &mut Edge, leaves: &[Hash]) -> Self {
        let mut nodes = Vec::new();
        for leaf in leaves {
            edge.push(*leaf, |subtree, hash| {
                if is_stored(subtree) {
                    nodes.push((subtree, hash));
                }
            });
        }
        Self {
            tree_size: edge.size(),
            leaves: leaves.as_flattened().to_vec(),
            nodes,
        }
    }
}

fn is_stored(subtree: Subtree) -> bool {
    subtree.level >= LOWEST_STORED_LEVEL
}

/// A node's key is the first leaf of its right half, which it shares with no other node.
fn place_of(subtree: Subtree) -> u64 {
    subtree.first_leaf + (1 << (subtree.level - 1))
}

impl Tx<'_> {
    pub fn tree_head(&mut self) -> StoreResult<TreeHead> {
        Ok(self.tree_edge()?.head())
    }

    pub fn tree_size(&mut self) -> StoreResult<u64> {
        let size = self.number("SELECT max(tree_size) FROM seals", &[])?;
        u64::try_from(size.unwrap_or_default()).map_err(StoreError::damaged)
    }

    pub(super) fn tree_edge(&mut self) -> StoreResult<Edge> {
        let size = self.tree_size()?;
        let hashes = self.subtree_hashes(&Subtree::all_of(0..size))?;
        Ok(Edge::new(size, hashes))
    }

    pub(super) fn inherited_chain(&mut self) -> StoreResult<InheritedChain> {
        let statement = "SELECT i.last_seal, s.link FROM inherited_chain i LEFT JOIN seals s ON s.seq = i.last_seal";
        let found = self.first(statement, &[], |row| {
            Ok(InheritedChain {
                last_seal: row.take()?,
                head: row.take().unwrap_or_default(),
            })
        })?;
        Ok(found.unwrap_or_default())
    }

    /// Works out what a seal adds at this edge, and moves the edge on.
    pub(super) fn growth(&mut self, edge: &mut Edge, of_messages: Vec<Hash>, of_seal: Hash) -> StoreResult<Growth> {
        let mut leaves = of_messages;
        if edge.size() == 0 {
            leaves.insert(0, self.inherited_chain()?.first_leaf());
        }
        leaves.push(of_seal);
        Ok(Growth::of(edge, &leaves))
    }

    pub(super) fn add_nodes(&mut self, growth: &Growth) -> StoreResult<()> {
        let rows = growth.nodes.iter().map(|(node, hash)| cells![place_of(*node), *hash]);
        self.insert(&ADD_NODES, rows.collect())
    }

    /// The hash of each of these nodes, which are named by their leaves.
    pub(super) fn node_hashes(&mut self, nodes: Vec<Range<u64>>) -> StoreResult<Vec<Hash>> {
        let subtrees: Vec<Vec<Subtree>> = nodes.into_iter().map(Subtree::all_of).collect();
        let mut hashes = self.subtree_hashes(&subtrees.concat())?.into_iter();
        let join = |of_node: &Vec<Subtree>| {
            let parts: Vec<Hash> = hashes.by_ref().take(of_node.len()).collect();
            join_subtrees(&parts)
        };
        Ok(subtrees.iter().map(join).collect())
    }

    /// A hash that the store has lost counts as zeros, so that the damage does not stop the sealer, on which searches
    /// and requests depend. It cannot go unnoticed: `journal verify` names it, and to a partner the tree has forked.
    pub(super) fn subtree_hashes(&mut self, subtrees: &[Subtree]) -> StoreResult<Vec<Hash>> {
        let nodes = self.stored_nodes(subtrees)?;
        let mut tiles = HashMap::new();
        let mut hashes = Vec::new();
        for &subtree in subtrees {
            if is_stored(subtree) {
                hashes.push(nodes.get(&place_of(subtree)).copied().unwrap_or_default());
                continue;
            }
            let offset = subtree.first_leaf % LEAVES_IN_A_TILE;
            let tile = match tiles.entry(subtree.first_leaf - offset) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(unknown) => {
                    let tile = self.tile(*unknown.key())?;
                    unknown.insert(tile)
                }
            };
            let mut edge = Edge::default();
            for leaf in tile.iter().skip(offset as usize).take(1 << subtree.level) {
                edge.push(*leaf, |_, _| {});
            }
            hashes.push(edge.head().root);
        }
        Ok(hashes)
    }

    fn stored_nodes(&mut self, subtrees: &[Subtree]) -> StoreResult<HashMap<u64, Hash>> {
        let stored = subtrees.iter().copied().filter(|subtree| is_stored(*subtree));
        let places: Vec<u64> = stored.map(place_of).collect();
        if places.is_empty() {
            return Ok(HashMap::new());
        }
        let statement = "SELECT place, hash FROM tree_nodes WHERE place = ANY(?1)";
        let found = self.all(statement, &[&List::of(places)], |row| {
            Ok((row.take()?, row.take().unwrap_or_default()))
        })?;
        Ok(found.into_iter().collect())
    }

    /// The hashes of the tile that begins at this leaf. Those beyond the tree's end are zeros.
    fn tile(&mut self, first_leaf: u64) -> StoreResult<Vec<Hash>> {
        let wanted = first_leaf..first_leaf + LEAVES_IN_A_TILE;
        let mut tile = vec![Hash::default(); LEAVES_IN_A_TILE as usize];
        let statement = "SELECT tree_size, leaves FROM seals WHERE tree_size > ?1
                         AND tree_size <= coalesce((SELECT min(tree_size) FROM seals WHERE tree_size >= ?2), ?2)";
        self.for_each(statement, &[&wanted.start, &wanted.end], |row| {
            let tree_size: u64 = row.take()?;
            let leaves: Bytes = row.take().unwrap_or_default();
            let (hashes, _) = leaves.as_chunks::<32>();
            for (index, hash) in (0..tree_size).rev().zip(hashes.iter().rev()) {
                if wanted.contains(&index) {
                    tile[(index - first_leaf) as usize] = *hash;
                }
            }
            Ok(())
        })?;
        Ok(tile)
    }
}
