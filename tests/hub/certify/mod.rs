//! Certifying a national system: the hub's token, and the command.

mod confinement;
mod token;
