//! The console, over plain HTTP.

mod access;
mod answering;
mod authorize;
mod bank_forms;
pub mod browser;
mod call_forms;
mod call_pages;
mod colleagues;
mod editing;
mod four_eyes;
mod incidents;
mod instructions;
mod manage;
mod messages;
pub mod people;
mod port_calls;
mod reading;
mod repeats;
mod sessions;
mod sides;
mod typing;
mod uploading;
