//! Port calls: `PortPlus` notifications, their merge, `ShipCall` questions and the JSON routes.

mod blocks;
mod details;
mod lists;
mod merging;
mod model;
mod questions;
mod random;
mod rules;
mod tools;
mod visibility;
mod warnings;
mod withdrawing;

/// What a list or a question gives when it finds nothing.
const NONE: [&str; 0] = [];
