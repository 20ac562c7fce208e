//! Proof that a message is in the journal, which anybody can check without the hub. `docs/evidence.md` has the formats.

mod checkpoint;
mod leaf;
pub mod merkle;
mod proof;
#[cfg(test)]
mod tests;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

pub use checkpoint::{Checkpoint, CheckpointSigner, VerifierKey, check_origin};
pub use leaf::{Leaf, PublicFacts, salted};
pub use merkle::{Hash, TreeHead};
pub use proof::{ConsistencyProof, Proof, Proven};

pub fn hash_in_base64(hash: &Hash) -> String {
    BASE64_STANDARD.encode(hash)
}

fn hash_from_base64(text: &str) -> Option<Hash> {
    BASE64_STANDARD.decode(text).ok()?.try_into().ok()
}
