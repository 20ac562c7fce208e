//! What a running hub does for the store's own health.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use bytes::Bytes;
use uuid::Uuid;

use crate::model::{StoreErrorKind, StoreResult};
use crate::store::{Store, on_own_thread};

/// After a failure the probe writes this much, since a disk that is full for a message may still take a small row.
const PADDING_AFTER_FAILURE: usize = 256 * 1024;

impl Store {
    /// Fails with the cause if the hub's role or the server's settings allow no write.
    pub async fn check_rights(&self) -> StoreResult<()> {
        let backend = Arc::clone(&self.backend);
        on_own_thread(move || backend.check_rights()).await
    }

    /// Commits a row in the way that a post is committed, so it fails when a post would.
    pub async fn probe(&self) -> StoreResult<()> {
        let has_failed = self.has_failed.load(Ordering::Relaxed);
        let size = if has_failed { PADDING_AFTER_FAILURE } else { 0 };
        let mut padding = vec![0; size];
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
        if let Err(error) = result
            && error.kind == StoreErrorKind::Unavailable
        {
            self.has_failed.store(true, Ordering::Relaxed);
        }
    }

    /// On PostgreSQL it ends the transactions of frozen hubs. On SQLite it watches the files, and shrinks the log.
    pub async fn run_upkeep(&self) -> StoreResult<()> {
        self.readers
            .lend(self.timeouts, |connection| connection.sql()?.upkeep())
            .await
    }
}
