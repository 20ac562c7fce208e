//! What stands around a hub: a client, a mock of its recipients, a first configuration and the demo.

mod client;
pub mod demo;
pub mod export;
mod keys;
pub mod mock;
pub mod replay;
pub mod scaffold;
mod tokens;

pub use client::{Client, Login};
pub use tokens::Tokens;
