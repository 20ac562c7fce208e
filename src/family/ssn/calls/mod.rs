//! Port calls: one record for each visit of a ship to a port, merged from `PortPlus` notifications.
//!
//! | step | file |
//! |---|---|
//! | which blocks and fields there are | `fields.rs` |
//! | reading what one message states | `statement.rs`, `spelling.rs` |
//! | the merge, which is a pure function | `call.rs` |
//! | the rules for an update, and its warnings | `update.rs` |
//! | merging again after a withdrawal | `history.rs` |
//! | what a call counts for in the report | `tallies.rs` |
//! | storing calls so that they can be found, and finding them | `index.rs`, `filter.rs`, `finder/` |
//! | reading and answering a `ShipCall` request | `question.rs`, `answer.rs` |
//! | who sees what, and in which form | `access.rs`, `item.rs`, `write.rs` |

mod access;
pub(super) mod answer;
mod call;
mod fields;
mod filter;
mod finder;
pub(super) mod history;
mod index;
mod item;
pub(super) mod question;
mod spelling;
pub(super) mod statement;
mod tallies;
pub(super) mod update;
mod write;

#[cfg(test)]
mod tests;

pub use access::Access;
pub use answer::{ActiveBlock, Activity};
pub use call::{Call, CallState};
pub use fields::{Block, CANCELLED_PORT, Field, Value};
pub use filter::{CallFilter, Period};
pub use finder::{Finder, Subject};
pub use history::call_of;
pub use item::{CallDocument, CallItem, HistoryEntry};
pub use write::notification_body;
