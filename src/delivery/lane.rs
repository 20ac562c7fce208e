//! The work for one of a recipient's URLs: lease what is due, attempt it, record the result.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};
use tokio::task::{JoinError, JoinSet};

use super::Courier;
use super::retry::{self, Reply};
use crate::engine::{Hub, LANE_TASK};
use crate::model::{Endpoint, Facts, StoreResult, Target};
use crate::store::{Attempt, Attempted, Leased, Next};

const SIDE_BY_SIDE: usize = 64;
const BYTES_UNDER_WAY: usize = 8 << 20;

/// A recipient that failed this often in a row gets a few attempts a second, so its backlog costs the others little.
const FAILURES_UNTIL_SLOWED: usize = 128;
const SIDE_BY_SIDE_WHEN_SLOWED: usize = 8;
const PAUSE_WHEN_SLOWED: Duration = Duration::from_millis(250);

/// The time that a lease leaves for recording an attempt's result.
const TIME_TO_RECORD: Duration = Duration::from_secs(5);
const SHORTEST_SLEEP: Duration = Duration::from_millis(20);

pub struct Lane {
    context: Arc<LaneContext>,
    under_way: JoinSet<Finished>,
    unrecorded: Vec<Attempted>,
    bytes: usize,
    failures: usize,
}

struct LaneContext {
    hub: Arc<Hub>,
    courier: Arc<Courier>,
    target: Target,
}

struct Finished {
    attempted: Attempted,
    /// Whether the recipient took or rejected it, which both show that it is up.
    answered: bool,
}

impl Lane {
    pub fn new(hub: &Arc<Hub>, courier: &Arc<Courier>, target: &Target) -> Self {
        let context =
            Arc::new(LaneContext { hub: Arc::clone(hub), courier: Arc::clone(courier), target: target.clone() });
        Self { context, under_way: JoinSet::new(), unrecorded: Vec::new(), bytes: 0, failures: 0 }
    }

    pub async fn run(mut self, bell: Arc<Notify>, mut stop: watch::Receiver<bool>) {
        while !*stop.borrow() {
            let sleep = self.record_and_start_due().await.unwrap_or_else(|error| {
                let recipient = self.context.target.recipient.as_str();
                tracing::error!(recipient, error = error.cause, "cannot record or take up deliveries");
                Some(Duration::from_secs(1))
            });
            if self.failures >= FAILURES_UNTIL_SLOWED {
                tokio::time::sleep(PAUSE_WHEN_SLOWED).await;
            }
            tokio::select! {
                () = bell.notified() => {}
                Some(finished) = self.under_way.join_next() => self.count(finished),
                () = tokio::time::sleep(sleep.unwrap_or_default()), if sleep.is_some() => {}
                _ = stop.changed() => break,
            }
            while let Some(finished) = self.under_way.try_join_next() {
                self.count(finished);
            }
        }
        while !self.unrecorded.is_empty() || !self.under_way.is_empty() {
            if let Err(error) = self.record_and_lease(0, 0).await {
                tracing::error!(error = error.cause, "attempts were not recorded, and will be repeated");
                self.unrecorded.clear();
            }
            if let Some(finished) = self.under_way.join_next().await {
                self.count(finished);
            }
        }
    }

    fn count(&mut self, finished: Result<Finished, JoinError>) {
        let Ok(Finished { attempted, answered }) = finished else {
            // The attempt panicked, and its delivery falls due again when its lease ends.
            self.context.hub.metrics.restarted(LANE_TASK);
            self.bytes = 0;
            return;
        };
        self.bytes = self.bytes.saturating_sub(attempted.delivery.body.len());
        self.failures = if answered { 0 } else { self.failures + 1 };
        self.unrecorded.push(attempted);
    }

    /// Gives the time until more is due.
    async fn record_and_start_due(&mut self) -> StoreResult<Option<Duration>> {
        let endpoint = self.context.hub.directory().endpoint(&self.context.target);
        let width = if self.failures < FAILURES_UNTIL_SLOWED { SIDE_BY_SIDE } else { SIDE_BY_SIDE_WHEN_SLOWED };
        let bytes = BYTES_UNDER_WAY.saturating_sub(self.bytes);
        let has_room = bytes > 0 && endpoint != Endpoint::Pull;
        let most = if has_room { width.saturating_sub(self.under_way.len()) } else { 0 };
        let (leased, until_due) = self.record_and_lease(most, bytes).await?;
        for delivery in leased {
            self.bytes += delivery.body.len();
            self.under_way.spawn(Arc::clone(&self.context).attempt(delivery, endpoint.clone()));
        }
        Ok(until_due.map(|sleep| sleep.max(SHORTEST_SLEEP)))
    }

    /// One transaction does both, so the next delivery under an ordering key costs no commit of its own.
    /// Gives the leased deliveries, and the time until more is due.
    async fn record_and_lease(&mut self, most: usize, bytes: usize) -> StoreResult<(Vec<Leased>, Option<Duration>)> {
        if most == 0 && self.unrecorded.is_empty() {
            return Ok((Vec::new(), None));
        }
        let hub = &self.context.hub;
        let attempts = self.unrecorded.clone();
        let target = self.context.target.clone();
        let families = Arc::clone(&hub.families);
        let directory = hub.directory();
        let term = hub.config.delivery.timeout + TIME_TO_RECORD;
        let work = hub.store.write(move |tx| {
            tx.record_attempts(&attempts)?;
            for dialogue in attempts.iter().filter_map(Attempted::ends_dialogue) {
                families.lapse(dialogue, &directory, tx)?;
            }
            if most == 0 {
                return Ok((Vec::new(), None));
            }
            let leased = tx.lease(&target, most, bytes, term)?;
            let until_due = tx.next_due(&target)?.map(|due| (due - tx.now()).to_std().unwrap_or_default());
            Ok((leased, until_due))
        });
        let result = work.await;
        // While the store is away the results are kept, so that what was delivered is not sent again.
        if result.as_ref().err().is_none_or(|error| error.is_permanent()) {
            self.unrecorded.clear();
        }
        result
    }
}

impl LaneContext {
    async fn attempt(self: Arc<Self>, delivery: Leased, endpoint: Endpoint) -> Finished {
        let (hub, began) = (&self.hub, Instant::now());
        let mut attempt = Attempt { at: hub.clock.now(), url: None, status: None, error: None };
        let reply = match &endpoint {
            Endpoint::Push(url) => {
                attempt.url = Some(endpoint.to_string());
                let (status, reply) = self.courier.post(url, &delivery, hub.families.named(&delivery.family)).await;
                attempt.status = status;
                reply
            }
            Endpoint::Missing(cause) => Reply::Refused(cause.clone()),
            Endpoint::Pull => Reply::Failed { cause: "it waits in the mailbox".into(), retry_after: None },
        };
        let next = if reply != Reply::Taken && hub.directory().endpoint(&self.target) != endpoint {
            // The failure was the old URL's.
            Next::Again { after: Duration::ZERO, waits_used: delivery.waits_used }
        } else {
            let schedule = &hub.config.delivery.retry;
            retry::next(schedule, delivery.waits_used, delivery.asks.is_some(), &reply, fastrand::f64())
        };
        let result = match next {
            Next::Delivered => "delivered",
            Next::Again { .. } => "again",
            Next::Dead => "dead",
        };
        hub.metrics.attempted(result, began.elapsed());
        let answered = !matches!(reply, Reply::Failed { .. });
        attempt.error = reply.into_error();

        let (id, key, recipient) = (delivery.message, delivery.id, self.target.recipient.key());
        let error = attempt.error.as_deref();
        match next {
            Next::Delivered => tracing::info!(%id, delivery = %key, recipient, "delivered"),
            Next::Again { after, .. } => {
                tracing::info!(%id, delivery = %key, recipient, error, ?after, "will be tried again")
            }
            Next::Dead => tracing::warn!(%id, delivery = %key, recipient, error, "dead"),
        }
        Finished { attempted: Attempted { delivery, attempt, next }, answered }
    }
}
