//! What a write transaction can lock, besides the rows that it changes.
//!
//! On PostgreSQL these are advisory locks. SQLite runs one write transaction at a time, and ignores them.

use super::hash::stable_hash;
use crate::model::{DialogueId, Principal, RecordKey};

/// A lock that is held until its transaction ends.
///
/// Of two locks on one thing the exclusive one sorts first, so that a transaction never waits to upgrade its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lock {
    pub number: i64,
    pub is_shared: bool,
}

impl Lock {
    fn on(parts: &[&[u8]]) -> Self {
        Self {
            number: stable_hash(parts).cast_signed(),
            is_shared: false,
        }
    }

    /// The lock for adding a revision to the directory.
    pub fn directory() -> Self {
        Self::on(&[b"directory"])
    }

    /// Keeps others from adding a revision. It is shared, so those who hold it do not wait for each other.
    pub fn directory_unchanged() -> Self {
        Self {
            is_shared: true,
            ..Self::directory()
        }
    }

    /// The lock for sealing, pruning and indexing. A post never takes it, and so waits for none of these.
    pub fn chain() -> Self {
        Self::on(&[b"chain"])
    }

    pub fn dialogue(id: DialogueId) -> Self {
        Self::on(&[b"dialogue", id.as_uuid().as_bytes()])
    }

    pub fn ordering_key(key: &str) -> Self {
        Self::on(&[b"ordering key", key.as_bytes()])
    }

    pub fn record(key: &RecordKey) -> Self {
        Self::on(&[b"record", key.kind.as_bytes(), key.key.as_bytes()])
    }

    /// The lock for a person's password and sessions.
    pub fn person(person: &Principal) -> Self {
        Self::on(&[b"person", person.as_str().as_bytes()])
    }

    /// The lock for the failed sign-ins under one name.
    pub fn sign_in(name: &[u8; 32]) -> Self {
        Self::on(&[b"sign-in", name])
    }

    /// The lock for the results of one URL's probes.
    pub fn probe(url: &[u8; 32]) -> Self {
        Self::on(&[b"probe", url])
    }

    /// The lock for whatever a family means by the name.
    pub fn named(name: &str) -> Self {
        Self::on(&[b"named", name.as_bytes()])
    }
}
