//! The pings that the hub makes by itself, every `delivery.probe_every`.
//!
//! Before a probe, a hub claims its URL in the store, so of several hubs only one makes it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::task::{self, JoinSet};
use url::Url;

use super::Outbox;
use crate::directory::{Authority, Directory};
use crate::engine::PROBES_TASK;
use crate::model::{Endpoint, Facts, StoreResult, Target, Time};
use crate::store::{ProbeResult, digest_of_url};

const PROBES_AT_ONCE: usize = 256;
/// The end of a downtime is noticed within this time.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// The pause while a URL is due but cannot be probed yet, since earlier probes have not ended.
const PAUSE_WHEN_BEHIND: Duration = Duration::from_millis(250);
const SHORTEST_PAUSE: Duration = Duration::from_millis(20);

/// Runs until it is dropped, or not at all without `delivery.probe_every`.
pub async fn keep_probing(outbox: Arc<Outbox>) {
    if let Some(every) = outbox.hub.config.delivery.probe_every {
        let prober = Prober { outbox, every };
        prober.outbox.hub.supervise(PROBES_TASK, || prober.run()).await;
    }
}

#[derive(Clone)]
struct Prober {
    outbox: Arc<Outbox>,
    every: Duration,
}

impl Prober {
    async fn run(&self) {
        let hub = &self.outbox.hub;
        let mut clock = hub.clock.clone();
        let mut directory_changes = hub.directory_changes();
        let mut tasks = JoinSet::new();
        let mut under_way = HashMap::<Url, task::AbortHandle>::new();
        loop {
            // A failed search is not logged, since the chores report the store's failures.
            let (due, mut pause) = self.search().await.unwrap_or((Vec::new(), LONGEST_PAUSE));
            while tasks.try_join_next().is_some() {}
            under_way.retain(|_, probe| !probe.is_finished());
            for (url, targets) in due {
                if under_way.len() < PROBES_AT_ONCE && !under_way.contains_key(&url) {
                    let probe = tasks.spawn(self.clone().probe_and_log(url.clone(), targets));
                    under_way.insert(url, probe);
                } else {
                    pause = pause.min(PAUSE_WHEN_BEHIND);
                }
            }
            tokio::select! {
                () = tokio::time::sleep(pause) => {}
                () = clock.jumped() => {}
                Ok(()) = directory_changes.changed() => {}
            }
        }
    }

    /// Gives the URLs that are due, the longest waiting first, and the pause before the next search.
    async fn search(&self) -> StoreResult<(Vec<(Url, Vec<Target>)>, Duration)> {
        let hub = &self.outbox.hub;
        let (now, last_probes) = hub.store.read(|tx| Ok((tx.now(), tx.last_probes()?))).await?;
        let due_at = |url: &Url| last_probes.get(&digest_of_url(url)).map(|last| *last + self.every);
        let mut due = Vec::new();
        let mut pause = self.every.min(LONGEST_PAUSE);
        for (url, targets) in urls_to_watch(&hub.directory(), now) {
            match due_at(&url).filter(|due_at| now < *due_at) {
                Some(later) => pause = pause.min((later - now).to_std().unwrap_or_default()),
                None => due.push((url, targets)),
            }
        }
        due.sort_by_cached_key(|(url, _)| due_at(url));
        Ok((due, pause.max(SHORTEST_PAUSE)))
    }

    async fn probe_and_log(self, url: Url, targets: Vec<Target>) {
        if let Err(error) = self.probe(&url, targets).await {
            tracing::error!(error = error.cause, "a probe was not recorded");
        }
    }

    async fn probe(&self, url: &Url, mut targets: Vec<Target>) -> StoreResult<()> {
        let outbox = &self.outbox;
        let every = self.every;
        let store = &outbox.hub.store;
        let digest = digest_of_url(url);
        let turn = outbox.writes_of_lanes.acquire().await;
        let Some(at) = store.write(move |tx| tx.claim_probe(&digest, every)).await? else {
            return Ok(());
        };
        drop(turn);

        let pinged = outbox.ping(url).await;
        // A downtime may have begun while the probe waited for its answer.
        targets.retain(|target| !outbox.is_down_as_planned(&target.recipient));
        let result = ProbeResult {
            url: digest,
            cause: pinged.failure.map(|failure| failure.cause),
            is_internal: pinged.is_internal,
        };
        let longest_gap = outbox.hub.config.delivery.longest_gap_between_probes();
        let turn = outbox.writes_of_lanes.acquire().await;
        let was_down = store.record_probe(&targets, &result, at, longest_gap).await?;
        drop(turn);

        let endpoint = Endpoint::Push(url.clone());
        match &result.cause {
            Some(cause) if !was_down => tracing::warn!(url = %endpoint, cause, "a recipient is down"),
            None if was_down => {
                tracing::info!(url = %endpoint, "a recipient is up again");
                self.make_due(&endpoint).await?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Also for the authorities that inherit the URL.
    async fn make_due(&self, endpoint: &Endpoint) -> StoreResult<()> {
        let hub = &self.outbox.hub;
        let directory = hub.directory();
        for (target, _) in hub.store.read(|tx| tx.waiting_targets()).await? {
            if directory.endpoint(&target) == *endpoint {
                hub.store.make_due(&target).await?;
            }
        }
        Ok(())
    }
}

/// Each URL that should be up, with the targets for which its state is recorded: the topmost that have it.
fn urls_to_watch(directory: &Directory, now: Time) -> HashMap<Url, Vec<Target>> {
    let mut watched = HashMap::<Url, Vec<Target>>::new();
    for authority in directory.authorities().filter(|authority| authority.active) {
        let parent = directory.ancestors(authority).next().filter(|parent| parent.active);
        for (route, url) in authority.push_urls() {
            let has_it_too = |parent: &Arc<Authority>| parent.push_urls().any(|theirs| theirs == (route, url));
            if parent.is_some_and(has_it_too) || directory.downtime_of(&authority.principal, now).is_some() {
                continue;
            }
            watched.entry(url.clone()).or_default().push(Target {
                recipient: authority.principal.clone(),
                route: route.to_owned(),
            });
        }
    }
    watched
}
