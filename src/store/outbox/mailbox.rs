//! The queue as a recipient that pulls sees it.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use super::attempts::{ADD_ATTEMPTS, attempt_row};
use crate::model::{DeliveryState, StoreResult, Target};
use crate::store::sql::{List, Lock};
use crate::store::{Attempt, Delivery, Leased, Tx};

/// A fetch runs one statement for each target inside its write transaction, so it looks at no more than this many.
const MOST_TARGETS_IN_A_FETCH: usize = 8;

impl Tx<'_> {
    /// Those of the targets for which a delivery is due, the longest due first, and no more than a few.
    ///
    /// If none is, the cost follows the number of these targets, whatever waits for others.
    pub fn due_among(&mut self, targets: &HashSet<Target>) -> StoreResult<Vec<Target>> {
        if !self.has_any_due(targets)? {
            return Ok(Vec::new());
        }
        if targets.len() <= MOST_TARGETS_IN_A_FETCH {
            return Ok(targets.iter().cloned().collect());
        }
        let mut waiting = self.waiting_targets()?;
        waiting.retain(|(target, due_at)| due_at.is_some_and(|due_at| due_at <= self.now) && targets.contains(target));
        waiting.sort_by_key(|(_, due_at)| *due_at);
        waiting.truncate(MOST_TARGETS_IN_A_FETCH);
        Ok(waiting.into_iter().map(|(target, _)| target).collect())
    }

    fn has_any_due(&mut self, targets: &HashSet<Target>) -> StoreResult<bool> {
        let statement = "SELECT 1 FROM deliveries WHERE state = 'pending' AND recipient = ANY(?1) AND route = ?2
                         AND due_at <= ?3 LIMIT 1";
        let now = self.now;
        let routes: BTreeSet<&str> = targets.iter().map(|target| target.route.as_str()).collect();
        for route in routes {
            let recipients = targets
                .iter()
                .filter(|target| target.route == route)
                .map(|target| &target.recipient);
            if self.exists(statement, &[&List::of(recipients), &route, &now])? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Leases the oldest delivery that is due for any of the targets.
    pub fn lease_oldest(&mut self, targets: &[Target], term: Duration) -> StoreResult<Option<Leased>> {
        // `due_at + 0` and `state || ''` keep the planner on the index that is in the order of numbers.
        let statement = "SELECT seq FROM deliveries WHERE recipient = ?1 AND route = ?2 AND due_at IS NOT NULL
            AND due_at + 0 <= ?3 AND state || '' = 'pending' AND (deadline IS NULL OR deadline > ?3)
            ORDER BY seq LIMIT 1 FOR UPDATE SKIP LOCKED";
        let now = self.now;
        let mut oldest_of_each = Vec::new();
        for target in targets {
            let oldest = self.number(statement, &[&target.recipient, &target.route, &now])?;
            oldest_of_each.extend(oldest);
        }
        let Some(oldest) = oldest_of_each.into_iter().min() else {
            return Ok(None);
        };
        Ok(self.lease_numbers(&[oldest], term)?.pop())
    }

    /// Marks a pending delivery as delivered.
    /// Gives false if it waits behind another with its ordering key, and so cannot have been fetched.
    pub fn acknowledge(&mut self, delivery: &Delivery) -> StoreResult<bool> {
        self.lock(delivery.ordering_key.as_deref().map(Lock::ordering_key))?;
        let statement =
            "UPDATE deliveries SET state = 'delivered', due_at = NULL, lease = NULL, attempts = attempts + 1,
                         last_error = NULL WHERE id = ?1 AND due_at IS NOT NULL AND state || '' = 'pending' RETURNING attempts";
        let Some(number) = self.first(statement, &[&delivery.id], |row| row.take())? else {
            let waits_for_turn = delivery.state == DeliveryState::Pending && delivery.due_at.is_none();
            return Ok(!waits_for_turn);
        };
        let attempt = Attempt {
            at: self.now,
            url: Some("pull".into()),
            status: None,
            error: None,
            reply: None,
        };
        self.insert(&ADD_ATTEMPTS, vec![attempt_row(delivery.id, number, &attempt)])?;
        self.after_change_of_state(delivery)?;
        Ok(true)
    }
}
