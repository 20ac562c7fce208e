//! What stands around a hub: a client, a mock of its recipients, a first configuration and the demo.

/// The names and texts of files in a folder of `data`, built into the program.
macro_rules! embedded {
    ($folder:literal: $($name:literal),+ $(,)?) => {
        [$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/data/", $folder, "/", $name)))),+]
    };
}

pub mod certify;
mod client;
pub mod demo;
pub mod export;
mod keys;
mod label;
pub mod load;
pub mod mock;
pub mod ping;
mod posted;
pub mod receive;
pub mod replay;
pub mod scaffold;
pub mod scenario;
pub mod send;
mod shell;
mod terminal;
mod tokens;
pub mod trace;

pub use client::{Client, Login, is_denied, is_not_found, is_temporary};
pub use posted::problem_in;
pub use shell::quoted;
pub use terminal::one_line;
pub use tokens::Tokens;
