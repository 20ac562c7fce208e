//! The Merkle tree of RFC 9162, section 2.1: its hashes, which of them a proof needs, and how a proof is checked.

use std::ops::Range;

use crate::model::sha256;

pub type Hash = [u8; 32];

const LEAF_PREFIX: u8 = 0;
const NODE_PREFIX: u8 = 1;

/// A tree at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TreeHead {
    /// The number of leaves.
    pub size: u64,
    pub root: Hash,
}

pub fn leaf_hash(leaf: &str) -> Hash {
    sha256(&[&[LEAF_PREFIX], leaf.as_bytes()].concat())
}

fn node_hash(left: &Hash, right: &Hash) -> Hash {
    let mut input = [NODE_PREFIX; 65];
    input[1..33].copy_from_slice(left);
    input[33..].copy_from_slice(right);
    sha256(&input)
}

/// A full subtree, whose hash no later leaf changes. It has `2^level` leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subtree {
    pub level: u32,
    pub first_leaf: u64,
}

impl Subtree {
    pub fn leaves(self) -> Range<u64> {
        self.first_leaf..self.first_leaf + (1 << self.level)
    }

    /// The subtrees that make up a node of the tree, from left to right. A node is named by its leaves.
    pub fn all_of(mut node: Range<u64>) -> Vec<Self> {
        let mut subtrees = Vec::new();
        while !node.is_empty() {
            let subtree = Self {
                level: (node.end - node.start).ilog2(),
                first_leaf: node.start,
            };
            node.start = subtree.leaves().end;
            subtrees.push(subtree);
        }
        subtrees
    }
}

/// The hash of a node, from the hashes of [its subtrees](Subtree::all_of).
pub fn join_subtrees(hashes: &[Hash]) -> Hash {
    let from_the_right = hashes.iter().rev().copied();
    let joined = from_the_right.reduce(|right, left| node_hash(&left, &right));
    joined.unwrap_or_else(|| sha256(b""))
}

/// The right edge of a tree, which is all that adding a leaf needs.
#[derive(Clone, Default)]
pub struct Edge {
    size: u64,
    hashes: Vec<Hash>,
}

impl Edge {
    /// The hashes are those of `Subtree::all_of(0..size)`.
    pub fn new(size: u64, hashes: Vec<Hash>) -> Self {
        Self { size, hashes }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn head(&self) -> TreeHead {
        TreeHead {
            size: self.size,
            root: join_subtrees(&self.hashes),
        }
    }

    /// Adds a leaf's hash, and calls `completed` with each subtree of several leaves that it fills.
    pub fn push(&mut self, leaf: Hash, mut completed: impl FnMut(Subtree, Hash)) {
        self.size += 1;
        let mut hash = leaf;
        for level in 1..=self.size.trailing_zeros() {
            let left = self.hashes.pop().unwrap_or_default();
            hash = node_hash(&left, &hash);
            let first_leaf = self.size - (1 << level);
            completed(Subtree { level, first_leaf }, hash);
        }
        self.hashes.push(hash);
    }
}

/// The two children of a node that has several leaves.
fn children(node: &Range<u64>) -> (Range<u64>, Range<u64>) {
    let middle = node.start + (1 << (node.end - node.start - 1).ilog2());
    (node.start..middle, middle..node.end)
}

/// Walks from the root towards the leaf until `is_goal`.
/// Gives the node that it reached, and the siblings of the nodes on the way, from the bottom up.
fn descend(size: u64, leaf: u64, is_goal: impl Fn(&Range<u64>) -> bool) -> (Range<u64>, Vec<Range<u64>>) {
    let mut node = 0..size;
    let mut siblings = Vec::new();
    while node.end - node.start > 1 && !is_goal(&node) {
        let (left, right) = children(&node);
        if left.contains(&leaf) {
            node = left;
            siblings.push(right);
        } else {
            node = right;
            siblings.push(left);
        }
    }
    siblings.reverse();
    (node, siblings)
}

/// The nodes whose hashes prove that the leaf is in the tree of this size.
pub fn inclusion_nodes(index: u64, size: u64) -> Vec<Range<u64>> {
    let (_, siblings) = descend(size, index, |_| false);
    siblings
}

/// The nodes whose hashes prove that the tree of size `to` extends that of size `from`.
pub fn consistency_nodes(from: u64, to: u64) -> Vec<Range<u64>> {
    if from == 0 {
        return Vec::new();
    }
    let (last_shared, mut nodes) = descend(to, from - 1, |node| node.end == from);
    // If that node is the whole of the earlier tree, the verifier has its hash already.
    if last_shared.start > 0 {
        nodes.insert(0, last_shared);
    }
    nodes
}

pub fn is_included(leaf: Hash, index: u64, path: &[Hash], tree: &TreeHead) -> bool {
    let siblings = inclusion_nodes(index, tree.size);
    if index >= tree.size || siblings.len() != path.len() {
        return false;
    }
    let mut hash = leaf;
    for (sibling, sibling_hash) in siblings.iter().zip(path) {
        hash = if sibling.start < index {
            node_hash(sibling_hash, &hash)
        } else {
            node_hash(&hash, sibling_hash)
        };
    }
    hash == tree.root
}

/// Whether the later tree begins with all the leaves of the earlier one.
pub fn is_consistent(earlier: &TreeHead, later: &TreeHead, path: &[Hash]) -> bool {
    if earlier.size > later.size {
        return false;
    }
    if earlier.size == 0 {
        return path.is_empty() && earlier.root == join_subtrees(&[]);
    }
    let nodes = consistency_nodes(earlier.size, later.size);
    if nodes.len() != path.len() {
        return false;
    }
    let mut steps = nodes.iter().zip(path).peekable();
    let last_shared = steps.next_if(|(node, _)| node.end == earlier.size);
    let mut earlier_root = last_shared.map_or(earlier.root, |(_, hash)| *hash);
    let mut later_root = earlier_root;
    for (sibling, hash) in steps {
        if sibling.start < earlier.size {
            earlier_root = node_hash(hash, &earlier_root);
            later_root = node_hash(hash, &later_root);
        } else {
            later_root = node_hash(&later_root, hash);
        }
    }
    earlier_root == earlier.root && later_root == later.root
}
