//! Why the engine did not do, or show, what a caller asked for.

use crate::directory::FieldFault;
use crate::model::StoreError;

#[derive(Debug)]
pub enum Refused {
    Denied(String),
    /// It does not exist, or no longer, or not within the person's view.
    Gone,
    /// It cannot be done as things stand.
    Conflict(String),
    Faults(Vec<FieldFault>),
    Store(StoreError),
}

impl From<StoreError> for Refused {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}
