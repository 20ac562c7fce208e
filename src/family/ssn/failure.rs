//! The two ways in which a rule that reads the store can stop a message.

use crate::model::{Refusal, StoreError};

pub enum Failure {
    /// A rule refuses the message, which is then journalled and answered.
    Refused(Refusal),
    /// The store failed, so nothing is decided.
    Store(StoreError),
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        Self::Store(error)
    }
}
