//! Plays the steps that examine a system under certification. It sees that system only through the hub.

mod answer;
mod delivery;
mod sent;

use std::cell::RefCell;
use std::collections::HashSet;
use std::time::Duration;

use anyhow::{Context, ensure};
use tokio::sync::OnceCell;

use super::examination::Examination;
use super::outcome::{Came, OnWait, StepResult};
use crate::delivery::{PAUSE_BETWEEN_PINGS, PingReport};
use crate::directory::Served;
use crate::harness::Client;
use crate::model::MessageId;

pub struct Examiner {
    /// Calls with the run's token.
    run: Client,
    /// Calls as whoever has begun the run. Only that one may ping, and sees an answer that lacks the run's TestId.
    issuer: Client,
    authority: Served,
    test_id: String,
    limits: TimeLimits,
    /// What the plan has posted in the authority's name, which must not pass for the system's own.
    posted: RefCell<HashSet<MessageId>>,
    /// The hub pings all URLs at once, and not again for a while.
    pings: OnceCell<PingReport>,
}

#[derive(Clone, Copy)]
pub struct TimeLimits {
    /// For the system to take a message, or to answer one.
    pub timeout: Duration,
    /// For the messages that the system posts of its own accord.
    pub wait: Option<Duration>,
}

impl Examiner {
    pub fn new(run: Client, issuer: Client, authority: Served, test_id: String, limits: TimeLimits) -> Self {
        Self {
            run,
            issuer,
            authority,
            test_id,
            limits,
            posted: RefCell::default(),
            pings: OnceCell::new(),
        }
    }

    pub(super) fn note_posted(&self, id: MessageId) {
        self.posted.borrow_mut().insert(id);
    }

    /// `previous` is the message of the step before.
    pub(super) async fn examine(
        &self,
        examination: &Examination,
        previous: Option<MessageId>,
        result: &mut StepResult,
        on_wait: OnWait<'_>,
    ) -> anyhow::Result<Came> {
        let summary = match examination {
            Examination::Ping(route) => self.ping(route).await?,
            Examination::Delivered { is_repeated } => {
                let message = previous.context("the step before has awaited no message")?;
                self.delivery(message, *is_repeated, on_wait).await?
            }
            Examination::Answer(wanted) => return self.answer(wanted, result, on_wait).await,
            Examination::Sent(wanted) => return self.sent(wanted, result, on_wait).await,
        };
        Ok(Came {
            summary,
            ..Came::default()
        })
    }

    async fn ping(&self, route: &str) -> anyhow::Result<String> {
        let url = self.authority.url(route).unwrap_or_default();
        let report = self.pings.get_or_try_init(|| self.issuer.ping(&self.authority.id));
        let found = report.await?.results.iter().find(|result| result.url == url);
        let result = found.with_context(|| format!("the hub has pinged no {route} URL of {}", self.authority.id))?;
        ensure!(
            result.ok,
            "expected {url} to answer, but it is down: {}. The hub repeats a ping's result for {} s",
            result.details(),
            PAUSE_BETWEEN_PINGS.num_seconds()
        );
        let security = if url.starts_with("https:") {
            "over a valid certificate"
        } else {
            "over plain HTTP, so no certificate was checked"
        };
        Ok(format!("{url} answers {security}: {}", result.details()))
    }
}
