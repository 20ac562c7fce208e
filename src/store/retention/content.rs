//! Removes the content of messages and of their deliveries. Their rows stay, and so do the digests of the content.

use super::event::ErasureCause;
use super::schedule::{Candidate, numbers_of};
use crate::model::{Checks, StoreResult};
use crate::store::Tx;
use crate::store::sql::{CellRef, Conditions, List, SealedTable};

impl Tx<'_> {
    /// The caller holds the lock of the chain, and has made sure that the messages are sealed and not needed.
    pub(super) fn remove_content(
        &mut self,
        messages: &[Candidate],
        cause: &ErasureCause,
        actor: &str,
    ) -> StoreResult<()> {
        let numbers = numbers_of(messages);
        self.forget_as_latest(&numbers)?;
        self.empty_messages(&numbers)?;
        self.index_again(&numbers)?;
        let deliveries = self.empty_deliveries_of(messages)?;
        self.record_erasure(&numbers, &deliveries, cause, actor)
    }

    fn empty_messages(&mut self, numbers: &[i64]) -> StoreResult<()> {
        self.keep_content_digests(SealedTable::Messages, numbers)?;
        let statement = "SELECT seq, checks FROM messages WHERE seq = ANY(?1)";
        let checks: Vec<(i64, Checks)> = self.all(statement, &[&List::of(numbers)], |row| {
            Ok((row.take()?, Checks::from_stored(row.take()?).without_details()))
        })?;
        let now = self.now;
        for (number, checks) in checks {
            self.execute(
                "UPDATE messages SET erased_at = ?2, checks = ?3, body = ?4, charset = NULL, warnings = NULL,
                     imo = NULL, mmsi = NULL, ship_name = NULL, call_sign = NULL, port = NULL, terms = NULL,
                     subjects = NULL, as_of = NULL, inflated_size = NULL WHERE seq = ?1",
                &[&number, &now, &checks.as_stored(), &CellRef::Blob(&[])],
            )?;
        }
        Ok(())
    }

    fn index_again(&mut self, numbers: &[i64]) -> StoreResult<()> {
        let mut conditions = Conditions::default();
        conditions.add("m.seq = ANY(?)", &List::of(numbers));
        let mut indexed = Vec::new();
        self.visit_indexed(&conditions, |message| indexed.push(message))?;
        self.add_to_index(&indexed)
    }

    /// Gives the numbers of the deliveries that had a body of their own.
    fn empty_deliveries_of(&mut self, messages: &[Candidate]) -> StoreResult<Vec<i64>> {
        let ids = List::of(messages.iter().map(|message| message.id));
        self.execute(
            "UPDATE attempts SET reply = NULL
             WHERE reply IS NOT NULL AND delivery IN (SELECT id FROM deliveries WHERE message = ANY(?1))",
            &[&ids],
        )?;
        let statement = "SELECT seq FROM deliveries WHERE message = ANY(?1) AND body IS NOT NULL";
        let numbers: Vec<i64> = self.all(statement, &[&ids], |row| row.take())?;
        self.keep_content_digests(SealedTable::Deliveries, &numbers)?;
        self.execute(
            "UPDATE deliveries SET body = NULL, inflated_size = NULL WHERE seq = ANY(?1)",
            &[&List::of(&numbers)],
        )?;
        Ok(numbers)
    }
}
