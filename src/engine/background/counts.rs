//! Counts the outbox and the overdue work in the store, for the metrics.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use crate::engine::Hub;
use crate::model::{DeliveryState, StoreResult};
use crate::store::{Backlog, ProbePeriod};

/// Less than Prometheus gives a scrape, so that a store that hangs does not take the other figures with it.
const TIMEOUT: Duration = Duration::from_secs(4);

/// A count of more rows than this is used again for a while.
const MANY_ROWS: i64 = 20_000;
const OPEN_KEPT: Duration = Duration::from_secs(10);
const FINISHED_KEPT: Duration = Duration::from_secs(60);

/// The last counts of the outbox. Scrapes take turns, so that many of them cost the store no more than one.
#[derive(Default)]
pub struct CountCache(Arc<Mutex<Counts>>);

#[derive(Clone, Default)]
pub struct Counts {
    pub backlogs: Arc<Vec<Backlog>>,
    pub dead: i64,
    /// Until when the counts of pending and dead deliveries are used again.
    open_until: Option<Instant>,
    pub delivered: i64,
    pub expired: i64,
    /// Until when the counts of delivered and expired deliveries are used again.
    finished_until: Option<Instant>,
    pub overdue_dialogues: i64,
    pub unsealed: i64,
    /// The present state of each URL that is being probed.
    pub probed: Arc<Vec<ProbePeriod>>,
}

impl Counts {
    pub fn pending(&self) -> i64 {
        self.backlogs.iter().map(|backlog| backlog.count).sum()
    }

    async fn refresh(&mut self, hub: &Hub) -> StoreResult<()> {
        let is_stale = |until: Option<Instant>| until.is_none_or(|until| until <= Instant::now());
        // This read has the short timeout, so a store that has gone silent fails here and holds up no later scrape.
        let read = hub
            .store
            .read(|tx| Ok((tx.count_overdue_dialogues()?, tx.count_unsealed()?)));
        (self.overdue_dialogues, self.unsealed) = read.await?;
        if hub.config.delivery.probe_every.is_some() {
            let directory = hub.directory();
            let longest_gap = hub.config.delivery.longest_gap_between_probes();
            let read = hub
                .store
                .read(move |tx| tx.present_probe_periods(&directory, longest_gap));
            self.probed = Arc::new(read.await?);
        }
        if is_stale(self.open_until) {
            let read = hub.store.read_slowly(|tx| {
                let backlogs = tx.backlogs(DeliveryState::Pending)?;
                let dead = tx.count_deliveries(DeliveryState::Dead)?;
                Ok((Arc::new(backlogs), dead))
            });
            (self.backlogs, self.dead) = read.await?;
            self.open_until = keep_until(self.pending() + self.dead, OPEN_KEPT);
        }
        if is_stale(self.finished_until) {
            let read = hub.store.read_slowly(|tx| {
                let delivered = tx.count_deliveries(DeliveryState::Delivered)?;
                let expired = tx.count_deliveries(DeliveryState::Expired)?;
                Ok((delivered, expired))
            });
            (self.delivered, self.expired) = read.await?;
            let rows = self.pending() + self.dead + self.delivered + self.expired;
            self.finished_until = keep_until(rows, FINISHED_KEPT);
        }
        Ok(())
    }
}

/// Gives None for a count of few rows, which is cheap enough to make at each scrape.
fn keep_until(rows: i64, kept: Duration) -> Option<Instant> {
    if rows > MANY_ROWS {
        Some(Instant::now() + kept)
    } else {
        None
    }
}

impl CountCache {
    /// A count that outlasts its scrape goes on, and serves the next one.
    pub async fn take(&self, hub: Arc<Hub>) -> Option<Counts> {
        let taking = async {
            let mut counts = Arc::clone(&self.0).lock_owned().await;
            let counting = tokio::spawn(async move {
                counts.refresh(&hub).await.ok()?;
                Some(counts.clone())
            });
            counting.await.ok()?
        };
        tokio::time::timeout(TIMEOUT, taking).await.ok()?
    }
}
