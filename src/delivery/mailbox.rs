//! The mailbox, for recipients whose URL is `pull`. A fetched delivery is hidden until it is acknowledged or its
//! lease ends, and uses up no retry.

use uuid::Uuid;

use super::SEARCH_EVERY;
use crate::directory::Holder;
use crate::engine::Hub;
use crate::model::{Endpoint, Principal, StoreResult, Target};
use crate::store::Leased;

pub struct Mailbox<'a> {
    pub hub: &'a Hub,
    pub caller: &'a Principal,
}

impl Mailbox<'_> {
    /// Asks the directory each time, since a wait may outlast a caller's rights.
    fn opens(&self) -> impl Fn(&Target) -> bool + Clone + Send + 'static {
        let (directory, reach) = (self.hub.directory(), self.hub.config.ssn.dispatch);
        let caller = directory.holder_by_principal(self.caller).filter(Holder::is_active);
        move |target| {
            let collects = |caller| directory.collects_for(caller, &target.recipient, reach);
            caller.as_ref().is_some_and(collects) && directory.endpoint(target) == Endpoint::Pull
        }
    }

    /// The oldest delivery, waiting for one until `give_up` ends.
    pub async fn fetch(&self, give_up: impl Future<Output = ()>) -> StoreResult<Option<Leased>> {
        let (mut new_work, mut give_up) = (self.hub.store.signals().new_work(), std::pin::pin!(give_up));
        loop {
            let (opens, term) = (self.opens(), self.hub.config.delivery.timeout);
            let looking = opens.clone();
            // Looked for first, so that an empty mailbox costs the writer nothing.
            let due = self.hub.store.read(move |tx| tx.targets_with_due(&looking)).await?;
            if !due.is_empty()
                && let Some(leased) = self.hub.store.write(move |tx| tx.lease_oldest(&due, term)).await?
            {
                return Ok(Some(leased));
            }
            let news = async { while new_work.recv().await.is_ok_and(|target| !opens(&target)) {} };
            tokio::select! {
                biased;
                () = &mut give_up => return Ok(None),
                _ = tokio::time::timeout(SEARCH_EVERY, news) => {}
            }
        }
    }

    /// False if the caller could not have fetched it.
    pub async fn acknowledge(&self, id: Uuid) -> StoreResult<bool> {
        let opens = self.opens();
        let work = self.hub.store.write(move |tx| match tx.delivery(id)?.filter(|delivery| opens(&delivery.target)) {
            Some(delivery) => tx.acknowledge(&delivery),
            None => Ok(false),
        });
        work.await
    }
}
