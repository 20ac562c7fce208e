//! Gives new rows their numbers, and queues them for the sealer in the table `unsealed`.

use crate::model::{StoreError, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Insert, SealedTable, cells};

const UNSEALED: Insert<'_> = Insert {
    table: "unsealed",
    columns: &["source", "number"],
    on_conflict: "",
};

impl Tx<'_> {
    /// Gives a number for a new row in each of these tables.
    ///
    /// The numbers join the sealer's queue in this transaction. So the sealer finds each row when it commits, even if
    /// rows with higher numbers have been sealed by then.
    pub(in crate::store) fn take_numbers(&mut self, tables: &[SealedTable]) -> StoreResult<Vec<i64>> {
        if tables.is_empty() {
            return Ok(Vec::new());
        }
        let numbers = self.sql()?.next_numbers(tables)?;
        if numbers.len() != tables.len() {
            return Err(StoreError::internal("the database gave too few numbers"));
        }
        self.queue_for_sealing(tables.iter().copied().zip(numbers.iter().copied()))?;
        Ok(numbers)
    }

    pub(in crate::store) fn queue_for_sealing(
        &mut self,
        rows: impl IntoIterator<Item = (SealedTable, i64)>,
    ) -> StoreResult<()> {
        let rows = rows.into_iter().map(|(table, number)| cells![table.code(), number]);
        self.insert(&UNSEALED, rows.collect())
    }

    /// How many messages, revisions and events wait for the sealer.
    pub fn count_unsealed(&mut self) -> StoreResult<i64> {
        let count = self.number(
            "SELECT count(*) FROM unsealed WHERE source < ?1",
            &[&SealedTable::Deliveries.code()],
        )?;
        Ok(count.unwrap_or_default())
    }
}
