//! Deleting on schedule, and by command. The store does the work, and the families say where they keep copies.

mod commands;
mod names;
mod passes;

pub use commands::{Erasure, Pruned, erase, prune};
pub use names::{check_retention, doubt_about_name};
pub(super) use passes::Passes;
