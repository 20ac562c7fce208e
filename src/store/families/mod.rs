//! What the message families read while they judge a message, and what their verdicts write.
//!
//! A batch of posts first takes its locks and fetches its [`facts`] into a cache that lasts for the transaction.
//! Each post then reads from that cache, and applies its [`effects`]. An effect updates the cache at once, so the next
//! post of the batch sees it. The database gets it before the next statement, or else just before the commit.
//!
//! [`dialogues`], [`records`] and [`reminders`] are the state that a family keeps from one message to the next.

pub mod dialogues;
pub mod effects;
pub mod facts;
pub mod records;
pub mod reminders;
