//! Fairway, a hub for messages between authorities. The product is the `fairway` command; see the README.
//!
//! A module imports only from those listed before it: model, config, directory, xml, family, clock, store,
//! engine, delivery, http, console, server, harness, cli.

mod cli;
mod clock;
mod config;
mod console;
mod delivery;
mod directory;
mod engine;
mod family;
#[cfg(fuzzing)]
pub mod fuzz;
mod harness;
mod http;
mod model;
mod server;
mod store;
mod xml;

pub use cli::main;
