//! The outgoing messages, each with its delivery to one recipient.
//!
//! A delivery joins the [`queue`] in the transaction that stores its message. When it is due, a hub takes it under
//! one of the [`leases`], sends it outside any transaction, and records the result among the [`attempts`]. A recipient
//! that pulls takes it from its [`mailbox`] instead. Deliveries with the same key keep their [`ordering`].
//!
//! People list and discard [`deliveries`], [`resend`] the dead ones, and watch the [`backlog`]. The [`probes`] say whether
//! a recipient is up.

pub mod attempts;
pub mod backlog;
pub mod deliveries;
pub mod leases;
pub mod mailbox;
pub mod ordering;
pub mod probes;
pub mod queue;
pub mod resend;
