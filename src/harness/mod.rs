//! What stands around a hub: a client, a mock of its recipients, a first configuration and the demo.

mod client;
pub mod demo;
pub mod export;
mod keys;
mod label;
pub mod mock;
pub mod receive;
pub mod replay;
pub mod scaffold;
pub mod send;
mod terminal;
mod tokens;
pub mod trace;

pub use client::{Client, Login, is_denied};
pub use terminal::one_line;
pub use tokens::Tokens;
