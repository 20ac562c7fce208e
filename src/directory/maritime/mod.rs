//! SafeSeaNet's side of the directory: the authorities.

pub mod authority;
pub mod downtime;
pub mod import;
pub mod locations;
pub mod ssn_types;
