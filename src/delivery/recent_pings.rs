//! The pings that callers ask the hub for. Within 10 s a repeat gets the first one's result, and sends nothing.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use chrono::TimeDelta;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Shared};
use url::Url;

use super::Outbox;
use super::ping::{PingReport, PingTarget, Pinged, distinct_urls};
use crate::directory::{Caller, Directory};
use crate::model::{Endpoint, Principal, Time};

pub const PAUSE_BETWEEN_PINGS: TimeDelta = TimeDelta::seconds(10);

/// A ping that is under way or has ended.
type Ping = Shared<BoxFuture<'static, Pinged>>;

#[derive(Default)]
pub(super) struct RecentPings(Mutex<Recent>);

#[derive(Default)]
struct Recent {
    of_authorities: HashMap<Principal, (Time, Vec<(PingTarget, Ping)>)>,
    /// Many authorities may inherit one URL, and pinging them all must not flood it.
    of_urls: HashMap<Url, (Time, Ping)>,
}

#[derive(Debug, thiserror::Error)]
pub enum NotPinged {
    #[error("there is no such authority within your view")]
    Unknown,
    #[error("its URLs have changed since the last ping, and the hub pings an authority at most once in 10 s")]
    TooSoon,
}

impl Outbox {
    /// Pings an authority for itself, for one above it or for the operator.
    pub async fn ping_for(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        caller: &Caller,
        id: &str,
    ) -> Result<PingReport, NotPinged> {
        let authority = directory.authority(id).ok_or(NotPinged::Unknown)?;
        if !self.hub.reader(directory, caller).sees(&authority.principal) {
            return Err(NotPinged::Unknown);
        }
        let mut results = Vec::new();
        for (target, ping) in self.start_or_join(&authority.principal, distinct_urls([&**authority]))? {
            results.push(ping.await.result_for(&target, caller.is_operator()));
        }
        Ok(PingReport { results })
    }

    fn start_or_join(
        self: &Arc<Self>,
        authority: &Principal,
        targets: Vec<PingTarget>,
    ) -> Result<Vec<(PingTarget, Ping)>, NotPinged> {
        let mut recent = self.recent_pings.0.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.hub.clock.now();
        let is_recent = |began: Time| (now - began).abs() < PAUSE_BETWEEN_PINGS;
        recent.of_authorities.retain(|_, (began, _)| is_recent(*began));
        recent.of_urls.retain(|_, (began, _)| is_recent(*began));
        if let Some((_, pings)) = recent.of_authorities.get(authority) {
            let has_same_urls = pings.iter().map(|(target, _)| target).eq(&targets);
            return has_same_urls.then(|| pings.clone()).ok_or(NotPinged::TooSoon);
        }
        let mut pings = Vec::new();
        for target in targets {
            let of_url = recent.of_urls.entry(target.url.clone());
            let (_, ping) = of_url.or_insert_with(|| (now, self.start_ping(target.url.clone())));
            pings.push((target, ping.clone()));
        }
        if !pings.is_empty() {
            recent.of_authorities.insert(authority.clone(), (now, pings.clone()));
        }
        Ok(pings)
    }

    /// It is a task of its own, so that it ends and frees its connection also if the caller hangs up.
    fn start_ping(self: &Arc<Self>, url: Url) -> Ping {
        let outbox = Arc::clone(self);
        let task = tokio::spawn(async move { outbox.ping(&url).await });
        let result = task.map(|ended| ended.unwrap_or_else(|_| Pinged::failed("the hub broke off the ping")));
        result.boxed().shared()
    }

    /// Pings over one of the connections that the deliveries to that host share.
    pub(super) async fn ping(&self, url: &Url) -> Pinged {
        let _slot = self.connections.take(self.connections.host_of(url)).await;
        let pinged = self.courier.ping(url).await;
        if let Some(failure) = &pinged.failure {
            self.report_if_tls(failure, &Endpoint::Push(url.clone()));
        }
        pinged
    }
}
