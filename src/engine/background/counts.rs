//! Counts the outbox and the overdue work in the store, for the metrics.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use crate::engine::Hub;
use crate::model::{DeliveryState, StoreResult};
use crate::store::Backlog;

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
    open_until: Option<Instant>,
    pub delivered: i64,
    pub expired: i64,
    finished_until: Option<Instant>,
    pub overdue_dialogues: i64,
    pub unsealed: i64,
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
        if is_stale(self.open_until) {
            let read = hub.store.read_slowly(|tx| {
                Ok((
                    Arc::new(tx.backlogs(DeliveryState::Pending)?),
                    tx.count_deliveries(DeliveryState::Dead)?,
                ))
            });
            (self.backlogs, self.dead) = read.await?;
            self.open_until = (self.pending() + self.dead > MANY_ROWS).then(|| Instant::now() + OPEN_KEPT);
        }
        if is_stale(self.finished_until) {
            let read = hub.store.read_slowly(|tx| {
                Ok((
                    tx.count_deliveries(DeliveryState::Delivered)?,
                    tx.count_deliveries(DeliveryState::Expired)?,
                ))
            });
            (self.delivered, self.expired) = read.await?;
            let rows = self.pending() + self.dead + self.delivered + self.expired;
            self.finished_until = (rows > MANY_ROWS).then(|| Instant::now() + FINISHED_KEPT);
        }
        Ok(())
    }
}

impl CountCache {
    /// A count that outlasts its scrape goes on, and serves the next one.
    pub async fn take(&self, hub: Arc<Hub>) -> Option<Counts> {
        let taking = async {
            let mut counts = Arc::clone(&self.0).lock_owned().await;
            tokio::spawn(async move { counts.refresh(&hub).await.ok().map(|()| counts.clone()) })
                .await
                .ok()?
        };
        tokio::time::timeout(TIMEOUT, taking).await.ok()?
    }
}
