//! The connections that attempts may have open: to each host, and to all together.
//!
//! Half of them are a reserve, of which a host gets only a few. So hosts that hang can use up the other half, and a
//! healthy host is still reached.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use url::Url;

use crate::engine::limits::PerKey;
use crate::model::Principal;

const RESERVED_FOR_A_HOST: usize = 4;

/// How long the HTTP client keeps an idle connection. It may notice only after twice this time.
pub const IDLE_TIMEOUT: Duration = Duration::from_secs(30);

pub struct ConnectionLimits {
    total: usize,
    per_host: usize,
    common: Arc<Semaphore>,
    reserve: Arc<Semaphore>,
    hosts: PerKey<Principal, Host>,
    kept_open: Mutex<KeptOpen>,
}

/// A scheme, a host and a port.
pub struct Host {
    pub account: Principal,
    connections: Arc<Semaphore>,
    share_of_reserve: Arc<Semaphore>,
}

/// The right to one connection, until it is dropped.
pub struct Slot {
    pub host: Arc<Host>,
    _permits: Vec<OwnedSemaphorePermit>,
}

/// How many connections each host has been allowed to leave open since `since`.
struct KeptOpen {
    since: Instant,
    of_hosts: HashMap<Principal, usize>,
    total: usize,
}

impl ConnectionLimits {
    pub fn new(total: usize, per_host: usize) -> Self {
        Self {
            total,
            per_host,
            common: Arc::new(Semaphore::new(total / 2)),
            reserve: Arc::new(Semaphore::new(total - total / 2)),
            hosts: PerKey::default(),
            kept_open: Mutex::new(KeptOpen {
                since: Instant::now(),
                of_hosts: HashMap::new(),
                total: 0,
            }),
        }
    }

    pub fn host_of(&self, url: &Url) -> Arc<Host> {
        let account = Principal::new("host", &url.origin().ascii_serialization());
        self.hosts.get_or_make(&account, || Host {
            account: account.clone(),
            connections: Arc::new(Semaphore::new(self.per_host)),
            share_of_reserve: Arc::new(Semaphore::new(RESERVED_FOR_A_HOST)),
        })
    }

    /// Takes a slot without waiting, if one is free. A slot that somebody waits for is not free.
    pub fn try_take(&self, host: &Arc<Host>) -> Option<Slot> {
        let take = |semaphore: &Arc<Semaphore>| Arc::clone(semaphore).try_acquire_owned().ok();
        let of_host = take(&host.connections)?;
        let mut permits = match take(&self.common) {
            Some(permit) => vec![permit],
            None => vec![take(&host.share_of_reserve)?, take(&self.reserve)?],
        };
        permits.push(of_host);
        Some(Slot {
            host: Arc::clone(host),
            _permits: permits,
        })
    }

    /// Waits for a slot, in the order of asking.
    pub async fn take(&self, host: Arc<Host>) -> Option<Slot> {
        let take = |semaphore: &Arc<Semaphore>| Arc::clone(semaphore).acquire_owned();
        let of_host = take(&host.connections).await.ok()?;
        let from_reserve = async {
            Some(vec![
                take(&host.share_of_reserve).await.ok()?,
                take(&self.reserve).await.ok()?,
            ])
        };
        let mut permits = tokio::select! {
            common = take(&self.common) => vec![common.ok()?],
            reserved = from_reserve => reserved?,
        };
        permits.push(of_host);
        Some(Slot {
            host,
            _permits: permits,
        })
    }

    pub fn in_use(&self) -> usize {
        self.total - self.common.available_permits() - self.reserve.available_permits()
    }

    /// Whether an attempt that begins now may leave its connection open, since idle ones take descriptors too.
    ///
    /// The client opens a connection only if the host has no idle one, so a host never has more than it once had
    /// attempts at the same time. Those of one period are closed by the end of the next, so each period gets half.
    pub fn may_keep_open(&self, host: &Host, now: Instant) -> bool {
        let under_way = self.per_host - host.connections.available_permits();
        let mut kept = self.kept_open.lock().unwrap_or_else(PoisonError::into_inner);
        if now >= kept.since + 2 * IDLE_TIMEOUT {
            *kept = KeptOpen {
                since: now,
                of_hosts: HashMap::new(),
                total: 0,
            };
        }
        let allowed_so_far = kept.of_hosts.get(&host.account).copied().unwrap_or_default();
        let more = under_way.saturating_sub(allowed_so_far);
        if kept.total + more > self.total / 2 {
            return false;
        }
        if more > 0 {
            kept.total += more;
            kept.of_hosts.insert(host.account.clone(), under_way);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn take_all(hosts: &ConnectionLimits, url: &str) -> Vec<Slot> {
        let host = hosts.host_of(&url.parse().unwrap());
        std::iter::from_fn(|| hosts.try_take(&host)).collect()
    }

    #[test]
    fn hosts_that_take_all_they_can_leave_each_other_host_a_few() {
        let hosts = ConnectionLimits::new(100, 40);
        let urls = [
            "http://a.example/1",
            "http://a.example/2",
            "http://a.example:81",
            "http://b.example",
            "http://c.example",
        ];
        let taken = urls.map(|url| take_all(&hosts, url));
        assert_eq!(taken.each_ref().map(Vec::len), [40, 0, 14, 4, 4]);
        assert_eq!(hosts.in_use(), 62);
    }

    #[test]
    fn only_so_many_connections_are_left_open_in_a_period() {
        let hosts = ConnectionLimits::new(100, 20);
        let start = Instant::now();
        let may_keep = |url, now| hosts.may_keep_open(&take_all(&hosts, url)[0].host, now);
        let answers = [
            "http://a.example",
            "http://b.example",
            "http://c.example",
            "http://a.example",
        ]
        .map(|url| may_keep(url, start));
        assert_eq!(answers, [true, true, false, true]);
        assert!(may_keep("http://c.example", start + 2 * IDLE_TIMEOUT));
    }
}
