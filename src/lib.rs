//! Fairway, a hub for messages between authorities. The product is the `fairway` command; see the README.
//!
//! A module imports only from those listed before it: model, config, directory, xml, family, store, engine,
//! delivery, http, harness, cli.

mod cli;
mod config;
mod directory;
mod model;

pub use cli::main;
