//! Deliveries with the same ordering key go one at a time, in the order of their numbers.
//!
//! The one whose turn it is has a `due_at`, and a unique index allows only one such for each key. Whoever changes the
//! turn holds the key's lock.

use crate::model::{DeliveryId, StoreResult};
use crate::store::sql::Lock;
use crate::store::{Store, Tx};

impl Tx<'_> {
    /// Gives the turn to the oldest pending delivery, unless one has the turn already.
    pub(in crate::store) fn give_turn(&mut self, ordering_key: &str) -> StoreResult<()> {
        self.lock([Lock::ordering_key(ordering_key)])?;
        let now = self.now;
        self.execute(
            "UPDATE deliveries SET due_at = ?2
             WHERE seq = (SELECT seq FROM deliveries WHERE state = 'pending' AND ordering_key = ?1 ORDER BY seq LIMIT 1)
             AND NOT EXISTS (SELECT 1 FROM deliveries WHERE ordering_key = ?1 AND due_at IS NOT NULL)",
            &[&ordering_key, &now],
        )
    }

    /// Like [`Self::give_turn`], but an older delivery that was resent takes the turn from one that is not under way.
    pub(in crate::store) fn pass_turn(&mut self, ordering_key: Option<&str>) -> StoreResult<()> {
        let Some(ordering_key) = ordering_key else {
            return Ok(());
        };
        self.lock([Lock::ordering_key(ordering_key)])?;
        self.execute(
            "UPDATE deliveries SET due_at = NULL WHERE ordering_key = ?1 AND due_at IS NOT NULL AND lease IS NULL
             AND seq + 0 > (SELECT seq FROM deliveries WHERE state = 'pending' AND ordering_key = ?1 ORDER BY seq LIMIT 1)",
            &[&ordering_key],
        )?;
        self.give_turn(ordering_key)
    }

    /// The highest number with that key which has arrived or is on its way.
    /// It has overtaken each lower one that is dead.
    pub(in crate::store) fn furthest_sent(&mut self, ordering_key: &str) -> StoreResult<Option<i64>> {
        self.number(
            "SELECT max(seq) FROM (
                 SELECT max(seq) AS seq FROM deliveries WHERE ordering_key = ?1 AND state = 'delivered'
                 UNION ALL
                 SELECT seq FROM deliveries WHERE ordering_key = ?1 AND due_at IS NOT NULL AND lease IS NOT NULL
             ) AS sent",
            &[&ordering_key],
        )
    }

    /// The discarded deliveries that still have the turn, though the lease of their last attempt has ended.
    fn abandoned_turns(&mut self) -> StoreResult<Vec<DeliveryId>> {
        let statement = "SELECT id FROM deliveries WHERE ordering_key IS NOT NULL AND due_at IS NOT NULL
                         AND due_at + 0 <= ?1 AND state || '' = 'expired'";
        let now = self.now;
        self.all(statement, &[&now], |row| row.take())
    }

    fn end_turn_of_discarded(&mut self, id: DeliveryId) -> StoreResult<()> {
        let Some(delivery) = self.delivery(id)? else {
            return Ok(());
        };
        self.lock(delivery.ordering_key.as_deref().map(Lock::ordering_key))?;
        self.execute("UPDATE deliveries SET due_at = NULL WHERE id = ?1", &[&id])?;
        self.announcements.targets.insert(delivery.target);
        self.pass_turn(delivery.ordering_key.as_deref())
    }
}

impl Store {
    /// Passes on the turn of each discarded delivery whose hub died during its last attempt.
    pub async fn pass_abandoned_turns(&self) -> StoreResult<()> {
        for id in self.read(|tx| tx.abandoned_turns()).await? {
            self.write(move |tx| tx.end_turn_of_discarded(id)).await?;
        }
        Ok(())
    }
}
