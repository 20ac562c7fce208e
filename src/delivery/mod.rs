//! The outbox: takes what the engine committed to its recipients.
//!
//! Delivery is at least once: every attempt has the same bytes and the same `Idempotency-Key`. A delivery is pending
//! until it is delivered, dead (kept, and can be resent) or expired. The backlog is in the store alone, so a crash
//! loses only time. Each of a recipient's URLs has a lane of its own, so no recipient waits for another.

mod address;
mod attempt;
mod body;
mod hosts;
mod lane;
mod mailbox;
mod push;
mod retry;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, Semaphore, watch};
use tokio::task::JoinSet;
use tokio::time::Instant;

pub use attempt::{Courier, cause_of, client_builder};
pub use body::Body;
pub use mailbox::{Fetched, Mailbox};

use self::hosts::Hosts;
use crate::engine::limits::PerKey;
use crate::engine::{Hub, LANE_TASK, OUTBOX_TASK};
use crate::model::{Endpoint, Facts, Principal, StoreResult, Target};

/// The store is searched for work of which this hub was not told: another hub's, and leases that have ended.
/// A search costs time for each target that has a backlog, so the pause before the next grows with their number.
const PAUSE_FOR_EACH_TARGET: Duration = Duration::from_millis(2);
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// However many lanes have work, a post finds no more of their writes ahead of it.
const MOST_WRITES_OF_LANES: usize = 8;

pub struct Outbox {
    pub hub: Arc<Hub>,
    pub courier: Courier,
    hosts: Hosts,
    writes_of_lanes: Semaphore,
    /// For each caller that waits at its mailbox, what wakes one of its polls.
    polls: PerKey<Principal, Notify>,
}

impl Outbox {
    /// `connections` is how many attempts may be under way at once.
    pub fn new(hub: Arc<Hub>, courier: Courier, connections: usize) -> Arc<Self> {
        let hosts = Hosts::new(connections, hub.config.delivery.connections_per_host);
        let writes_of_lanes = Semaphore::new(MOST_WRITES_OF_LANES);
        Arc::new(Self {
            hub,
            courier,
            hosts,
            writes_of_lanes,
            polls: PerKey::default(),
        })
    }

    pub fn connections_in_use(&self) -> usize {
        self.hosts.in_use()
    }

    /// Runs until `stop` turns true, then lets the attempts under way finish.
    pub async fn run(self: Arc<Self>, stop: watch::Receiver<bool>) {
        if let Err(error) = self.take_up().await {
            tracing::error!(error = error.cause, "pending deliveries keep the times that they had");
        }
        self.hub
            .supervise(OUTBOX_TASK, || self.announce_work(stop.clone()))
            .await;
    }

    /// After a start, whatever is pending is due at once.
    async fn take_up(&self) -> StoreResult<()> {
        let store = &self.hub.store;
        for (target, _) in store.read(|tx| tx.waiting_targets()).await? {
            store.make_due(&target).await?;
            if !store.is_shared() {
                store.end_leases(&target).await?;
            }
        }
        Ok(())
    }

    /// Wakes the lane or the mailbox of each target that has work. A lane is started when it is first needed.
    async fn announce_work(self: &Arc<Self>, mut stop: watch::Receiver<bool>) {
        let mut new_work = self.hub.store.signals().new_work();
        let mut bells = HashMap::<Target, Arc<Notify>>::new();
        let mut lanes = JoinSet::new();
        let mut next_search = Instant::now();
        let mut clock = self.hub.clock.clone();
        while !*stop.borrow() {
            let targets = tokio::select! {
                _ = stop.changed() => break,
                // What was missed by falling behind is found by the next search.
                announced = new_work.recv() => announced.into_iter().collect(),
                () = clock.jumped() => {
                    next_search = Instant::now();
                    continue;
                }
                () = tokio::time::sleep_until(next_search) => {
                    // A lane reports the store's failures.
                    let (due, pause) = self.search().await.unwrap_or((Vec::new(), SHORTEST_PAUSE));
                    next_search = Instant::now() + pause;
                    due
                }
            };
            let directory = self.hub.directory();
            for target in targets {
                if directory.endpoint(&target) == Endpoint::Pull {
                    self.wake_polls_for(&target, &directory);
                    continue;
                }
                let bell = bells.entry(target).or_insert_with_key(|target| {
                    let bell = Arc::new(Notify::new());
                    lanes.spawn(Arc::clone(self).run_lane(target.clone(), Arc::clone(&bell), stop.clone()));
                    bell
                });
                bell.notify_one();
            }
        }
        while lanes.join_next().await.is_some() {}
    }

    /// Gives the targets for which something is due, and the pause before the next search.
    async fn search(&self) -> StoreResult<(Vec<Target>, Duration)> {
        let searching = self.hub.store.read(|tx| {
            let mut waiting = tx.waiting_targets()?;
            let pause = PAUSE_FOR_EACH_TARGET.saturating_mul(u32::try_from(waiting.len()).unwrap_or(u32::MAX));
            waiting.retain(|(_, due_at)| due_at.is_some_and(|due_at| due_at <= tx.now()));
            Ok((
                waiting.into_iter().map(|(target, _)| target).collect(),
                pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE),
            ))
        });
        searching.await
    }

    /// What a lane had under way when it panicked falls due again when those leases end.
    async fn run_lane(self: Arc<Self>, target: Target, bell: Arc<Notify>, stop: watch::Receiver<bool>) {
        let run = || lane::Lane::new(&self, &target).run(Arc::clone(&bell), stop.clone());
        self.hub.supervise(LANE_TASK, run).await;
    }
}
