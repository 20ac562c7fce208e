//! The console, over plain HTTP.

mod manage;
