//! Compares one revision of the directory with another.

pub mod changes;
pub mod history;
pub mod secrets;
