//! Records what came of each attempt at a leased delivery.

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use bytes::Bytes;
use uuid::Uuid;

use crate::model::{DeliveryId, DeliveryState, DialogueId, StoreResult};
use crate::store::sql::{Cell, Insert, List, Lock, cells};
use crate::store::{Attempt, Leased, Tx};

pub(in crate::store) const ADD_ATTEMPTS: Insert<'_> = Insert {
    table: "attempts",
    columns: &["delivery", "number", "attempted_at", "url", "status", "error", "reply"],
    on_conflict: "",
};

/// What an attempt leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Delivered,
    Dead,
    Again { after: Duration, waits_used: u32 },
}

/// An attempt that has ended.
#[derive(Clone, Debug)]
pub struct Attempted {
    pub delivery: Leased,
    pub attempt: Attempt,
    pub next: Next,
}

impl Attempted {
    /// The dialogue that ends because this question will never arrive.
    pub fn ends_dialogue(&self) -> Option<DialogueId> {
        if self.next == Next::Dead {
            self.delivery.asks
        } else {
            None
        }
    }
}

/// What the store says of a delivery when its attempt is recorded.
struct StoredDelivery {
    lease: Option<Uuid>,
    attempts: u32,
    state: DeliveryState,
}

impl Tx<'_> {
    /// Records each attempt, unless its lease has passed to another. A delivery that ended meanwhile keeps its state.
    ///
    /// It also locks the dialogues that these attempts end, so that the caller can close them without a deadlock.
    pub fn record_attempts(&mut self, attempts: &[Attempted]) -> StoreResult<()> {
        let ordering_keys: BTreeSet<&str> = attempts
            .iter()
            .filter_map(|attempted| attempted.delivery.ordering_key.as_deref())
            .collect();
        let dialogues = attempts.iter().filter_map(Attempted::ends_dialogue).map(Lock::dialogue);
        self.lock(ordering_keys.iter().copied().map(Lock::ordering_key).chain(dialogues))?;
        let stored_by_id = self.lock_deliveries(attempts)?;

        let mut rows = Vec::new();
        let mut delivered = Vec::new();
        let mut ended_with_topic = Vec::new();
        for attempted in attempts {
            let delivery = &attempted.delivery;
            let Some(stored) = stored_by_id.get(&delivery.id) else {
                continue;
            };
            if stored.lease != Some(delivery.lease) {
                continue;
            }
            rows.push(attempt_row(delivery.id, stored.attempts + 1, &attempted.attempt));
            match attempted.next {
                Next::Delivered => delivered.push(delivery.id),
                Next::Dead | Next::Again { .. } => self.record_failure(attempted, stored.state)?,
            }
            let has_ended = stored.state == DeliveryState::Pending && !matches!(attempted.next, Next::Again { .. });
            if has_ended && delivery.has_topic {
                ended_with_topic.push(delivery.id);
            }
        }
        self.insert(&ADD_ATTEMPTS, rows)?;
        self.mark_delivered(&delivered)?;
        self.remind_of_deliveries(&ended_with_topic)?;
        for key in ordering_keys {
            self.pass_turn(Some(key))?;
        }
        Ok(())
    }

    fn mark_delivered(&mut self, delivered: &[DeliveryId]) -> StoreResult<()> {
        if !delivered.is_empty() {
            self.execute(
                "UPDATE deliveries SET lease = NULL, attempts = attempts + 1, last_error = NULL, due_at = NULL,
                     state = CASE WHEN state = 'pending' THEN 'delivered' ELSE state END WHERE id = ANY(?1)",
                &[&List::of(delivered)],
            )?;
        }
        Ok(())
    }

    fn lock_deliveries(&mut self, attempts: &[Attempted]) -> StoreResult<HashMap<DeliveryId, StoredDelivery>> {
        if attempts.is_empty() {
            return Ok(HashMap::new());
        }
        let ids = List::of(attempts.iter().map(|attempted| attempted.delivery.id));
        let statement = "SELECT id, lease, attempts, state FROM deliveries WHERE id = ANY(?1) ORDER BY seq FOR UPDATE";
        let stored_by_id = self.all(statement, &[&ids], |row| {
            let id = row.take()?;
            let stored = StoredDelivery {
                lease: row.take()?,
                attempts: row.take()?,
                state: row.take()?,
            };
            Ok((id, stored))
        })?;
        Ok(stored_by_id.into_iter().collect())
    }

    /// A pending delivery is due again later, or becomes dead. One that has ended meanwhile keeps its state.
    fn record_failure(&mut self, attempted: &Attempted, mut state: DeliveryState) -> StoreResult<()> {
        let Attempted {
            delivery,
            attempt,
            next,
        } = attempted;
        let mut due_at = None;
        let mut waits_used = delivery.waits_used;
        if state == DeliveryState::Pending {
            if let Next::Again {
                after,
                waits_used: used_by_then,
            } = *next
            {
                due_at = Some(self.now + after);
                waits_used = used_by_then;
            } else {
                state = DeliveryState::Dead;
            }
        }
        self.execute(
            "UPDATE deliveries SET lease = NULL, attempts = attempts + 1, last_error = ?2, state = ?3, due_at = ?4,
                 waits_used = ?5 WHERE id = ?1",
            &[&delivery.id, &attempt.error, &state, &due_at, &waits_used],
        )
    }
}

pub(in crate::store) fn attempt_row(delivery: DeliveryId, number: u32, attempt: &Attempt) -> Vec<Cell> {
    let reply = attempt.reply.clone().map(Bytes::from);
    cells![
        delivery,
        number,
        attempt.at,
        attempt.url,
        attempt.status,
        attempt.error,
        reply
    ]
}
