//! What the families read while they judge a message, and what their verdicts write.

pub mod dialogues;
pub mod effects;
pub mod facts;
pub mod records;
pub mod reminders;
