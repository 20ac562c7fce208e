//! The console, over plain HTTP.

mod access;
mod authorize;
pub mod browser;
mod colleagues;
mod editing;
mod four_eyes;
mod manage;
mod messages;
pub mod people;
mod reading;
mod repeats;
mod sessions;
mod typing;
