//! Users, their roles, and what those let them do.

pub mod decision;
pub mod roles;
pub mod user;
