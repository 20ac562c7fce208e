//! The journal of messages: storing, searching, counting and pruning them.

pub mod entries;
pub mod filter;
pub mod idempotency;
pub mod latest;
pub mod prune;
pub mod scan;
pub mod search;
pub mod traffic;
