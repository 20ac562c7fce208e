//! The leaves of the tree. The store keeps only a leaf's hash and writes its JSON again for a proof, so the JSON that
//! these types give must never change by a byte.

use serde::{Deserialize, Serialize};

use super::merkle::{Hash, leaf_hash};
use crate::model::{MessageId, Time, sha256};

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Leaf {
    /// The first leaf.
    Start {
        /// The head of the hash chain that release 0.1 left in the store, in hexadecimal.
        chain_head: Option<String>,
    },
    Message {
        #[serde(flatten)]
        facts: PublicFacts,
        /// The [`salted`] digest of its whole entry.
        #[serde(with = "in_hex")]
        entry: Hash,
    },
    /// A message of release 0.1 that was pruned or damaged before the tree was built.
    Absent { id: MessageId },
    /// Follows the messages of each seal. Through it the tree also covers deliveries, events and directory revisions.
    Seal {
        /// The seal's [`salted`] link.
        #[serde(with = "in_hex")]
        link: Hash,
    },
}

/// What a proof discloses of its message.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PublicFacts {
    pub id: MessageId,
    pub name: Option<String>,
    pub sender: Option<String>,
    pub originator: Option<String>,
    pub time: Time,
    pub outcome: String,
    pub rule: Option<String>,
    /// The digest of the bytes that the journal took.
    #[serde(with = "in_hex")]
    pub sha256: Hash,
    /// The number of those bytes.
    pub size: u64,
    /// Whether they are only the message's beginning.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cut_short: bool,
}

impl Leaf {
    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("a leaf holds only texts and numbers, under fixed names")
    }

    pub fn hash(&self) -> Hash {
        leaf_hash(&self.json())
    }
}

/// Hides a digest from whoever lacks the salt, so that a guess at what was digested cannot be confirmed.
pub fn salted(salt: &Hash, digest: &Hash) -> Hash {
    sha256([*salt, *digest].as_flattened())
}

/// Writes a digest as `sha256sum` prints it.
mod in_hex {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::Hash;

    pub fn serialize<S: Serializer>(hash: &Hash, serializer: S) -> Result<S::Ok, S::Error> {
        let mut digits = [0; 64];
        hex::encode_to_slice(hash, &mut digits).map_err(serde::ser::Error::custom)?;
        serializer.serialize_str(str::from_utf8(&digits).map_err(serde::ser::Error::custom)?)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Hash, D::Error> {
        hex::FromHex::from_hex(String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
