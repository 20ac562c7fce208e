//! Proofs as the hub hands them out, and their checks. Each refusal says its cause.

use serde::{Deserialize, Serialize};

use super::merkle::{is_consistent, is_included, leaf_hash};
use super::{Checkpoint, Hash, Leaf, PublicFacts, TreeHead, VerifierKey, hash_from_base64};
use crate::model::sha256;

/// Shows that a message's leaf is in the tree that the checkpoint signs.
#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Proof {
    /// The very JSON that was hashed.
    pub leaf: String,
    /// The leaf's place in the tree, from 0.
    pub index: u64,
    /// The inclusion proof of RFC 9162, with each hash in base64.
    pub path: Vec<String>,
    /// A signed note, as `/evidence/checkpoint` gives it.
    pub checkpoint: String,
}

/// What a proof that holds has shown.
pub struct Proven {
    pub facts: PublicFacts,
    pub index: u64,
    pub checkpoint: Checkpoint,
}

impl Proof {
    pub fn verify(&self, key: &VerifierKey) -> Result<Proven, String> {
        let checkpoint = key.open(&self.checkpoint)?;
        let path = read_path(&self.path)?;
        if !is_included(leaf_hash(&self.leaf), self.index, &path, &checkpoint.tree) {
            return Err("the leaf is not in the checkpoint's tree: the leaf, its index or the path was changed".into());
        }
        match serde_json::from_str(&self.leaf) {
            Ok(Leaf::Message { facts, .. }) => Ok(Proven {
                facts,
                index: self.index,
                checkpoint,
            }),
            _ => Err("the leaf is in the tree, but is not that of a message".into()),
        }
    }
}

impl Proven {
    /// Of a message that was cut short, only the beginning can be compared.
    pub fn check_bytes(&self, message: &[u8]) -> Result<(), String> {
        let size = usize::try_from(self.facts.size).unwrap_or(usize::MAX);
        let compared = match message.get(..size) {
            Some(beginning) if self.facts.cut_short => beginning,
            _ => message,
        };
        let digest = sha256(compared);
        if digest == self.facts.sha256 {
            return Ok(());
        }
        Err(format!(
            "the message is not the one of the proof: its {} bytes have the SHA-256 {}, and the proof is of {size} bytes with {}",
            compared.len(),
            hex::encode(digest),
            hex::encode(self.facts.sha256)
        ))
    }
}

/// Shows that the tree of `to` leaves extends that of `from` leaves.
#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct ConsistencyProof {
    pub from: u64,
    pub to: u64,
    /// The consistency proof of RFC 9162, with each hash in base64.
    pub path: Vec<String>,
}

impl ConsistencyProof {
    pub fn verify(&self, earlier: &TreeHead, later: &TreeHead) -> Result<(), String> {
        if is_consistent(earlier, later, &read_path(&self.path)?) {
            return Ok(());
        }
        Err(format!(
            "the tree of {} leaves does not extend the earlier one of {} leaves",
            later.size, earlier.size
        ))
    }
}

fn read_path(path: &[String]) -> Result<Vec<Hash>, String> {
    let read = |(text, place): (&String, usize)| {
        hash_from_base64(text).ok_or_else(|| format!("hash {place} of the path is not 32 bytes in base64"))
    };
    path.iter().zip(1..).map(read).collect()
}
