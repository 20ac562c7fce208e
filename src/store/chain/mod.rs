//! The hash chain and the Merkle tree over it, which show whether a stored row has been changed or removed.
//!
//! A write only queues its new rows in the table `unsealed`, so that posts never wait for each other at the chain's
//! head. A background task takes them off that queue to [`seal`] them, and a command can [`verify`] the result.
//! Each seal adds its messages to the [`tree`], from which one message can be [proved](prove) without the others.

pub mod audit;
pub mod erasable;
pub mod events;
pub mod format;
pub mod inherited;
pub mod number_set;
pub mod prove;
mod scattered;
pub mod seal;
pub mod tree;
pub mod verify;
