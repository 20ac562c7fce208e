//! `docs/requirements.md`, and the requirements that no other test shows.

mod names;
mod people;
mod table;
