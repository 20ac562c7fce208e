//! Counts of the outbox, for the metrics.

use super::Tx;
use super::sql::Row;
use crate::model::{DeliveryState, Stored, Time};

/// One recipient's pending deliveries.
pub struct Backlog {
    pub recipient: String,
    pub count: i64,
    /// None if the entry is unreadable.
    pub oldest: Option<Time>,
}

impl Tx<'_> {
    /// The longest waiting first.
    pub fn backlogs(&mut self) -> Stored<Vec<Backlog>> {
        let statement = "SELECT recipient_name, count(*), min(created_at) FROM deliveries WHERE state = 'pending'
                         GROUP BY recipient_name ORDER BY min(created_at)";
        self.all(statement, &[], |row| {
            Ok(Backlog { recipient: row.take().unwrap_or_default(), count: row.take()?, oldest: row.take().ok() })
        })
    }

    /// Only the pending and the dead have an index; the others are counted by reading the whole table.
    pub fn count_deliveries(&mut self, state: DeliveryState) -> Stored<i64> {
        let statement = format!("SELECT count(*) FROM deliveries WHERE state = '{state}'");
        Ok(self.first(&statement, &[], Row::take)?.unwrap_or_default())
    }
}
