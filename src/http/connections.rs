//! The open connections, and whose they are.
//!
//! A new connection is never turned away, since nobody knows yet whose it is. If it is one too many, the account that
//! has the most loses the one that has been silent longest.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Instant;

use futures_util::task::AtomicWaker;
use tokio::sync::watch;

use super::peer;
use crate::model::Principal;

pub struct Connections {
    most: usize,
    started: Instant,
    table: Mutex<ConnectionTable>,
}

#[derive(Default)]
struct ConnectionTable {
    next_id: u64,
    account_of: HashMap<u64, Principal>,
    by_account: HashMap<Principal, HashMap<u64, Arc<Activity>>>,
}

/// What the task of a connection shares with those that choose one to close.
#[derive(Default)]
struct Activity {
    /// When it last read or wrote, in microseconds since `Connections::started`.
    last_used: AtomicU64,
    is_evicted: AtomicBool,
    task: AtomicWaker,
}

/// One connection, which counts as open until it is evicted or dropped.
pub struct Connection {
    id: u64,
    all: Arc<Connections>,
    activity: Arc<Activity>,
    has_hung_up: watch::Sender<bool>,
}

impl ConnectionTable {
    fn add(&mut self, id: u64, account: &Principal, activity: Arc<Activity>) {
        self.account_of.insert(id, account.clone());
        self.by_account.entry(account.clone()).or_default().insert(id, activity);
    }

    fn remove(&mut self, id: u64) -> Option<Arc<Activity>> {
        let account = self.account_of.remove(&id)?;
        let of_account = self.by_account.get_mut(&account)?;
        let activity = of_account.remove(&id);
        if of_account.is_empty() {
            self.by_account.remove(&account);
        }
        activity
    }

    fn evict_one(&mut self) {
        let Some(id) = self.next_to_evict() else { return };
        let Some(evicted) = self.remove(id) else { return };
        evicted.is_evicted.store(true, Ordering::Release);
        evicted.task.wake();
    }

    /// Of the account with the most connections, the one that has been silent longest.
    fn next_to_evict(&self) -> Option<u64> {
        // Of accounts with equally many, one that has shown no credential goes first.
        let (_, connections) = self
            .by_account
            .iter()
            .max_by_key(|(account, connections)| (connections.len(), peer::is_anonymous(account)))?;
        let (&id, _) = connections
            .iter()
            .min_by_key(|(_, activity)| activity.last_used.load(Ordering::Relaxed))?;
        Some(id)
    }
}

impl Connections {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self {
            most,
            started: Instant::now(),
            table: Mutex::default(),
        })
    }

    pub fn most(&self) -> usize {
        self.most
    }

    pub fn count(&self) -> usize {
        self.table().account_of.len()
    }

    fn table(&self) -> MutexGuard<'_, ConnectionTable> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A new connection belongs to its peer's address until a request on it shows a credential.
    pub fn admit(self: &Arc<Self>, peer: &Principal) -> Connection {
        let mut table = self.table();
        if table.account_of.len() >= self.most {
            table.evict_one();
        }
        table.next_id += 1;
        let id = table.next_id;
        let connection = Connection {
            id,
            all: Arc::clone(self),
            activity: Arc::default(),
            has_hung_up: watch::Sender::new(false),
        };
        connection.note_use();
        table.add(id, peer, Arc::clone(&connection.activity));
        connection
    }
}

impl Connection {
    pub fn note_use(&self) {
        let micros = u64::try_from(self.all.started.elapsed().as_micros()).unwrap_or(u64::MAX);
        self.activity.last_used.store(micros, Ordering::Relaxed);
    }

    pub fn assign_to(&self, account: &Principal) {
        let mut table = self.all.table();
        if table.account_of.get(&self.id) == Some(account) {
            return;
        }
        if let Some(activity) = table.remove(self.id) {
            table.add(self.id, account, activity);
        }
    }

    /// Ready once this connection must close to make room for another.
    pub fn poll_evicted(&self, context: &Context<'_>) -> Poll<()> {
        self.activity.task.register(context.waker());
        if self.activity.is_evicted.load(Ordering::Acquire) {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    pub fn note_hung_up(&self) {
        self.has_hung_up.send_replace(true);
    }

    /// Ends when the peer will send no more, which nearly always means that it has gone.
    pub async fn hung_up(&self) {
        let _ = self.has_hung_up.subscribe().wait_for(|has| *has).await;
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.all.table().remove(self.id);
    }
}
