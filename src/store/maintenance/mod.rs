//! Work on the store as a whole: migrating, copying, checking and rebuilding it.

pub mod backfill;
pub mod backup;
pub mod check;
pub mod lapsed;
pub mod migrate;
pub mod reindex;
pub mod upkeep;
