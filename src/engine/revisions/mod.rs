//! Following the directory, and trying a new revision before it is applied.

pub mod consequences;
pub mod preview;
pub mod review;
pub mod snapshot;
pub mod what_if;
