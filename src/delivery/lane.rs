//! The work for one of a recipient's URLs: lease what is due, attempt it, record the result.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::future::{join, join_all};
use tokio::sync::{Notify, watch};
use tokio::task::{JoinError, JoinSet};

use super::Courier;
use super::retry::{self, Reply};
use crate::engine::Hub;
use crate::model::{Endpoint, Facts, Stored, Target};
use crate::store::{Attempt, Leased, Next};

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
    way: Arc<Way>,
    under_way: JoinSet<Finished>,
    unrecorded: Vec<Finished>,
    bytes: usize,
    failures: usize,
}

struct Way {
    hub: Arc<Hub>,
    courier: Arc<Courier>,
    target: Target,
}

struct Finished {
    delivery: Leased,
    attempt: Attempt,
    next: Next,
    answered: bool,
}

impl Lane {
    pub fn new(hub: &Arc<Hub>, courier: &Arc<Courier>, target: &Target) -> Self {
        let way = Arc::new(Way { hub: Arc::clone(hub), courier: Arc::clone(courier), target: target.clone() });
        Self { way, under_way: JoinSet::new(), unrecorded: Vec::new(), bytes: 0, failures: 0 }
    }

    pub async fn run(mut self, bell: Arc<Notify>, mut stop: watch::Receiver<bool>) {
        while !*stop.borrow() {
            // Both reach the store together, results first, so the next in a line costs no commit of its own.
            let ((), started) = join(self.record_finished(), self.start_due()).await;
            let sleep = started.unwrap_or_else(|error| {
                let recipient = self.way.target.recipient.as_str();
                tracing::error!(recipient, error = error.cause, "cannot take up deliveries");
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
        self.record_finished().await;
        while let Some(finished) = self.under_way.join_next().await {
            self.count(finished);
            self.record_finished().await;
        }
    }

    fn count(&mut self, finished: Result<Finished, JoinError>) {
        let finished = finished.ok();
        self.bytes = finished.as_ref().map_or(0, |it| self.bytes.saturating_sub(it.delivery.body.len()));
        self.failures = if finished.as_ref().is_some_and(|it| it.answered) { 0 } else { self.failures + 1 };
        self.unrecorded.extend(finished);
    }

    fn record_finished(&mut self) -> impl Future<Output = ()> + use<> {
        let records = join_all(self.unrecorded.drain(..).map(|finished| Arc::clone(&self.way).record(finished)));
        async { drop(records.await) }
    }

    /// Gives the time until more is due.
    async fn start_due(&mut self) -> Stored<Option<Duration>> {
        let (hub, target) = (&self.way.hub, self.way.target.clone());
        let width = if self.failures < FAILURES_UNTIL_SLOWED { SIDE_BY_SIDE } else { SIDE_BY_SIDE_WHEN_SLOWED };
        let (most, bytes) = (width.saturating_sub(self.under_way.len()), BYTES_UNDER_WAY.saturating_sub(self.bytes));
        let endpoint = hub.directory().endpoint(&target);
        if most == 0 || bytes == 0 || endpoint == Endpoint::Pull {
            return Ok(None);
        }
        let term = hub.config.delivery.timeout + TIME_TO_RECORD;
        let lease = hub.store.write(move |tx| {
            let leased = tx.lease(&target, most, bytes, term)?;
            Ok((leased, tx.next_due(&target)?.map(|due| (due - tx.now()).to_std().unwrap_or_default())))
        });
        let (leased, until_due) = lease.await?;
        for delivery in leased {
            self.bytes += delivery.body.len();
            self.under_way.spawn(Arc::clone(&self.way).attempt(delivery, endpoint.clone()));
        }
        Ok(until_due.map(|sleep| sleep.max(SHORTEST_SLEEP)))
    }
}

impl Way {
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
        Finished { delivery, attempt, next, answered }
    }

    /// A dead question ends its dialogue in the same transaction.
    async fn record(self: Arc<Self>, Finished { delivery, attempt, next, .. }: Finished) {
        let (families, directory) = (Arc::clone(&self.hub.families), self.hub.directory());
        let (id, key, ends) = (delivery.message, delivery.id, delivery.asks.filter(|_| next == Next::Dead));
        let work = self.hub.commit(move |tx| {
            tx.settle_attempt(&delivery, &attempt, next)?;
            Ok(((), families.lapse(ends, &directory, tx)?))
        });
        if let Err(error) = work.await {
            tracing::error!(%id, delivery = %key, error = error.cause, "the attempt was not recorded, and will be repeated");
        }
    }
}
