//! Follows each instruction through the messages that pass. The hub manages no collateral, and refuses nothing here.
//!
//! | file | job |
//! |---|---|
//! | `reading` | takes from a document what the catalogue points at, before the transaction |
//! | `progress` | the status, as a fold over an instruction's events |
//! | `record` | how an instruction and its events are stored |
//! | `tracker` | opens an instruction or adds to one, inside the transaction |
//! | `erase` | takes an erased message out of its instruction |
//! | `item`, `list` | what callers read |
//!
//! The states of the delivery to the application are not copied into the record. They are read when somebody asks.

mod erase;
mod item;
mod list;
mod progress;
mod reading;
mod record;
mod tracker;

pub(super) use erase::merge_without;
pub use item::{HistoryEntry, InstructionDocument, InstructionItem};
pub use list::{InstructionFilter, PartyName, find};
pub(super) use reading::Reading;
pub use record::id_by_message;
pub(super) use tracker::Tracker;
