//! What a family may ask of the store while it settles a message.

use uuid::Uuid;

use super::{
    DeliveryId, DeliveryState, DialogueId, MessageId, Outline, Principal, Record, RecordKey, RecordPart, RecordPlace,
    RecordQuery, StoreResult, Time,
};

/// Look-ups inside the transaction that commits the verdict.
///
/// A dialogue or a record that was read stays locked until the commit. A duplicate key that was free and is taken by
/// another transaction meanwhile fails the commit, and the work runs again.
pub trait Facts {
    /// The store's clock, by which deadlines run.
    fn now(&self) -> Time;
    fn idempotency_record(&mut self, key: &str) -> StoreResult<Option<IdempotencyRecord>>;
    /// The latest message on a subject, as set by [`LatestUpdate`](super::LatestUpdate).
    fn latest(&mut self, subject: &str) -> StoreResult<Option<Outline>>;
    fn dialogue(&mut self, id: DialogueId) -> StoreResult<Option<Dialogue>>;
    fn outline(&mut self, id: MessageId) -> StoreResult<Option<Outline>>;
    fn delivery_state(&mut self, id: DeliveryId) -> StoreResult<Option<DeliveryState>>;
    fn deliveries_of_messages(&mut self, messages: &[MessageId]) -> StoreResult<Vec<DeliveryProgress>>;
    /// The recipient and the state of each delivery that was given this topic.
    fn deliveries_on(&mut self, topic: &str) -> StoreResult<Vec<(Principal, DeliveryState)>>;
    fn has_pending_delivery(&mut self, topic: &str) -> StoreResult<bool>;
    fn records(&mut self) -> &mut dyn Records;
}

/// The look-ups of a family that keeps records.
pub trait Records {
    fn get(&mut self, key: &RecordKey) -> StoreResult<Option<Record>>;
    /// Locks nothing, and neither do the look-ups below.
    fn with_id(&mut self, kind: &str, id: Uuid) -> StoreResult<Option<Record>>;
    /// The record of this kind that has a part from the message.
    fn record_of_message(&mut self, kind: &str, message: MessageId) -> StoreResult<Option<Record>>;
    fn parts_of_messages(&mut self, messages: &[MessageId]) -> StoreResult<Vec<RecordPart>>;
    /// Where the answer must hold until the commit, take a [`Records::lock`] first.
    fn find(&mut self, query: &RecordQuery) -> StoreResult<Vec<(Record, RecordPlace)>>;
    /// How many records have this value in a field, counted up to `most`.
    fn count(&mut self, kind: &str, field: &str, value: &str, most: usize) -> StoreResult<usize>;
    /// Up to `limit` parts in the order of their messages' ids, after that of message `after`.
    fn parts(&mut self, record: Uuid, after: Option<MessageId>, limit: usize) -> StoreResult<Vec<RecordPart>>;
    /// Makes the transactions that name it run one after the other, on every hub.
    fn lock(&mut self, name: &str) -> StoreResult<()>;
}

/// What a piece of work will ask of [`Facts`], and the ordering keys that it will send under.
///
/// It lets a batch take all its locks in one order and fetch all its facts together. What is not named here is
/// locked and fetched when it is asked for, which is just as right but slower.
#[derive(Clone, Debug, Default)]
pub struct Needs {
    pub duplicate_keys: Vec<String>,
    pub subjects: Vec<String>,
    pub dialogues: Vec<DialogueId>,
    pub ordering_keys: Vec<String>,
    pub records: Vec<RecordKey>,
    pub locks: Vec<String>,
    /// About how much it will write, by which a batch is kept short.
    pub bytes: usize,
}

/// A duplicate key, with the digests and the answer of the first message that had it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdempotencyRecord {
    pub key: String,
    pub message: MessageId,
    pub at: Time,
    /// A digest of what counts when two messages are compared.
    pub content: [u8; 32],
    /// A digest of the caller and the very bytes.
    pub exact: [u8; 32],
    /// The first answer, where it cannot be written again from the rest.
    pub answer: Option<String>,
}

/// How far a message's delivery has come.
#[derive(Clone, Debug)]
pub struct DeliveryProgress {
    pub message: MessageId,
    pub state: DeliveryState,
    pub last_attempt_at: Option<Time>,
}

impl DeliveryProgress {
    /// The time of its last attempt, unless more will follow.
    pub fn ended_at(&self) -> Option<Time> {
        self.last_attempt_at.filter(|_| self.state != DeliveryState::Pending)
    }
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
    pub id: DialogueId,
    pub family: String,
    pub requester: Side,
    pub provider: Option<Side>,
    /// The message that made the provider known.
    pub notification: Option<MessageId>,
    /// The delivery that asks the provider.
    pub question: Option<DeliveryId>,
    pub deadline: Time,
    /// What else the family needs to answer, as its own [`Versioned`](super::Versioned) JSON.
    pub memo: String,
    pub ending: Option<Ending>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ending {
    pub status: String,
    /// Whether the provider answered. If not, the hub answered in its place.
    pub by_provider: bool,
    pub cause: String,
}
