//! Counts of the outbox, for the metrics and the console.

use std::collections::BTreeMap;

use crate::model::{DeliveryState, Principal, StoreResult, Time, View};
use crate::store::Tx;

/// One recipient's deliveries in one state.
pub struct Backlog {
    pub principal: Principal,
    pub recipient: String,
    pub count: i64,
    /// When the oldest of them was made, or None if that time cannot be read.
    pub oldest: Option<Time>,
}

/// What waits, or is dead, for one recipient.
pub struct Queue {
    pub recipient: String,
    pub pending: u64,
    pub dead: u64,
    pub oldest: Time,
}

impl Tx<'_> {
    /// Each recipient's deliveries in that state, the longest waiting first.
    pub fn backlogs(&mut self, state: DeliveryState) -> StoreResult<Vec<Backlog>> {
        let statement = format!(
            "SELECT recipient, min(recipient_name), count(*), min(created_at) FROM deliveries WHERE state = '{state}'
             GROUP BY recipient ORDER BY min(created_at), recipient"
        );
        self.all(&statement, &[], |row| {
            Ok(Backlog {
                principal: Principal::from_stored(row.take().unwrap_or_default()),
                recipient: row.take().unwrap_or_default(),
                count: row.take()?,
                oldest: row.take().ok(),
            })
        })
    }

    /// The queues of the recipients within the view, the longest waiting first.
    pub fn queues(&mut self, view: &View) -> StoreResult<Vec<Queue>> {
        let mut queues = BTreeMap::<Principal, Queue>::new();
        for state in [DeliveryState::Pending, DeliveryState::Dead] {
            for backlog in self.backlogs(state)? {
                if !view.includes(&backlog.principal) {
                    continue;
                }
                let oldest = backlog.oldest.unwrap_or_default();
                let queue = queues.entry(backlog.principal).or_insert(Queue {
                    recipient: backlog.recipient,
                    pending: 0,
                    dead: 0,
                    oldest,
                });
                if state == DeliveryState::Dead {
                    queue.dead = backlog.count.unsigned_abs();
                } else {
                    queue.pending = backlog.count.unsigned_abs();
                }
                queue.oldest = queue.oldest.min(oldest);
            }
        }
        let mut queues: Vec<_> = queues.into_values().collect();
        queues.sort_by_key(|queue| queue.oldest);
        Ok(queues)
    }

    /// Only pending and dead deliveries have an index. Those in another state are counted by reading the whole table.
    pub fn count_deliveries(&mut self, state: DeliveryState) -> StoreResult<i64> {
        let statement = format!("SELECT count(*) FROM deliveries WHERE state = '{state}'");
        Ok(self.number(&statement, &[])?.unwrap_or_default())
    }
}
