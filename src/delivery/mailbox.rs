//! The mailbox, for recipients whose URL is `pull`. A fetched delivery is hidden until it is acknowledged or its
//! lease ends, and uses up no retry.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;

use super::{Body, Outbox};
use crate::directory::{Caller, Directory};
use crate::engine::Hub;
use crate::model::{DeliveryId, Endpoint, Principal, StoreError, StoreResult, Target};
use crate::store::Leased;

impl Outbox {
    /// What wakes one of a caller's polls when a delivery may be due for it. An idle poll asks the store nothing.
    pub fn poll_wakeup(&self, caller: &Principal) -> Arc<Notify> {
        self.polls.get_or_make(caller, Notify::new)
    }

    pub(super) fn wake_polls_for(&self, target: &Target, directory: &Directory) {
        let collectors = directory.possible_collectors(&target.recipient, self.hub.config.ssn.dispatch);
        for wakeup in collectors.into_iter().filter_map(|collector| self.polls.get(collector)) {
            wakeup.notify_one();
        }
    }
}

/// A caller's mailbox under one revision of the directory. A wait may outlast the caller's credential, so whoever waits
/// proves the caller again and makes a new one for each look.
#[derive(Clone)]
pub struct Mailbox {
    pub hub: Arc<Hub>,
    pub directory: Arc<Directory>,
    pub caller: Caller,
}

/// A leased delivery. Unless it is handed over, it is offered again as soon as this is dropped.
pub struct Fetched {
    pub delivery: Leased,
    hub: Arc<Hub>,
    is_handed_over: bool,
}

impl Fetched {
    pub fn note_handed_over(&mut self) {
        self.is_handed_over = true;
    }
}

impl Drop for Fetched {
    fn drop(&mut self) {
        if self.is_handed_over {
            return;
        }
        // Without a runtime, or if the write fails, the delivery is offered again when its lease ends.
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return;
        };
        let hub = Arc::clone(&self.hub);
        let delivery = self.delivery.clone();
        runtime.spawn(async move { hub.store.write(move |tx| tx.release(&delivery, Duration::ZERO)).await });
    }
}

impl Mailbox {
    pub fn opens(&self, target: &Target) -> bool {
        self.directory
            .collects_for(&self.caller, &target.recipient, self.hub.config.ssn.dispatch)
            && self.directory.endpoint(target) == Endpoint::Pull
    }

    async fn targets_with_due_delivery(&self) -> StoreResult<Vec<Target>> {
        let mailbox = self.clone();
        let due = self.hub.read_for(self.caller.principal(), move |tx| {
            let dispatch = mailbox.hub.config.ssn.dispatch;
            let targets = mailbox.directory.mailbox_of(&mailbox.caller, dispatch);
            tx.due_among(&targets)
        });
        due.await
    }

    /// Whether a delivery is due. This leases nothing.
    pub(crate) async fn has_due(&self) -> StoreResult<bool> {
        Ok(!self.targets_with_due_delivery().await?.is_empty())
    }

    /// Leases the oldest delivery that is due, if there is one.
    pub async fn fetch(&self) -> StoreResult<Option<Fetched>> {
        // A read comes before the lease, so that an empty mailbox costs the store's writer nothing.
        let due = self.targets_with_due_delivery().await?;
        if due.is_empty() {
            return Ok(None);
        }
        // A task of its own sees the lease through, and gives it back if the caller has hung up meanwhile.
        let hub = Arc::clone(&self.hub);
        let leasing = tokio::spawn(async move {
            let term = hub.config.delivery.timeout;
            let leased = hub.store.write(move |tx| tx.lease_oldest(&due, term)).await?;
            Ok(leased.map(|delivery| Fetched {
                delivery,
                hub,
                is_handed_over: false,
            }))
        });
        leasing.await.map_err(StoreError::internal)?
    }

    pub async fn body_of(&self, fetched: &Fetched) -> StoreResult<Body> {
        Body::of(&fetched.delivery, self.caller.principal(), &self.hub).await
    }

    /// Marks a fetched delivery as delivered. Gives false if the caller could not have fetched it.
    pub async fn acknowledge(&self, id: DeliveryId) -> StoreResult<bool> {
        let mailbox = self.clone();
        let work = self.hub.store.write(move |tx| match tx.delivery(id)? {
            Some(delivery) if mailbox.opens(&delivery.target) => tx.acknowledge(&delivery),
            _ => Ok(false),
        });
        work.await
    }
}
