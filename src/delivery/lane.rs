//! The work for one of a recipient's URLs: lease what is due, attempt it, record the result.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{BoxFuture, OptionFuture};
use tokio::sync::{Notify, watch};
use tokio::task::{JoinError, JoinSet};

use super::Outbox;
use super::connections::{Host, Slot};
use super::push::Finished;
use crate::engine::{LANE_TASK, Lapse};
use crate::model::{Endpoint, Facts, StoreResult, Target};
use crate::store::{Attempted, Leased};

const CONCURRENT_ATTEMPTS: usize = 64;
const BYTES_UNDER_WAY: usize = 8 << 20;

/// A recipient that failed this often in a row gets a few attempts a second, so its backlog costs the others little.
const FAILURES_UNTIL_SLOWED: usize = 128;
const CONCURRENT_ATTEMPTS_WHEN_SLOWED: usize = 8;
const PAUSE_WHEN_SLOWED: Duration = Duration::from_millis(250);

/// The time that a lease leaves for recording an attempt's result.
const TIME_TO_RECORD: Duration = Duration::from_secs(5);
const SHORTEST_SLEEP: Duration = Duration::from_millis(20);

pub struct Lane {
    outbox: Arc<Outbox>,
    target: Target,
    under_way: JoinSet<Finished>,
    unrecorded: Vec<Attempted>,
    /// The lane's place in the queue for a connection, while its host has none free.
    waiting_for_slot: Option<BoxFuture<'static, Option<Slot>>>,
    /// The slot that the lane was given after waiting in that queue.
    granted: Option<Slot>,
    bytes_under_way: usize,
    failures_in_a_row: usize,
}

/// What one of a lane's transactions has found.
#[derive(Default)]
struct Found {
    leased: Vec<Leased>,
    until_more_is_due: Option<Duration>,
    lapses: Vec<Lapse>,
}

impl Lane {
    pub fn new(outbox: &Arc<Outbox>, target: &Target) -> Self {
        Self {
            outbox: Arc::clone(outbox),
            target: target.clone(),
            under_way: JoinSet::new(),
            unrecorded: Vec::new(),
            waiting_for_slot: None,
            granted: None,
            bytes_under_way: 0,
            failures_in_a_row: 0,
        }
    }

    pub async fn run(mut self, wakeup: Arc<Notify>, mut stop: watch::Receiver<bool>) {
        while !*stop.borrow() {
            let sleep = match self.record_and_start_due().await {
                Ok(until_more_is_due) => until_more_is_due,
                Err(error) => {
                    let recipient = self.target.recipient.as_str();
                    tracing::error!(recipient, error = error.cause, "cannot record or take up deliveries");
                    Some(Duration::from_secs(1))
                }
            };
            if self.failures_in_a_row >= FAILURES_UNTIL_SLOWED {
                tokio::time::sleep(PAUSE_WHEN_SLOWED).await;
            }
            tokio::select! {
                () = wakeup.notified() => {}
                Some(finished) = self.under_way.join_next() => self.note_finished(finished),
                Some(slot) = OptionFuture::from(self.waiting_for_slot.as_mut()) => {
                    self.waiting_for_slot = None;
                    self.granted = slot;
                }
                () = tokio::time::sleep(sleep.unwrap_or_default()), if sleep.is_some() => {}
                _ = stop.changed() => break,
            }
            while let Some(finished) = self.under_way.try_join_next() {
                self.note_finished(finished);
            }
        }
        self.drain().await;
    }

    /// Lets the attempts under way finish, and records their results.
    async fn drain(&mut self) {
        while !self.unrecorded.is_empty() || !self.under_way.is_empty() {
            if let Err(error) = self.record_and_lease(0, 0).await {
                tracing::error!(error = error.cause, "attempts were not recorded, and will be repeated");
                self.unrecorded.clear();
            }
            if let Some(finished) = self.under_way.join_next().await {
                self.note_finished(finished);
            }
        }
    }

    fn note_finished(&mut self, finished: Result<Finished, JoinError>) {
        let Ok(Finished {
            size,
            attempted,
            answered,
        }) = finished
        else {
            // The attempt panicked, and its delivery falls due again when its lease ends.
            self.outbox.hub.metrics.restarted(LANE_TASK);
            self.bytes_under_way = 0;
            return;
        };
        self.bytes_under_way = self.bytes_under_way.saturating_sub(size);
        self.failures_in_a_row = if answered { 0 } else { self.failures_in_a_row + 1 };
        self.unrecorded.extend(attempted);
    }

    /// Records the finished attempts and starts those that are due. Gives the time until more is due.
    async fn record_and_start_due(&mut self) -> StoreResult<Option<Duration>> {
        let endpoint = self.outbox.hub.directory().endpoint(&self.target);
        let width = if self.failures_in_a_row < FAILURES_UNTIL_SLOWED {
            CONCURRENT_ATTEMPTS
        } else {
            CONCURRENT_ATTEMPTS_WHEN_SLOWED
        };
        let bytes = BYTES_UNDER_WAY.saturating_sub(self.bytes_under_way);
        let room = if bytes > 0 {
            width.saturating_sub(self.under_way.len())
        } else {
            0
        };
        let granted = self.granted.take();
        // A connection is secured before the lease, whose time would otherwise run out in the queue for one.
        let mut slots = Vec::new();
        let most = match &endpoint {
            // The outbox's search wakes the lane for as long as something is due, so also after the downtime.
            Endpoint::Push(_) if self.outbox.is_down_as_planned(&self.target.recipient) => 0,
            Endpoint::Push(url) if room > 0 => {
                slots = self.take_slots(self.outbox.connections.host_of(url), granted, room);
                slots.len()
            }
            Endpoint::Missing(_) => room,
            Endpoint::Push(_) | Endpoint::Pull => 0,
        };
        let found = self.record_and_lease(most, bytes).await?;
        slots.truncate(found.leased.len());
        for delivery in found.leased {
            self.bytes_under_way += delivery.size;
            self.under_way
                .spawn(Arc::clone(&self.outbox).push(delivery, endpoint.clone(), slots.pop()));
        }
        for lapse in found.lapses {
            if let Lapse::NeedsExcerpt(dialogue, _) = lapse {
                self.outbox.hub.end_dialogue(dialogue.id).await?;
            }
        }
        Ok(found.until_more_is_due.map(|sleep| sleep.max(SHORTEST_SLEEP)))
    }

    /// Takes up to `wanted` slots that are free. If there is none, the lane joins the queue for one.
    fn take_slots(&mut self, host: Arc<Host>, granted: Option<Slot>, wanted: usize) -> Vec<Slot> {
        // The URL may have changed since the slot was asked for.
        let granted = granted.filter(|slot| slot.host.account == host.account);
        let free = std::iter::from_fn(|| self.outbox.connections.try_take(&host));
        let slots: Vec<Slot> = granted.into_iter().chain(free).take(wanted).collect();
        if !slots.is_empty() {
            self.waiting_for_slot = None;
        } else if self.waiting_for_slot.is_none() {
            let outbox = Arc::clone(&self.outbox);
            self.waiting_for_slot = Some(Box::pin(async move { outbox.connections.take(host).await }));
        }
        slots
    }

    /// Records results and leases up to `most` deliveries. One transaction does both, so the next delivery under an
    /// ordering key costs no commit of its own.
    async fn record_and_lease(&mut self, most: usize, bytes: usize) -> StoreResult<Found> {
        if most == 0 && self.unrecorded.is_empty() {
            return Ok(Found::default());
        }
        let _turn = self.outbox.writes_of_lanes.acquire().await;
        let hub = &self.outbox.hub;
        let attempts = self.unrecorded.clone();
        let target = self.target.clone();
        let families = Arc::clone(&hub.families);
        let directory = hub.directory();
        let term = hub.config.delivery.timeout + TIME_TO_RECORD;
        let work = hub.store.write(move |tx| {
            let mut found = Found::default();
            tx.record_attempts(&attempts)?;
            for dialogue in attempts.iter().filter_map(Attempted::ends_dialogue) {
                found.lapses.push(families.lapse(dialogue, None, &directory, tx)?);
            }
            if most > 0 {
                found.leased = tx.lease(&target, most, bytes, term)?;
                found.until_more_is_due = tx
                    .next_due(&target)?
                    .map(|due| (due - tx.now()).to_std().unwrap_or_default());
            }
            Ok(found)
        });
        let result = work.await;
        // While the store is away the results are kept, so that what was delivered is not sent again.
        let may_work_later = matches!(&result, Err(error) if !error.is_permanent());
        if !may_work_later {
            self.unrecorded.clear();
        }
        result
    }
}
