//! What the reminders of incidents are about. A topic is stored with its reminder or delivery.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::family::ssn::{FAMILY, Vessel};
use crate::model::{Effect, Reminder, StoreResult, Time, Versioned};

#[derive(Serialize, Deserialize)]
#[serde(tag = "about", rename_all = "lowercase")]
pub enum Topic {
    /// The incident has rounds that are not fully sent.
    Send { incident: Uuid },
    /// A round is sent, one of its deliveries has ended, or its deadline has passed. Its acknowledgement may be due.
    Round { incident: Uuid, round: u64 },
    /// A call has put these countries on the route of the incident's ship.
    Route {
        incident: Uuid,
        ship: Vessel,
        countries: BTreeSet<String>,
    },
}

impl Versioned for Topic {}

impl Topic {
    pub fn remind_at(&self, due_at: Time) -> StoreResult<Effect> {
        Ok(Effect::Remind(Reminder {
            family: FAMILY.to_owned(),
            topic: self.to_stored()?,
            due_at,
            delivery: None,
        }))
    }

    /// The topic of a round's deliveries, by which they are also found.
    pub fn of_deliveries(incident: Uuid, round: u64) -> StoreResult<String> {
        Self::Round { incident, round }.to_stored()
    }
}
