//! The store: the hub's database, which is a SQLite file or PostgreSQL.
//!
//! Every query is a method of [`Tx`], one transaction, and is written once for both databases.
//! `docs/store.md` describes the tables and their invariants.
//!
//! - A write returns only after its transaction is on disk.
//! - Work that fails leaves no trace, and fails no other work.
//! - Nothing is remembered from one transaction to the next, so a failover or a restore cannot mislead the hub.
//!
//! # Where things are
//!
//! | module | holds |
//! |---|---|
//! | `sql` | the traits that a database implements, and the values that pass through them |
//! | `sqlite`, `postgres` | the two implementations |
//! | `transaction` | connections, the writers' threads and [`Tx`] |
//! | `families` | the facts that a message family reads, and the effects that its verdict writes |
//! | `journal`, `outbox`, `directory`, `people`, `report` | the queries, by subject |
//! | `chain` | the hash chain and the Merkle tree, and the sealer that adds to them |
//! | `retention` | deleting messages, and removing their content |
//! | `maintenance` | migrating, copying, checking and rebuilding |
//!
//! # What happens to a post on PostgreSQL
//!
//! 1. **Queue.** The engine calls [`Store::write_in_batch`] with a closure that judges the message, and with its
//!    [`Needs`]: what it will lock and read. Together they wait in a queue as one job (`transaction::writers`).
//! 2. **Batch.** A writer's thread takes the jobs that are waiting, and begins one transaction for all of them.
//! 3. **Locks.** It takes the locks of all these jobs at once and in sorted order, so that batches do not deadlock.
//! 4. **Facts.** It fetches what they will read, with one statement for each kind of fact (`families::facts`).
//! 5. **Effects.** The closures run one after another, and each hands its changes to [`Tx::apply`]. Later closures
//!    see those changes, but they are written together, a table at a time (`families::effects`).
//! 6. **Commit.** The transaction commits, and only then does each caller get its result. If the reply to the commit
//!    is lost, the hub asks the database whether it took effect (`transaction::connection`).
//! 7. **Retry.** After a first conflict with another transaction, a job joins a new batch. If its batch fails for
//!    another cause, or conflicts again, it runs alone, so that only a faulty job fails. Nothing is retried if the
//!    database is unavailable or the outcome is unknown.
//!
//! Within a second, the sealer adds the new rows to the hash chain and the search index (`chain::seal`).
//! On SQLite the steps are the same, but there is only one writer's thread, and so no need for locks.

mod chain;
mod directory;
mod families;
mod journal;
mod maintenance;
mod outbox;
mod people;
mod postgres;
mod report;
mod retention;
mod sql;
mod sqlite;
mod transaction;

#[cfg(test)]
pub mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use chain::audit::{AuditView, EVENT_KINDS, Event, EventCursor, EventFilter, READ, Readership};
pub use chain::events::Actor;
pub use chain::prove::Inclusion;
pub use directory::apply::{Applied, NewRevision};
pub use directory::certifications::Grant;
pub use directory::credentials::CredentialUse;
pub use directory::history::Revised;
pub use directory::revisions::RevisionStamp;
pub use journal::filter::{Cursor, Filter};
pub use journal::ship_names::{NameQuery, NamedShip};
pub use journal::traffic::HourlyTraffic;
pub use outbox::attempts::{Attempted, Next};
pub use outbox::backlog::{Backlog, Queue};
pub use outbox::deliveries::{Attempt, Delivery, DeliveryFilter};
pub use outbox::leases::Leased;
pub use outbox::probes::{ProbePeriod, ProbeResult, digest_of_url};
pub use outbox::resend::Resent;
pub use people::SignInProof;
pub use people::approvals::{APPROVALS_LAPSE_AFTER, StoredApproval};
#[cfg(fuzzing)]
pub use postgres::settings::Settings as PostgresSettings;
pub use report::behind::BehindFigure;
pub use report::read::{ReportScope, StateCounts};
pub use retention::erase::{EraseRequest, Erased, NotErased};
pub use retention::schedule::{DueRule, Schedule};
pub use retention::sweep::{Removal, Sweep};
pub use sql::{Cleaning, Remnant};
pub use sqlite::reserve::Reserve;
pub use transaction::signals::{SetAside, Signals};
pub use transaction::steps::ROWS_IN_A_STEP;
pub use transaction::tx::Tx;

use self::sql::Backend;
use self::transaction::readers::Readers;
use self::transaction::writers::{WorkKind, Writers};
use crate::clock::Clock;
use crate::config::{self, StoreUrl};
use crate::model::{Needs, StoreError, StoreResult};

/// Why a store is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// For a hub, which creates the store if there is none, and whose callers must not wait long.
    Serve,
    /// For a command that creates the store if there is none.
    Create,
    /// For a command that fails if there is none.
    Use,
    /// For a command that only looks. It fails if there is no store, or one that would have to be migrated.
    Inspect,
    /// For a new store that nobody will open again, and that is therefore never synced.
    Scratch,
}

impl Purpose {
    fn may_create(self) -> bool {
        !matches!(self, Self::Use | Self::Inspect)
    }
}

/// How long work may wait.
#[derive(Clone, Copy)]
struct Timeouts {
    /// The wait for one answer of the database, after which the connection counts as lost.
    answer: Duration,
    /// The wait for the whole, which includes finding a free connection and every retry.
    work: Duration,
}

impl Timeouts {
    /// These let a hub give up one connection, try a second, and still answer its caller within 10 s.
    const HUB: Self = Self {
        answer: Duration::from_secs(5),
        work: Duration::from_secs(9),
    };
    const COMMAND: Self = Self {
        answer: Duration::from_secs(30),
        work: Duration::from_secs(300),
    };
}

pub struct Store {
    backend: Arc<dyn Backend>,
    timeouts: Timeouts,
    readers: Readers,
    writers: Writers,
    signals: Arc<Signals>,
    /// Whether a write has failed for want of the database, with no successful probe since.
    has_failed: AtomicBool,
    /// Whether this is a command on a SQLite file, which must pause between its transactions to let a hub write.
    may_share_file_with_hub: bool,
}

impl Store {
    /// Opens the store, and migrates it first if it has an older format.
    pub fn open(settings: &config::Store, clock: Clock, purpose: Purpose) -> StoreResult<Self> {
        let url = &settings.url;
        // The PostgreSQL backend blocks on a runtime of its own, which a thread of the caller's runtime may not do.
        let joined = std::thread::scope(|scope| scope.spawn(|| open_backend(url, clock, purpose)).join());
        let store = match joined {
            Ok(Ok(backend)) => Self::over(backend, settings.connections, purpose),
            Ok(Err(error)) => Err(error),
            Err(_panic) => Err(StoreError::internal("an internal error")),
        };
        store.map_err(|error| StoreError::new(error.kind, format!("the store {url}: {error}")))
    }

    fn over(backend: Arc<dyn Backend>, connections: usize, purpose: Purpose) -> StoreResult<Self> {
        let timeouts = if purpose == Purpose::Serve {
            Timeouts::HUB
        } else {
            Timeouts::COMMAND
        };
        let signals = Arc::new(Signals::default());
        // Batches of posts, other writes and reads each get a third, so that none of them can starve another.
        let third = connections / 3;
        Ok(Self {
            readers: Readers::new(&backend, connections - 2 * third),
            writers: Writers::start(&backend, third, timeouts, &signals)?,
            may_share_file_with_hub: !backend.is_remote() && matches!(purpose, Purpose::Create | Purpose::Use),
            backend,
            timeouts,
            signals,
            has_failed: AtomicBool::new(false),
        })
    }

    /// Runs `work` in a transaction, and commits it.
    ///
    /// It runs again after a conflict, or if other work in its batch fails, so it must change nothing but the store.
    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.commit(WorkKind::Single, Needs::default(), work).await
    }

    /// Like [`Self::write`], for small work that names its needs and so can share a transaction on any database.
    pub async fn write_in_batch<T: Send + 'static>(
        &self,
        needs: Needs,
        work: impl FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.commit(WorkKind::Batched, needs, work).await
    }

    async fn commit<T: Send + 'static>(
        &self,
        kind: WorkKind,
        needs: Needs,
        work: impl FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let result = self.writers.commit(kind, needs, work).await;
        self.note_failure(&result);
        result
    }

    /// Runs `work` on one consistent snapshot.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.readers.read(self.timeouts, work).await
    }

    /// Like [`Self::read`], for work that no caller waits for, such as counting a large table.
    pub async fn read_slowly<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.readers.read(Timeouts::COMMAND, work).await
    }

    pub fn signals(&self) -> &Signals {
        &self.signals
    }

    /// How many reads can run at once.
    pub fn read_connections(&self) -> usize {
        self.readers.connections
    }

    /// How many read transactions this hub has begun since it started.
    pub fn reads(&self) -> u64 {
        self.readers.reads.load(Ordering::Relaxed)
    }

    /// Whether other hubs may be working on the same store.
    pub fn is_shared(&self) -> bool {
        self.backend.is_remote()
    }
}

fn open_backend(url: &StoreUrl, clock: Clock, purpose: Purpose) -> StoreResult<Arc<dyn Backend>> {
    let backend = match url {
        StoreUrl::Sqlite(path) => sqlite::open(path, clock, purpose)?,
        StoreUrl::Postgres(url) => postgres::open(url, clock, purpose)?,
    };
    maintenance::migrate::migrate(&backend, purpose)?;
    Ok(backend)
}

/// Runs a job of any length on a thread that does not keep the process alive when the caller gives up.
async fn on_own_thread<T: Send + 'static>(job: impl FnOnce() -> StoreResult<T> + Send + 'static) -> StoreResult<T> {
    let (reply, result) = tokio::sync::oneshot::channel();
    std::thread::Builder::new()
        .spawn(move || reply.send(job()))
        .map_err(StoreError::internal)?;
    result.await.map_err(|_| StoreError::internal("an internal error"))?
}
