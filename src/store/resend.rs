//! Makes dead deliveries pending again, with all their retries.

use std::collections::{BTreeSet, HashMap, HashSet};

use uuid::Uuid;

use super::deliveries::{SELECT, read_delivery};
use super::locks::Lock;
use super::sql::List;
use super::{Delivery, Tx};
use crate::model::{Principal, StoreResult};

/// One statement changes no more rows than this, so that it ends well within its timeout.
const ROWS_AT_ONCE: usize = 2000;

impl Tx<'_> {
    /// False if it is not dead.
    pub fn resend(&mut self, delivery: &Delivery, by: &str) -> StoreResult<bool> {
        let (overtaken, _) = self.split_off_overtaken(vec![delivery.clone()])?;
        Ok(self.revive(std::slice::from_ref(delivery), !overtaken.is_empty(), by)? > 0)
    }

    /// Resends a recipient's dead deliveries, but for questions and those that later ones have overtaken.
    /// Its pending deliveries become due as well. Gives how many were resent and how many were left.
    pub fn resend_all(&mut self, recipient: &Principal, by: &str) -> StoreResult<(usize, usize)> {
        let statement =
            format!("{SELECT} WHERE d.state = 'dead' AND d.recipient = ?1 AND d.asks IS NULL ORDER BY d.seq");
        let dead = self.all(&statement, &[recipient], read_delivery)?;
        let count = dead.len();
        let (_, in_order) = self.split_off_overtaken(dead)?;
        let mut resent = 0;
        for some in in_order.chunks(ROWS_AT_ONCE) {
            resent += self.revive(some, false, by)?;
        }
        self.make_all_due(recipient)?;
        Ok((resent, count - resent))
    }

    /// Locks their ordering keys. Gives those that a later delivery has overtaken, and then the others.
    fn split_off_overtaken(&mut self, deliveries: Vec<Delivery>) -> StoreResult<(Vec<Delivery>, Vec<Delivery>)> {
        let ordering_keys = ordering_keys_of(&deliveries);
        self.lock(ordering_keys.iter().copied().map(Lock::ordering_key))?;
        let mut furthest = HashMap::new();
        for key in ordering_keys {
            furthest.extend(self.furthest_sent(key)?.map(|number| (key.to_owned(), number)));
        }
        Ok(deliveries.into_iter().partition(|delivery| {
            let furthest = delivery.ordering_key.as_ref().and_then(|key| furthest.get(key));
            furthest.is_some_and(|&furthest| furthest > delivery.seq)
        }))
    }

    /// Gives how many of them were still dead.
    fn revive(&mut self, deliveries: &[Delivery], out_of_order: bool, by: &str) -> StoreResult<usize> {
        // `state || ''` keeps the planner from reading all the dead deliveries by their own index.
        let statement = "UPDATE deliveries SET state = 'pending', waits_used = 0, out_of_order = ?3,
            due_at = CASE WHEN ordering_key IS NULL THEN ?2 END WHERE id = ANY(?1) AND state || '' = 'dead' RETURNING id";
        let ids = List::of(deliveries.iter().map(|delivery| delivery.id));
        let now = self.now;
        let changed: HashSet<Uuid> =
            self.all(statement, &[&ids, &now, &out_of_order], |row| row.take())?.into_iter().collect();
        let revived: Vec<&Delivery> = deliveries.iter().filter(|delivery| changed.contains(&delivery.id)).collect();

        self.announcements.targets.extend(revived.iter().map(|delivery| delivery.target.clone()));
        let with_topic: Vec<_> = revived.iter().filter(|it| it.has_topic).map(|delivery| delivery.id).collect();
        self.remind_of_deliveries(&with_topic)?;
        for key in ordering_keys_of(deliveries) {
            self.pass_turn(Some(key))?;
        }
        let details: Vec<_> = revived.iter().map(|delivery| delivery.event_detail()).collect();
        self.record_events("resend", by, &details)?;
        Ok(revived.len())
    }
}

fn ordering_keys_of(deliveries: &[Delivery]) -> BTreeSet<&str> {
    deliveries.iter().filter_map(|delivery| delivery.ordering_key.as_deref()).collect()
}
