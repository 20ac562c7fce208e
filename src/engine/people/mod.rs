//! What people do in the console: signing in, acting and approving.

pub mod action;
pub mod approvals;
mod execute;
pub mod passwords;
mod prepare;
mod sessions;
pub mod submissions;
