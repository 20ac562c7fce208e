//! Decides whether a message repeats an earlier one. Every family and every route asks here.

use crate::model::{Facts, Hasher, IdempotencyRecord, Item, StoreResult};

/// What a message is compared by when its duplicate key is taken.
#[derive(Clone, Copy)]
pub struct Fingerprint {
    /// A digest of the caller and the very bytes. It finds a retry even if a rule would now refuse those bytes.
    pub exact: [u8; 32],
    /// A digest of what the message says, however it is written. None if it could not be read that far.
    pub content: Option<[u8; 32]>,
}

/// How a message relates to the first one that had its duplicate key.
pub enum KeyUse {
    /// There is no earlier one.
    First,
    /// It says the same, so it gets the earlier one's answer and has no effect.
    Repeat(IdempotencyRecord),
    /// It says something else under a key that is taken.
    Reused(IdempotencyRecord),
}

impl Fingerprint {
    pub fn compare(&self, earlier: Option<IdempotencyRecord>) -> KeyUse {
        match earlier {
            None => KeyUse::First,
            Some(earlier) if earlier.exact == self.exact || Some(earlier.content) == self.content => {
                KeyUse::Repeat(earlier)
            }
            Some(earlier) => KeyUse::Reused(earlier),
        }
    }

    /// The record that an accepted message stores under its duplicate key.
    pub fn record(&self, key: String, message: &Item) -> IdempotencyRecord {
        IdempotencyRecord {
            key,
            message: message.id,
            at: message.received_at,
            content: self.content.unwrap_or(self.exact),
            exact: self.exact,
            answer: None,
        }
    }
}

/// The record of the first message that had this duplicate key. A message without a key repeats nothing.
pub fn first_with_key(key: Option<&str>, facts: &mut dyn Facts) -> StoreResult<Option<IdempotencyRecord>> {
    match key {
        Some(key) => facts.idempotency_record(key),
        None => Ok(None),
    }
}

/// A second key for an accepted message, made of its [`Fingerprint::exact`] digest alone.
///
/// It is needed where a rule may now refuse a retry before its duplicate key has been read.
pub fn retry_key(family: &str, exact: [u8; 32]) -> String {
    key(&[family, "bytes", &hex::encode(exact)])
}

/// The record of an earlier message with the same caller and bytes. If there is one, this message is a repeat.
pub fn first_with_same_bytes(
    family: &str,
    exact: [u8; 32],
    facts: &mut dyn Facts,
) -> StoreResult<Option<IdempotencyRecord>> {
    facts.idempotency_record(&retry_key(family, exact))
}

/// The digest for [`Fingerprint::exact`].
pub fn exact_digest(caller: &str, bytes: &[u8]) -> [u8; 32] {
    let mut hasher = Hasher::default();
    hasher.field(caller.as_bytes()).field(bytes);
    hasher.finish()
}

/// Joins the parts of a stored key with a character that XML cannot hold.
pub fn key(parts: &[&str]) -> String {
    parts.join("\u{1F}")
}
