//! How work reaches the database: connections, the threads that write, and the transaction itself.
//!
//! A read borrows a connection from [`readers`]. A write waits in a queue for one of the [`writers`], which commits
//! it in a batch with others and retries it if need be. Both run it through a [`connection`], which begins a
//! [`tx::Tx`], ends it, and finds out what became of a commit whose reply was lost. After a commit, [`signals`] wake
//! the tasks that have new deliveries to send.
//!
//! Work that would hold up a batch is cut into [`steps`]. New rows get their [`numbers`] as they are written.

pub mod connection;
pub mod numbers;
pub mod readers;
pub mod signals;
pub mod steps;
pub mod tx;
pub mod writers;
