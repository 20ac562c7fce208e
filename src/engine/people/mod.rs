//! What people do in the console: signing in, acting and approving.

pub mod action;
pub mod approvals;
pub mod common_passwords;
mod execute;
pub mod passwords;
mod prepare;
pub mod sessions;
pub mod submissions;
