//! The words that all parts share. No I/O.

mod names;

pub use names::{Endpoint, Principal, Target, View};
