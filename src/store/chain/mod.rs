//! The hash chain, which shows whether a stored row has been changed or removed.

pub mod events;
pub mod format;
pub mod number_set;
pub mod seal;
pub mod verify;
