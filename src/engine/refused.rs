//! Why the engine did not do, or show, what a caller asked for.

use crate::directory::FieldFault;
use crate::model::{StoreError, StoreResult, Time};

#[derive(Debug)]
pub enum Refused {
    Denied(String),
    /// It does not exist, or no longer, or not within the person's view.
    Gone,
    /// The message is in the journal, but its content was removed at this time.
    Erased(Time),
    /// It cannot be done as things stand.
    Conflict(String),
    /// What the edit would change is no longer what the person has reviewed.
    Outdated,
    Faults(Vec<FieldFault>),
    Store(StoreError),
}

impl From<StoreError> for Refused {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}

/// For something that the caller can do without: None if it does not exist or is outside the caller's view.
pub fn unless_gone<T>(result: Result<T, Refused>) -> StoreResult<Option<T>> {
    match result {
        Ok(found) => Ok(Some(found)),
        Err(Refused::Store(error)) => Err(error),
        Err(_) => Ok(None),
    }
}
