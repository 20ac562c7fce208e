//! The ECMS's side of the directory: parties, their rights, and the network between them.

pub mod catalogue;
pub mod kind;
pub mod network;
pub mod party;
pub mod path;
pub mod rights;
#[cfg(test)]
mod tests;
