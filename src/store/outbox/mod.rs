//! The outgoing messages, each with its delivery to one recipient.

pub mod attempts;
pub mod backlog;
pub mod deliveries;
pub mod leases;
pub mod mailbox;
pub mod ordering;
pub mod queue;
pub mod resend;
