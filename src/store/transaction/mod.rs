//! How work reaches the database: connections, the queue of writers, locks, and the transaction itself.

pub mod connection;
pub mod numbers;
pub mod readers;
pub mod signals;
pub mod steps;
pub mod tx;
pub mod writers;
