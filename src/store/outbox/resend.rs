//! Makes dead deliveries pending again, with all their retries.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::deliveries::{SELECT, read_delivery};
use crate::model::{DeliveryId, Principal, StoreResult};
use crate::store::sql::{List, Lock};
use crate::store::{Actor, Delivery, Store, Tx};

/// What became of a recipient's dead deliveries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Resent {
    pub resent: usize,
    /// How many stay dead, because later ones under their ordering key have arrived.
    pub overtaken: usize,
}

impl Store {
    /// Resends a recipient's dead deliveries, oldest first, but for questions and those that later ones have overtaken.
    /// Its pending deliveries become due as well. If this is cut off, calling it again does the rest.
    pub async fn resend_all(&self, recipient: &Principal, by: &Actor) -> StoreResult<Resent> {
        let searched = recipient.clone();
        let dead = self.read(move |tx| tx.resendable_numbers(&searched)).await?;
        // This comes first, so that it does not cut short the first wait of those that are resent.
        for (target, _) in self.read(|tx| tx.waiting_targets()).await? {
            if target.recipient == *recipient {
                self.make_due(&target).await?;
            }
        }
        let by = by.clone();
        let steps = self
            .change_in_steps(&dead, move |tx, numbers| tx.resend_in_order(numbers, &by))
            .await?;
        Ok(Resent {
            resent: steps.iter().map(|step| step.resent).sum(),
            overtaken: steps.iter().map(|step| step.overtaken).sum(),
        })
    }
}

impl Tx<'_> {
    /// Makes one dead delivery pending again, even if later ones have overtaken it. Gives false if it is not dead.
    pub fn resend(&mut self, delivery: &Delivery, by: &Actor) -> StoreResult<bool> {
        let (overtaken, _) = self.split_off_overtaken(vec![delivery.clone()])?;
        let is_out_of_order = !overtaken.is_empty();
        let revived = self.revive(std::slice::from_ref(delivery), is_out_of_order, by)?;
        Ok(revived > 0)
    }

    /// Gives a question that was delivered one more attempt. It is then no question any more, so this works once.
    pub fn repeat_question(&mut self, delivery: &Delivery, by: &Actor) -> StoreResult<bool> {
        // More waits are used up than any schedule has, so a failure is final.
        let statement = "UPDATE deliveries SET state = 'pending', due_at = ?2, lease = NULL, asks = NULL,
                deadline = NULL, waits_used = 1000000
            WHERE id = ?1 AND state || '' = 'delivered' AND asks IS NOT NULL RETURNING seq";
        let now = self.now;
        let is_repeated = self.exists(statement, &[&delivery.id, &now])?;
        if is_repeated {
            self.announcements.targets.insert(delivery.target.clone());
            self.record_event_of("resend", by, &delivery.event_detail())?;
        }
        Ok(is_repeated)
    }

    fn resendable_numbers(&mut self, recipient: &Principal) -> StoreResult<Vec<i64>> {
        let statement =
            "SELECT seq FROM deliveries WHERE state = 'dead' AND recipient = ?1 AND asks IS NULL ORDER BY seq";
        self.all(statement, &[recipient], |row| row.take())
    }

    fn resend_in_order(&mut self, numbers: &[i64], by: &Actor) -> StoreResult<Resent> {
        let statement = format!("{SELECT} WHERE d.seq = ANY(?1) AND d.state || '' = 'dead' ORDER BY d.seq");
        let dead = self.all(&statement, &[&List::of(numbers)], read_delivery)?;
        let (overtaken, in_order) = self.split_off_overtaken(dead)?;
        Ok(Resent {
            resent: self.revive(&in_order, false, by)?,
            overtaken: overtaken.len(),
        })
    }

    /// Locks their ordering keys. Gives those that a later delivery has overtaken, and then the others.
    fn split_off_overtaken(&mut self, deliveries: Vec<Delivery>) -> StoreResult<(Vec<Delivery>, Vec<Delivery>)> {
        let ordering_keys = ordering_keys_of(&deliveries);
        self.lock(ordering_keys.iter().copied().map(Lock::ordering_key))?;
        let mut furthest = HashMap::new();
        for key in ordering_keys {
            if let Some(number) = self.furthest_sent(key)? {
                furthest.insert(key.to_owned(), number);
            }
        }
        Ok(deliveries.into_iter().partition(|delivery| {
            let furthest = delivery.ordering_key.as_ref().and_then(|key| furthest.get(key));
            furthest.is_some_and(|&furthest| furthest > delivery.seq)
        }))
    }

    /// Makes those of the deliveries that are still dead pending again, and gives how many they were.
    fn revive(&mut self, deliveries: &[Delivery], out_of_order: bool, by: &Actor) -> StoreResult<usize> {
        // `state || ''` keeps the planner from reading all the dead deliveries by their own index.
        let statement = "UPDATE deliveries SET state = 'pending', waits_used = 0, out_of_order = ?3,
            due_at = CASE WHEN ordering_key IS NULL THEN ?2 END WHERE id = ANY(?1) AND state || '' = 'dead' RETURNING id";
        let ids = List::of(deliveries.iter().map(|delivery| delivery.id));
        let now = self.now;
        let changed: HashSet<DeliveryId> = self
            .all(statement, &[&ids, &now, &out_of_order], |row| row.take())?
            .into_iter()
            .collect();
        let revived: Vec<&Delivery> = deliveries
            .iter()
            .filter(|delivery| changed.contains(&delivery.id))
            .collect();

        self.announcements
            .targets
            .extend(revived.iter().map(|delivery| delivery.target.clone()));
        let with_topic: Vec<_> = revived
            .iter()
            .filter(|delivery| delivery.has_topic)
            .map(|delivery| delivery.id)
            .collect();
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
    deliveries
        .iter()
        .filter_map(|delivery| delivery.ordering_key.as_deref())
        .collect()
}
