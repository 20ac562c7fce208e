//! The store as a family sees it: the facts that it reads and the effects that it causes.

use uuid::Uuid;

use super::Tx;
use super::journal::{ENTRY, read_entry};
use super::sql::Row;
use crate::model::{Claim, DeliveryState, Dialogue, Effect, Entry, Facts, Stored, Target, Time};

impl Tx<'_> {
    /// Returns the targets that have new work.
    pub fn apply(&mut self, effects: Vec<Effect>) -> Stored<Vec<Target>> {
        let mut targets = Vec::new();
        for effect in effects {
            match effect {
                Effect::Journal(entry) => self.journal(&entry)?,
                Effect::Claim(claim) => self.add_claim(&claim)?,
                Effect::Open(dialogue) => self.open_dialogue(&dialogue)?,
                Effect::Close { dialogue, ending } => self.close_dialogue(dialogue, &ending)?,
                Effect::Send(outgoing) => {
                    self.enqueue(&outgoing)?;
                    targets.push(outgoing.target);
                }
                Effect::Withdraw { delivery, state } => self.withdraw(delivery, state)?,
            }
        }
        Ok(targets)
    }
}

impl Facts for Tx<'_> {
    fn now(&self) -> Time {
        self.now
    }

    fn claim(&mut self, key: &str) -> Stored<Option<Claim>> {
        self.find_claim(key)
    }

    fn latest(&mut self, subject: &str) -> Stored<Option<Entry>> {
        self.latest_on(subject)
    }

    fn dialogue(&mut self, id: Uuid) -> Stored<Option<Dialogue>> {
        self.find_dialogue(id)
    }

    fn entry(&mut self, id: Uuid) -> Stored<Option<Entry>> {
        self.first(&format!("SELECT {ENTRY} FROM messages m WHERE m.id = ?1"), &[&id], read_entry)
    }

    fn delivery_state(&mut self, id: Uuid) -> Stored<Option<DeliveryState>> {
        self.first("SELECT state FROM deliveries WHERE id = ?1", &[&id], Row::take)
    }
}
