//! The outbox: takes what the engine committed to its recipients.
//!
//! **What survives a crash.** A delivery is stored in the same transaction as the message that causes it, and the
//! backlog is in the store alone, so a crash loses only time. An attempt whose result was not recorded is made again.
//! Delivery is therefore at least once: every attempt has the same bytes and the same `Idempotency-Key`.
//!
//! **Who is retried.** A failed push is tried again after each wait in `delivery.retry`, unless the answer shows that
//! the same bytes would be refused again. A dialogue's question is retried until its deadline instead. A recipient that
//! fetches from its mailbox uses up no retry. Each of a recipient's URLs has a lane of its own, so no recipient waits
//! for another. During a recipient's planned downtime its lanes attempt nothing.
//!
//! **Where a failed delivery ends up.** A delivery is pending until it is delivered, dead or expired. It is dead once
//! it is refused for good, has no URL to go to, or has used up its retries. A dead delivery stays in the store and can
//! be resent, unless it is a dialogue's question: then the dialogue ends.

mod address;
mod answer;
mod attempt;
mod body;
mod client;
mod connections;
mod lane;
mod mailbox;
mod ping;
mod probes;
mod push;
mod recent_pings;
mod retry;
mod trust;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Notify, Semaphore, watch};
use tokio::task::JoinSet;
use tokio::time::Instant;

pub use attempt::Courier;
pub use body::Body;
pub use client::{cause_of, cause_with_roots, client_builder};
pub use mailbox::{Fetched, Mailbox};
pub use ping::{PingReport, PingResult, distinct_urls};
pub use probes::keep_probing;
pub use recent_pings::{NotPinged, PAUSE_BETWEEN_PINGS};

use self::connections::ConnectionLimits;
use self::recent_pings::RecentPings;
use crate::engine::limits::PerKey;
use crate::engine::{Hub, LANE_TASK, OUTBOX_TASK};
use crate::model::{Endpoint, Facts, Principal, StoreResult, Target};

/// The store is searched for work of which this hub was not told: another hub's, and leases that have ended.
/// A search costs time for each target that has a backlog, so the pause before the next grows with their number.
const PAUSE_FOR_EACH_TARGET: Duration = Duration::from_millis(2);
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// The lanes together have at most this many writes queued, so that a post never waits behind more of them.
const MOST_WRITES_OF_LANES: usize = 8;

pub struct Outbox {
    pub hub: Arc<Hub>,
    pub courier: Courier,
    connections: ConnectionLimits,
    writes_of_lanes: Semaphore,
    /// For each caller that waits at its mailbox, what wakes one of its polls.
    polls: PerKey<Principal, Notify>,
    recent_pings: RecentPings,
}

impl Outbox {
    /// `connections` is how many attempts may be under way at once.
    pub fn new(hub: Arc<Hub>, courier: Courier, connections: usize) -> Arc<Self> {
        let connections = ConnectionLimits::new(connections, hub.config.delivery.connections_per_host);
        let writes_of_lanes = Semaphore::new(MOST_WRITES_OF_LANES);
        Arc::new(Self {
            hub,
            courier,
            connections,
            writes_of_lanes,
            polls: PerKey::default(),
            recent_pings: RecentPings::default(),
        })
    }

    pub fn connections_in_use(&self) -> usize {
        self.connections.in_use()
    }

    fn is_down_as_planned(&self, recipient: &Principal) -> bool {
        self.hub
            .directory()
            .downtime_of(recipient, self.hub.clock.now())
            .is_some()
    }

    /// Runs until `stop` turns true, then lets the attempts under way finish.
    pub async fn run(self: Arc<Self>, stop: watch::Receiver<bool>) {
        if let Err(error) = self.resume_pending().await {
            tracing::error!(error = error.cause, "pending deliveries keep the times that they had");
        }
        self.hub
            .supervise(OUTBOX_TASK, || self.announce_work(stop.clone()))
            .await;
    }

    /// After a start, whatever is pending is due at once.
    async fn resume_pending(&self) -> StoreResult<()> {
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
        let mut lane_wakeups = HashMap::<Target, Arc<Notify>>::new();
        let mut lanes = JoinSet::new();
        let mut next_search = Instant::now();
        let mut clock = self.hub.clock.clone();
        while !*stop.borrow() {
            let targets = tokio::select! {
                _ = stop.changed() => break,
                // If this loop falls behind and misses an announcement, the next search finds that work.
                announced = new_work.recv() => announced.into_iter().collect(),
                () = clock.jumped() => {
                    next_search = Instant::now();
                    continue;
                }
                () = tokio::time::sleep_until(next_search) => {
                    // A failed search is not logged, since the lanes report the store's failures.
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
                let wakeup = match lane_wakeups.entry(target) {
                    Entry::Occupied(running) => running.into_mut(),
                    Entry::Vacant(vacant) => {
                        let wakeup = Arc::new(Notify::new());
                        let target = vacant.key().clone();
                        lanes.spawn(Arc::clone(self).run_lane(target, Arc::clone(&wakeup), stop.clone()));
                        vacant.insert(wakeup)
                    }
                };
                wakeup.notify_one();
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
            let due = waiting.into_iter().map(|(target, _)| target).collect();
            Ok((due, pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE)))
        });
        searching.await
    }

    /// Restarts the lane after a panic. The deliveries that it had under way fall due again when their leases end.
    async fn run_lane(self: Arc<Self>, target: Target, wakeup: Arc<Notify>, stop: watch::Receiver<bool>) {
        let run = || lane::Lane::new(&self, &target).run(Arc::clone(&wakeup), stop.clone());
        self.hub.supervise(LANE_TASK, run).await;
    }
}
