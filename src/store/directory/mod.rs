//! The directory's revisions, and what is recorded about them and their credentials.

pub mod apply;
pub mod credentials;
pub mod derive;
pub mod history;
pub mod load;
pub mod revisions;
