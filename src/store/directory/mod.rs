//! The directory's revisions, and what is recorded about them and their credentials.
//!
//! Each revision is stored as one text. [`apply`] adds it, and [`load`] parses it again. Once it is added, [`derive`]
//! works out what it changed, which people read as the [`history`].

pub mod apply;
pub mod certifications;
pub mod credentials;
pub mod derive;
pub mod downtimes;
pub mod history;
pub mod load;
pub mod revisions;
