//! Work that no post waits for.

pub mod chores;
pub mod counts;
pub mod uses;
