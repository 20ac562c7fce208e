//! Incidents: alerts that are sent on to the authorities which must know, and who of them has the latest report.
//!
//! A report is never sent to all its recipients in one transaction. It queues a [`incident::Round`], of which each
//! transaction sends a few, and a reminder brings the next one.
//!
//! | step | file |
//! |---|---|
//! | reading a report | `report.rs` |
//! | the record, and which report stands | `incident.rs`, `index.rs`, `lookup.rs` |
//! | who gets it | `recipients.rs`; along the ship's route, `route.rs` |
//! | accepting and withdrawing a report | `update.rs` |
//! | erasing a report, and deleting an incident | `erase.rs` |
//! | writing to the recipients | `send.rs` |
//! | the one acknowledgement message to the reporter | `ack.rs` |
//! | what follows later | `topic.rs`, `remind.rs` |
//! | staying within a certification | `confinement.rs` |
//! | what people see and acknowledge | `item.rs` |
//!
//! Locks are taken in this order: a ship's watches or a waiting acknowledgement, then the incident. A post that finds
//! it needs a watch which it has not named starts again, by `Prepared::require_locked`.

mod ack;
mod confinement;
pub(super) mod erase;
mod incident;
mod index;
mod item;
mod lookup;
pub(super) mod recipients;
mod remind;
pub(super) mod report;
pub(super) mod route;
mod send;
mod topic;
pub(super) mod update;

pub(super) use confinement::stays_within;
pub use incident::{Incident, IncidentKey, IncidentStatus, Reason};
pub use index::{IncidentFilter, count_unacknowledged, find};
pub use item::{IncidentDocument, IncidentItem, NotAcknowledged, RecipientItem, ReportItem, acknowledge};
pub use lookup::{id_by_report, revision_by_key};
pub(super) use remind::remind;
