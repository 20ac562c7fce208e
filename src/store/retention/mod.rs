//! Deletes messages, or removes their content, in short transactions beside a running hub.
//!
//! | file | job |
//! |---|---|
//! | `schedule.rs` | which messages are due |
//! | `needed.rs` | which of them must stay all the same |
//! | `sweep.rs` | goes through the messages that are due |
//! | `records.rs` | deletes a record once all its messages are due |
//! | `erase.rs`, `copies.rs` | erases one message with its copies |
//! | `content.rs` | removes the content of some messages; `journal/prune.rs` deletes them |
//! | `traces.rs` | what both remove from the other tables |
//! | `event.rs` | the record by which the chain's verifier tells an erasure from a forgery |
//! | `clean_up.rs` | makes sure that the database's files no longer hold the text |

mod clean_up;
mod content;
mod copies;
pub mod erase;
pub mod event;
mod needed;
mod records;
pub mod schedule;
pub mod sweep;
mod traces;
