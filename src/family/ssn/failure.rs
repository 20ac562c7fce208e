//! The ways in which a rule that reads the store can stop a message.

use crate::family::Preparation;
use crate::model::{Refusal, StoreError};

pub enum Failure {
    /// A rule refuses the message, which is then journalled and answered.
    Refused(Refusal),
    /// The store failed, so nothing is decided.
    Store(StoreError),
    /// The rule needs work that is too slow for the transaction, and is applied again after it.
    Unprepared(Preparation),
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
