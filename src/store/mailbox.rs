//! The queue as a recipient that pulls sees it.

use std::time::Duration;

use super::leases::{ADD_ATTEMPTS, attempt_row};
use super::locks::Lock;
use super::{Attempt, Delivery, Leased, Tx};
use crate::model::{DeliveryState, StoreResult, Target};

impl Tx<'_> {
    /// The targets among those that are `wanted` for which a delivery is due.
    pub fn targets_with_due(&mut self, wanted: &dyn Fn(&Target) -> bool) -> StoreResult<Vec<Target>> {
        let mut targets = Vec::new();
        for (target, due_at) in self.waiting_targets()? {
            if due_at.is_some_and(|due_at| due_at <= self.now) && wanted(&target) {
                targets.push(target);
            }
        }
        Ok(targets)
    }

    /// Leases the oldest delivery that is due for any of the targets.
    pub fn lease_oldest(&mut self, targets: &[Target], term: Duration) -> StoreResult<Option<Leased>> {
        // `due_at + 0` keeps the planner on the index that is in the order of numbers.
        let statement = "SELECT seq FROM deliveries WHERE recipient = ?1 AND route = ?2 AND due_at IS NOT NULL
            AND due_at + 0 <= ?3 AND (deadline IS NULL OR deadline > ?3) ORDER BY seq LIMIT 1 FOR UPDATE SKIP LOCKED";
        let now = self.now;
        let mut oldest_of_each = Vec::new();
        for target in targets {
            oldest_of_each.extend(self.number(statement, &[&target.recipient, &target.route, &now])?);
        }
        let Some(oldest) = oldest_of_each.into_iter().min() else { return Ok(None) };
        Ok(self.lease_numbers(&[oldest], term)?.pop())
    }

    /// Marks it delivered if it is pending. False if it waits for its turn, and so cannot have been fetched.
    pub fn acknowledge(&mut self, delivery: &Delivery) -> StoreResult<bool> {
        self.lock(delivery.ordering_key.as_deref().map(Lock::ordering_key))?;
        let statement =
            "UPDATE deliveries SET state = 'delivered', due_at = NULL, lease = NULL, attempts = attempts + 1,
                         last_error = NULL WHERE id = ?1 AND due_at IS NOT NULL RETURNING attempts";
        let Some(number) = self.first(statement, &[&delivery.id], |row| row.take())? else {
            return Ok(delivery.state != DeliveryState::Pending || delivery.due_at.is_some());
        };
        let attempt = Attempt { at: self.now, url: Some("pull".into()), status: None, error: None };
        self.insert(&ADD_ATTEMPTS, vec![attempt_row(delivery.id, number, &attempt)])?;
        self.after_change_of_state(delivery)?;
        Ok(true)
    }
}
