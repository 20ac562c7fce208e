//! Why the store could not answer or commit. The kind says whether trying again can help.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StoreErrorKind {
    /// The database cannot be reached, or cannot be written. Nothing was stored.
    Unavailable,
    /// A commit was sent, and the database could not be asked whether it took effect.
    OutcomeUnknown,
    /// Something that is stored cannot be read, or contradicts the rest.
    Damaged,
    /// Another transaction was in the way. Nothing was stored, and the work can run again.
    Conflict,
    /// The database's encoding lacks a character of the text.
    UnstorableText,
    /// The caller has used up its share of the hub for now. The cause names the limit, and is meant for the caller.
    Busy,
    /// The work itself is at fault, and would fail again.
    Internal,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct StoreError {
    pub kind: StoreErrorKind,
    pub cause: String,
}

pub type StoreResult<T> = Result<T, StoreError>;

impl StoreError {
    pub fn new(kind: StoreErrorKind, cause: impl ToString) -> Self {
        Self {
            kind,
            cause: cause.to_string(),
        }
    }

    pub fn unavailable(cause: impl ToString) -> Self {
        Self::new(StoreErrorKind::Unavailable, cause)
    }

    pub fn damaged(cause: impl ToString) -> Self {
        Self::new(StoreErrorKind::Damaged, cause)
    }

    pub fn conflict(cause: impl ToString) -> Self {
        Self::new(StoreErrorKind::Conflict, cause)
    }

    pub fn busy(cause: impl ToString) -> Self {
        Self::new(StoreErrorKind::Busy, cause)
    }

    pub fn internal(cause: impl ToString) -> Self {
        Self::new(StoreErrorKind::Internal, cause)
    }

    /// Whether the same work would fail again, however healthy the database is.
    pub fn is_permanent(&self) -> bool {
        matches!(
            self.kind,
            StoreErrorKind::Damaged | StoreErrorKind::UnstorableText | StoreErrorKind::Internal
        )
    }
}
