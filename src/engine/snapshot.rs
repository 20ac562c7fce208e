//! Keeps the directory in memory at the store's current revision.

use std::sync::Arc;

use tokio::sync::watch;

use super::Hub;
use crate::config::Config;
use crate::directory::Directory;
use crate::model::{StoreError, StoreResult};
use crate::store::{RevisionStamp, Store, Tx};

/// The directory, and which revision of the store it was read from.
pub(super) struct Snapshot {
    pub stamp: RevisionStamp,
    pub directory: Arc<Directory>,
}

/// Revision 0 is the empty directory.
pub fn load_directory(tx: &mut Tx<'_>, number: u64) -> StoreResult<Directory> {
    parse_revision(number, tx.revision(number)?.map(|revision| revision.content))
}

pub fn current_directory(tx: &mut Tx<'_>) -> StoreResult<Directory> {
    tx.current_revision().and_then(|current| load_directory(tx, current))
}

fn parse_revision(number: u64, content: Option<String>) -> StoreResult<Directory> {
    let Some(content) = content else {
        return Ok(Directory::empty());
    };
    Directory::stored(number, &content).map_err(|faults| {
        let faults: Vec<String> = faults.iter().map(ToString::to_string).collect();
        StoreError::damaged(format!(
            "revision {number} of the directory is unreadable: {}",
            faults.join("; ")
        ))
    })
}

impl Snapshot {
    pub async fn read(store: &Store, config: &Config) -> StoreResult<Self> {
        let (stamp, revision) = store
            .read(|tx| {
                let stamp = tx.current_stamp()?;
                Ok((stamp, tx.revision(stamp.number)?))
            })
            .await?;
        // A large directory takes seconds to parse, for which no connection is kept.
        let parse = move || parse_revision(stamp.number, revision.map(|revision| revision.content));
        let directory = tokio::task::spawn_blocking(parse)
            .await
            .map_err(StoreError::internal)??;
        Ok(Self {
            stamp,
            directory: Arc::new(directory.with_application(config.ecms.as_ref())),
        })
    }
}

impl Hub {
    /// Tells of each revision that this hub takes up from now on.
    pub fn directory_changes(&self) -> watch::Receiver<()> {
        self.directory_changes.subscribe()
    }

    /// It also goes back, or to another revision of the same number, if the store has.
    pub async fn refresh_directory(&self) -> StoreResult<()> {
        let mut old = self.snapshot.load_full();
        while self.store.read(|tx| tx.current_stamp()).await? != old.stamp {
            let new = Arc::new(Snapshot::read(&self.store, &self.config).await?);
            // Two refreshes may run at once, and the slower must not replace what the quicker has read.
            let found = Arc::clone(&self.snapshot.compare_and_swap(&old, Arc::clone(&new)));
            if Arc::ptr_eq(&found, &old) {
                tracing::info!(revision = new.stamp.number, "the directory has changed");
                self.directory_changes.send_replace(());
                return self.retry_at_new_urls(old, new).await;
            }
            old = found;
        }
        Ok(())
    }

    async fn retry_at_new_urls(&self, old: Arc<Snapshot>, new: Arc<Snapshot>) -> StoreResult<()> {
        for (target, _) in self.store.read(|tx| tx.waiting_targets()).await? {
            if old.directory.endpoint(&target) != new.directory.endpoint(&target) {
                self.store.make_due(&target).await?;
            }
        }
        Ok(())
    }
}
