//! The hash chain, which shows whether a stored row has been changed or removed.

pub mod format;
pub mod seal;
pub mod verify;
