//! Reads the files that the configuration names, when a hub starts or reloads.

pub mod context;
pub mod families;
pub mod keys;
