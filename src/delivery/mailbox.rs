//! The mailbox, for recipients whose URL is `pull`. A fetched delivery is hidden until it is acknowledged or its
//! lease ends, and uses up no retry.

use std::sync::Arc;

use tokio::sync::broadcast;
use uuid::Uuid;

use super::SEARCH_EVERY;
use crate::directory::{Directory, Holder};
use crate::engine::Hub;
use crate::model::{Endpoint, StoreResult, Target};
use crate::store::Leased;

/// A caller's mailbox under one revision of the directory. A wait may outlast the caller's credential, so whoever waits
/// proves the caller again and makes a new one for each look.
#[derive(Clone)]
pub struct Mailbox {
    pub hub: Arc<Hub>,
    pub directory: Arc<Directory>,
    pub caller: Holder,
}

impl Mailbox {
    pub fn opens(&self, target: &Target) -> bool {
        self.directory.collects_for(&self.caller, &target.recipient, self.hub.config.ssn.dispatch)
            && self.directory.endpoint(target) == Endpoint::Pull
    }

    /// Leases the oldest delivery that is due, if there is one.
    pub async fn fetch(&self) -> StoreResult<Option<Leased>> {
        let mailbox = self.clone();
        // It is looked for first, so that an empty mailbox costs the writer nothing.
        let due = self.hub.store.read(move |tx| tx.targets_with_due(&|target| mailbox.opens(target))).await?;
        if due.is_empty() {
            return Ok(None);
        }
        let term = self.hub.config.delivery.timeout;
        self.hub.store.write(move |tx| tx.lease_oldest(&due, term)).await
    }

    /// Ends when this hub has made a delivery due for it, or when another hub may have.
    pub async fn wait(&self, new_work: &mut broadcast::Receiver<Target>) {
        let for_this_mailbox = async { while new_work.recv().await.is_ok_and(|target| !self.opens(&target)) {} };
        let _ = tokio::time::timeout(SEARCH_EVERY, for_this_mailbox).await;
    }

    /// False if the caller could not have fetched it.
    pub async fn acknowledge(&self, id: Uuid) -> StoreResult<bool> {
        let mailbox = self.clone();
        let work =
            self.hub.store.write(move |tx| match tx.delivery(id)?.filter(|delivery| mailbox.opens(&delivery.target)) {
                Some(delivery) => tx.acknowledge(&delivery),
                None => Ok(false),
            });
        work.await
    }
}
