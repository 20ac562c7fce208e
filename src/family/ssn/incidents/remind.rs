//! Goes on with an incident when one of its reminders is due.

use super::incident::Incident;
use super::route::Reach;
use super::send::{self, Share};
use super::topic::Topic;
use super::{ack, route};
use crate::directory::Directory;
use crate::model::{Effect, Facts, Reminder, StoreResult, Versioned};

pub fn remind(reminder: &Reminder, directory: &Directory, facts: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
    match Topic::from_stored(&reminder.topic)? {
        Topic::Send { incident } => match Incident::locked(incident, facts.records())? {
            Some(mut incident) if !incident.rounds.is_empty() => {
                send::send_and_save(&mut incident, Share::OfReminder, None, directory, facts)
            }
            _ => Ok(Vec::new()),
        },
        Topic::Round { incident, round } => {
            // Each delivery ends with such a reminder, and all but the last are done with after this one look-up.
            if reminder.delivery.is_some() && facts.has_pending_delivery(&reminder.topic)? {
                return Ok(Vec::new());
            }
            // The deadline has only one reminder, so it counts as passed even if the clock has been set back since.
            let now = facts.now().max(reminder.due_at);
            ack::send_if_due(incident, round, now, directory, facts)
        }
        Topic::Route {
            incident,
            ship,
            countries,
        } => route::follow(incident, &ship, &countries, Reach::Permitted, directory, facts),
    }
}
