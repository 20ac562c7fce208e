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
        self.backlogs_within(&View::All, state)
    }

    /// Counts exactly the deliveries that [`Tx::deliveries`] lists for this view and state.
    fn backlogs_within(&mut self, view: &View, state: DeliveryState) -> StoreResult<Vec<Backlog>> {
        let conditions = self.conditions_on_deliveries(view, Some(state));
        // Only a view needs the messages, so the metrics read none.
        let tables = match view {
            View::All => "deliveries d",
            View::Of(_) => "deliveries d JOIN messages m ON m.id = d.message",
        };
        let statement = format!(
            "SELECT d.recipient, min(d.recipient_name), count(*), min(d.created_at) FROM {tables} {}
             GROUP BY d.recipient ORDER BY min(d.created_at), d.recipient",
            conditions.clause()
        );
        self.all(&statement, &conditions.params(), |row| {
            Ok(Backlog {
                principal: Principal::from_stored(row.take().unwrap_or_default()),
                recipient: row.take().unwrap_or_default(),
                count: row.take()?,
                oldest: row.take().ok(),
            })
        })
    }

    /// The pending and dead deliveries of the messages within the view, by recipient, the longest waiting first.
    pub fn queues(&mut self, view: &View) -> StoreResult<Vec<Queue>> {
        let mut queues = BTreeMap::<Principal, Queue>::new();
        for state in [DeliveryState::Pending, DeliveryState::Dead] {
            for backlog in self.backlogs_within(view, state)? {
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
