//! The queue as a recipient that pulls sees it.

use std::time::Duration;

use super::sql::Row;
use super::{Attempt, Delivery, Leased, Tx};
use crate::model::{DeliveryState, Stored, Target};

impl Tx<'_> {
    /// The place in the queue of the oldest due delivery among the targets that are `wanted`.
    pub fn oldest_due(&mut self, wanted: &dyn Fn(&Target) -> bool) -> Stored<Option<i64>> {
        let (now, mut places) = (self.now, Vec::new());
        for (target, _) in self.waiting_targets()?.iter().filter(|(target, _)| wanted(target)) {
            // `due_at + 0` keeps the planner on the index that is in this order.
            let statement = "SELECT seq FROM deliveries WHERE recipient = ?1 AND route = ?2 AND due_at IS NOT NULL
                             AND due_at + 0 <= ?3 AND (deadline IS NULL OR deadline > ?3) ORDER BY seq LIMIT 1";
            places.extend(self.first(statement, &[&target.recipient, &target.route, &now], Row::take::<i64>)?);
        }
        Ok(places.into_iter().min())
    }

    pub fn lease_oldest(&mut self, wanted: &dyn Fn(&Target) -> bool, term: Duration) -> Stored<Option<Leased>> {
        while let Some(seq) = self.oldest_due(wanted)? {
            if let Some(leased) = self.lease_at(seq, term)? {
                return Ok(Some(leased));
            }
        }
        Ok(None)
    }

    /// Marks it delivered if it is pending. False if it waits for its turn, and so cannot have been fetched.
    pub fn acknowledge(&mut self, delivery: &Delivery) -> Stored<bool> {
        let statement =
            "UPDATE deliveries SET state = 'delivered', due_at = NULL, lease = NULL, attempts = attempts + 1,
                         last_error = NULL WHERE id = ?1 AND due_at IS NOT NULL RETURNING attempts";
        let Some(number) = self.first(statement, &[&delivery.id], Row::take)? else {
            return Ok(delivery.state != DeliveryState::Pending || delivery.due_at.is_some());
        };
        self.record_attempt(
            delivery.id,
            number,
            &Attempt { at: self.now, url: Some("pull".into()), status: None, error: None },
        )?;
        self.advance(delivery.line.as_deref()).map(|()| true)
    }
}
