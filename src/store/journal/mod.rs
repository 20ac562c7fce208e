//! The journal of messages: storing, searching, counting and pruning them.
//!
//! A post writes only its [`entries`] and the [`idempotency`] record by which a repeat is recognised. The [`search`]
//! index, the [`latest`] message on each subject, the [`ship_names`] and the counts of [`traffic`] are derived later,
//! by the sealer.

pub mod entries;
pub mod filter;
pub mod idempotency;
pub mod latest;
pub mod message_type;
mod previous;
pub mod prune;
pub mod scan;
pub mod search;
pub mod ship_names;
pub mod traffic;
pub mod withdrawals;
