//! The outbox: takes what the engine committed to its recipients.
//!
//! Delivery is at least once: every attempt has the same bytes and the same `Idempotency-Key`. A delivery is pending
//! until it is delivered, dead (kept, and can be resent) or expired. The backlog is in the store alone, so a crash
//! loses only time. Each of a recipient's URLs has a lane of its own, so no recipient waits for another.

mod address;
mod attempt;
mod lane;
mod mailbox;
mod retry;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, watch};
use tokio::task::JoinSet;

pub use attempt::{Courier, cause_of, client_builder};
pub use mailbox::Mailbox;

use crate::engine::Hub;
use crate::model::{Facts, Stored, Target};

/// How often the store is searched for work of which this hub was not told.
const SEARCH_EVERY: Duration = Duration::from_millis(250);

/// Runs until `stop` turns true, then lets the attempts under way finish.
pub async fn run(hub: Arc<Hub>, courier: Arc<Courier>, mut stop: watch::Receiver<bool>) {
    let mut new_work = hub.new_work();
    if let Err(error) = take_up(&hub).await {
        tracing::error!(error = error.cause, "pending deliveries keep the times that they had");
    }
    let (mut bells, mut lanes) = (HashMap::<Target, Arc<Notify>>::new(), JoinSet::new());
    let mut search = tokio::time::interval(SEARCH_EVERY);
    search.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        let targets = tokio::select! {
            _ = stop.changed() => break,
            Ok(target) = new_work.recv() => vec![target],
            // A lane reports the store's failures.
            _ = search.tick() => due_targets(&hub).await.unwrap_or_default(),
        };
        for target in targets {
            let bell = bells.entry(target).or_insert_with_key(|target| {
                let (bell, lane) = (Arc::new(Notify::new()), lane::Lane::new(&hub, &courier, target));
                lanes.spawn(lane.run(Arc::clone(&bell), stop.clone()));
                bell
            });
            bell.notify_one();
        }
    }
    while lanes.join_next().await.is_some() {}
}

/// After a start, whatever is pending is due at once.
async fn take_up(hub: &Hub) -> Stored<()> {
    let alone = !hub.store.is_shared();
    let work = hub.store.write(move |tx| {
        for (target, _) in tx.waiting_targets()? {
            tx.hasten(&target)?;
            if alone {
                tx.end_leases(&target)?;
            }
        }
        Ok(())
    });
    work.await
}

async fn due_targets(hub: &Hub) -> Stored<Vec<Target>> {
    let due = hub.store.read(|tx| {
        let now = tx.now();
        let is_due = |(target, due): (Target, Option<_>)| due.is_some_and(|due| due <= now).then_some(target);
        Ok(tx.waiting_targets()?.into_iter().filter_map(is_due).collect())
    });
    due.await
}
