//! What a running hub does for the store's own health.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use bytes::Bytes;
use chrono::TimeDelta;
use uuid::Uuid;

use crate::model::{StoreErrorKind, StoreResult};
use crate::store::people::{APPROVALS_LAPSE_AFTER, FAILURES_COUNT_FOR};
use crate::store::sql::List;
use crate::store::transaction::connection::COMMITS_KEPT_FOR;
use crate::store::{Store, Tx, on_own_thread};

/// After a failure the probe writes this much, since a disk that is full for a message may still take a small row.
const PADDING_AFTER_FAILURE: usize = 256 * 1024;
const MOST_LAPSED_AT_ONCE: usize = 100_000;

/// A table whose rows count only for a while after the time in one of their columns.
#[derive(Clone, Copy)]
struct Lapsing {
    table: &'static str,
    key: &'static str,
    time: &'static str,
    kept_for: TimeDelta,
}

const LAPSING: [Lapsing; 4] = [
    Lapsing {
        table: "commits",
        key: "id",
        time: "written_at",
        kept_for: TimeDelta::seconds(COMMITS_KEPT_FOR.as_secs().cast_signed()),
    },
    Lapsing {
        table: "sessions",
        key: "digest",
        time: "expires_at",
        kept_for: TimeDelta::zero(),
    },
    Lapsing {
        table: "approvals",
        key: "id",
        time: "requested_at",
        kept_for: APPROVALS_LAPSE_AFTER,
    },
    Lapsing {
        table: "sign_in_failures",
        key: "name",
        time: "last_at",
        kept_for: FAILURES_COUNT_FOR,
    },
];

impl Store {
    /// Fails with the cause if the hub's role or the server's settings allow no write.
    pub async fn check_rights(&self) -> StoreResult<()> {
        let backend = Arc::clone(&self.backend);
        on_own_thread(move || backend.check_rights()).await
    }

    /// Commits a row in the way that a post is committed, so it fails when a post would.
    pub async fn probe(&self) -> StoreResult<()> {
        let mut padding = vec![
            0;
            if self.has_failed.load(Ordering::Relaxed) {
                PADDING_AFTER_FAILURE
            } else {
                0
            }
        ];
        // Random bytes are not compressed away.
        fastrand::fill(&mut padding);
        let padding = Bytes::from(padding);
        let written = self.write_in_batch(Default::default(), move |tx| {
            let now = tx.now;
            let statement = "INSERT INTO commits (id, written_at, took_effect, padding) VALUES (?1, ?2, 1, ?3)";
            tx.execute(statement, &[&Uuid::now_v7(), &now, &padding])
        });
        written.await?;
        self.has_failed.store(false, Ordering::Relaxed);
        Ok(())
    }

    pub(in crate::store) fn note_failure<T>(&self, result: &StoreResult<T>) {
        if result
            .as_ref()
            .is_err_and(|error| error.kind == StoreErrorKind::Unavailable)
        {
            self.has_failed.store(true, Ordering::Relaxed);
        }
    }

    /// On PostgreSQL it ends the transactions of frozen hubs. On SQLite it watches the files, and shrinks the log.
    pub async fn keep_up(&self) -> StoreResult<()> {
        self.readers
            .lend(self.timeouts, |connection| connection.sql()?.upkeep())
            .await
    }

    /// Deletes the rows that count only for a while.
    pub async fn forget_lapsed(&self) -> StoreResult<()> {
        for lapsing in LAPSING {
            let keys = self.read(move |tx| tx.lapsed_keys(lapsing)).await?;
            self.change_in_steps(&keys, move |tx, keys| tx.delete_lapsed(lapsing, keys))
                .await?;
        }
        Ok(())
    }
}

impl Tx<'_> {
    fn lapsed_keys(&mut self, lapsing: Lapsing) -> StoreResult<Vec<Bytes>> {
        let Lapsing {
            table,
            key,
            time,
            kept_for,
        } = lapsing;
        let statement = format!("SELECT {key} FROM {table} WHERE {time} < ?1 LIMIT {MOST_LAPSED_AT_ONCE}");
        let lapsed_before = self.now - kept_for;
        self.all(&statement, &[&lapsed_before], |row| row.take())
    }

    /// Waits for no other transaction.
    fn delete_lapsed(&mut self, lapsing: Lapsing, keys: &[Bytes]) -> StoreResult<()> {
        let Lapsing {
            table,
            key,
            time,
            kept_for,
        } = lapsing;
        // `+ 0` keeps the planner on the index of the keys.
        let statement = format!(
            "DELETE FROM {table} WHERE {key} IN
             (SELECT {key} FROM {table} WHERE {key} = ANY(?1) AND {time} + 0 < ?2 FOR UPDATE SKIP LOCKED)"
        );
        let lapsed_before = self.now - kept_for;
        self.execute(&statement, &[&List::of(keys), &lapsed_before])
    }
}
