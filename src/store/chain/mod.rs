//! The hash chain, which shows whether a stored row has been changed or removed.
//!
//! A write only queues its new rows in the table `unsealed`, so that posts never wait for each other at the chain's
//! head. A background task takes them off that queue to [`seal`] them, and a command can [`verify`] the result.

pub mod events;
pub mod format;
pub mod number_set;
pub mod seal;
pub mod verify;
