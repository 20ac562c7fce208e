//! The store: typed queries on a [`Tx`], written once over a thin [`sql::Sql`] connection.
//!
//! [`Store::write`] returns only after its transaction is on disk. Work that arrives together shares one commit,
//! and work that fails leaves no trace and fails nothing else. Write transactions run one at a time, also across hubs.

mod backlog;
mod backup;
mod chain;
mod claims;
mod credentials;
mod deliveries;
mod dialogues;
mod effects;
mod history;
mod index;
mod journal;
mod latest;
mod mailbox;
mod outbox;
mod people;
mod postgres;
mod prune;
mod revisions;
mod scan;
mod sql;
mod sqlite;
mod traffic;
mod verify;
mod writer;

#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, PoisonError};

pub use backlog::Backlog;
pub use backlog::Queue;
pub use credentials::CredentialUse;
pub use deliveries::{Attempt, Delivery, DeliveryFilter};
pub use history::Revised;
pub use journal::{Cursor, Filter};
pub use outbox::{Leased, Next};
pub use people::{APPROVALS_LAPSE_AFTER, Proof, Waiting};
pub use revisions::NewRevision;
pub use traffic::Hour;

use self::sql::{Backend, Sql};
use self::writer::Writer;
use crate::config::StoreUrl;
use crate::model::{Clock, StoreError, Stored, Time};

/// Each takes the store from the version before it to the next. A released one never changes.
const MIGRATIONS: [&str; 1] = [include_str!("migrations/1.sql")];

const IDLE_READERS: usize = 4;

/// What is known of a piece of work before it runs.
pub struct Hints<'a> {
    /// The duplicate key that it will ask for. A server is asked for a whole batch's keys at once.
    pub key: Option<&'a str>,
    /// Then, if it is alone, it may be committed on the caller's thread, which saves waking two threads.
    pub is_small: bool,
}

/// What to do about a store that does not exist.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfAbsent {
    Create,
    /// Create one that nobody will open again, and so is never synced.
    Scratch,
    Fail,
}

pub struct Store {
    readers: Arc<Readers>,
    writer: Writer,
}

/// One transaction.
pub struct Tx<'a> {
    sql: &'a mut dyn Sql,
    now: Time,
    memory: &'a mut Memory,
    turn: &'a mut Turn,
}

/// What a connection need not read again. It is dropped with a transaction that fails.
#[derive(Default)]
struct Memory {
    recent: Option<latest::Recent>,
    unswept: Option<claims::Unswept>,
}

/// What holds for one transaction only, since another hub may write between two.
#[derive(Default)]
struct Turn {
    /// The number of the journal's last entry.
    last_number: Option<i64>,
    claims: claims::Known,
}

impl<'a> Tx<'a> {
    fn new(sql: &'a mut dyn Sql, memory: &'a mut Memory, turn: &'a mut Turn) -> Self {
        Self { now: sql.now(), sql, memory, turn }
    }
}

impl Store {
    pub fn open(url: &StoreUrl, clock: Clock, if_absent: IfAbsent) -> Stored<Self> {
        // On a thread of its own, since a backend may block on a runtime and the caller may be inside another.
        let start = || open_backend(url, clock, if_absent).and_then(|backend| Ok((Writer::start(&backend)?, backend)));
        let started = std::thread::scope(|scope| scope.spawn(start).join())
            .unwrap_or_else(|_| Err(StoreError::new("an internal error")));
        let (writer, backend) = started.map_err(|error| StoreError::new(format!("the store {url}: {error}")))?;
        Ok(Self { readers: Arc::new(Readers { backend, idle: Mutex::default() }), writer })
    }

    /// `work` runs again if a neighbour in its transaction fails, so it must change nothing but the store.
    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnMut(&mut Tx<'_>) -> Stored<T> + Send + 'static,
    ) -> Stored<T> {
        self.writer.submit(None, false, work).await
    }

    pub async fn write_with<T: Send + 'static>(
        &self,
        Hints { key, is_small }: Hints<'_>,
        work: impl FnMut(&mut Tx<'_>) -> Stored<T> + Send + 'static,
    ) -> Stored<T> {
        self.writer.submit(key.filter(|_| self.is_shared()).map(str::to_owned), is_small, work).await
    }

    /// Runs `work` on one consistent snapshot.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> Stored<T> + Send + 'static,
    ) -> Stored<T> {
        let readers = Arc::clone(&self.readers);
        tokio::task::spawn_blocking(move || readers.read(work)).await.map_err(StoreError::new)?
    }

    /// Whether other hubs may be working on the same store.
    pub fn is_shared(&self) -> bool {
        self.readers.backend.is_shared()
    }
}

fn open_backend(url: &StoreUrl, clock: Clock, if_absent: IfAbsent) -> Stored<Arc<dyn Backend>> {
    match url {
        StoreUrl::Sqlite(path) => sqlite::open(path, clock, if_absent),
        StoreUrl::Postgres(url) => postgres::open(url, if_absent),
    }
}

/// A pool of connections.
struct Readers {
    backend: Arc<dyn Backend>,
    idle: Mutex<Vec<Box<dyn Sql>>>,
}

impl Readers {
    fn read<T>(&self, work: impl FnOnce(&mut Tx<'_>) -> Stored<T>) -> Stored<T> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        // A connection that lay idle may have died with its server.
        let begin = |mut sql: Box<dyn Sql>| sql.begin_read().map(|()| sql);
        let mut sql = match reused.and_then(|sql| begin(sql).ok()) {
            Some(begun) => begun,
            None => begin(self.backend.connect()?)?,
        };
        let result = work(&mut Tx::new(&mut *sql, &mut Memory::default(), &mut Turn::default()));
        if sql.rollback().is_ok() && idle().len() < IDLE_READERS {
            idle().push(sql);
        }
        result
    }
}

/// The migrations that a store of that version lacks.
fn migrations_after(version: i64) -> Stored<&'static [&'static str]> {
    usize::try_from(version).ok().and_then(|version| MIGRATIONS.get(version..)).ok_or_else(|| {
        StoreError::new(format!(
            "its format version is {version}, from a newer release; this one reads up to version {}. \
             Nothing was changed: run the newer Fairway",
            MIGRATIONS.len()
        ))
    })
}
