//! Checks a directory file as a whole, and collects its faults.

pub mod build;
mod downtime;
pub mod findings;
pub mod owners;
mod parties;
mod roles;
mod users;
