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

use crate::engine::{Hub, LANE_TASK, OUTBOX_TASK};
use crate::model::{StoreResult, Target};

/// How often the store is searched for work of which this hub was not told.
const SEARCH_EVERY: Duration = Duration::from_millis(250);

/// Runs until `stop` turns true, then lets the attempts under way finish.
pub async fn run(hub: Arc<Hub>, courier: Arc<Courier>, stop: watch::Receiver<bool>) {
    if let Err(error) = take_up(&hub).await {
        tracing::error!(error = error.cause, "pending deliveries keep the times that they had");
    }
    hub.supervise(OUTBOX_TASK, || wake_lanes(&hub, &courier, stop.clone())).await;
}

/// Starts a lane for each target that has work, and wakes it whenever there is more.
async fn wake_lanes(hub: &Arc<Hub>, courier: &Arc<Courier>, mut stop: watch::Receiver<bool>) {
    let mut new_work = hub.store.signals().new_work();
    let mut bells = HashMap::<Target, Arc<Notify>>::new();
    let mut lanes = JoinSet::new();
    let mut search = tokio::time::interval(SEARCH_EVERY);
    search.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    while !*stop.borrow() {
        let targets = tokio::select! {
            _ = stop.changed() => break,
            Ok(target) = new_work.recv() => vec![target],
            // A lane reports the store's failures.
            _ = search.tick() => due_targets(hub).await.unwrap_or_default(),
        };
        for target in targets {
            let bell = bells.entry(target).or_insert_with_key(|target| {
                let bell = Arc::new(Notify::new());
                lanes.spawn(run_lane(
                    Arc::clone(hub),
                    Arc::clone(courier),
                    target.clone(),
                    Arc::clone(&bell),
                    stop.clone(),
                ));
                bell
            });
            bell.notify_one();
        }
    }
    while lanes.join_next().await.is_some() {}
}

/// What a lane had under way when it panicked falls due again when those leases end.
async fn run_lane(
    hub: Arc<Hub>,
    courier: Arc<Courier>,
    target: Target,
    bell: Arc<Notify>,
    stop: watch::Receiver<bool>,
) {
    hub.supervise(LANE_TASK, || lane::Lane::new(&hub, &courier, &target).run(Arc::clone(&bell), stop.clone())).await;
}

/// After a start, whatever is pending is due at once.
async fn take_up(hub: &Hub) -> StoreResult<()> {
    let is_alone = !hub.store.is_shared();
    for (target, _) in hub.store.read(|tx| tx.waiting_targets()).await? {
        let taken_up = hub.store.write(move |tx| {
            tx.make_due(&target)?;
            if is_alone { tx.end_leases(&target) } else { Ok(()) }
        });
        taken_up.await?;
    }
    Ok(())
}

async fn due_targets(hub: &Hub) -> StoreResult<Vec<Target>> {
    hub.store.read(|tx| tx.targets_with_due(&|_| true)).await
}
