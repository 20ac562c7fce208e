//! What people do in the console: signing in, acting and approving.

pub mod actions;
pub mod approvals;
pub mod passwords;
pub mod prepare;
pub mod sessions;
