//! What a family may ask of the store while it settles a message.

use uuid::Uuid;

use super::{DeliveryState, Entry, Principal, Time};

/// The store could not answer or commit.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct StoreError {
    pub cause: String,
}

impl StoreError {
    pub fn new(cause: impl ToString) -> Self {
        Self { cause: cause.to_string() }
    }
}

pub type Stored<T> = Result<T, StoreError>;

/// Look-ups inside the transaction that commits the verdict, so nothing changes between the two.
pub trait Facts {
    /// The store's clock, by which deadlines run.
    fn now(&self) -> Time;
    fn claim(&mut self, key: &str) -> Stored<Option<Claim>>;
    fn latest(&mut self, subject: &str) -> Stored<Option<Entry>>;
    fn dialogue(&mut self, id: Uuid) -> Stored<Option<Dialogue>>;
    fn entry(&mut self, id: Uuid) -> Stored<Option<Entry>>;
    fn delivery_state(&mut self, id: Uuid) -> Stored<Option<DeliveryState>>;
}

/// A duplicate key, and what the message that took it was and got.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Claim {
    pub key: String,
    pub message: Uuid,
    pub at: Time,
    /// A digest of what counts when two messages are compared.
    pub content: [u8; 32],
    /// A digest of the caller and the very bytes.
    pub exact: [u8; 32],
    /// The first answer, where it cannot be written again from the rest.
    pub answer: Option<String>,
}

/// One side of a dialogue.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Side {
    pub principal: Principal,
    pub name: String,
}

/// A request that is owed exactly one answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dialogue {
    pub id: Uuid,
    pub family: String,
    pub requester: Side,
    pub provider: Option<Side>,
    /// The message that made the provider known.
    pub notification: Option<Uuid>,
    /// The delivery that asks the provider.
    pub question: Option<Uuid>,
    pub deadline: Time,
    /// What else the family needs to answer, in its own format.
    pub memo: String,
    pub ending: Option<Ending>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ending {
    pub status: String,
    /// Otherwise the hub answered.
    pub by_provider: bool,
    pub cause: String,
}
