//! The way of a message through the hub, from its post to its last delivery.

mod acknowledge;
pub mod deadlines;
pub mod post;
pub mod resend;
pub mod trial;
pub mod workload;
