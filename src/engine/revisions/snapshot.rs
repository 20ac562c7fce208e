//! Keeps the directory in memory at the store's current revision.

use std::sync::Arc;

use tokio::sync::watch;

use crate::directory::{Context, Directory};
use crate::engine::Hub;
use crate::model::StoreResult;
use crate::store::{RevisionStamp, Store};

/// The directory, and which revision of the store it was read from.
pub(in crate::engine) struct Snapshot {
    pub stamp: RevisionStamp,
    pub directory: Arc<Directory>,
}

impl Snapshot {
    pub async fn read(store: &Store, context: &Context) -> StoreResult<Self> {
        let (stamp, directory) = store.stamped_directory().await?;
        Ok(Self {
            stamp,
            directory: Arc::new(directory.with_application(context)),
        })
    }
}

impl Hub {
    /// Tells of each revision that this hub takes up from now on.
    pub fn directory_changes(&self) -> watch::Receiver<()> {
        self.directory_changes.subscribe()
    }

    /// Loads the store's current revision if this hub has another. That may be an older one, or another one of the same
    /// number.
    pub async fn refresh_directory(&self) -> StoreResult<()> {
        let mut old = self.snapshot.load_full();
        while self.store.read(|tx| tx.current_stamp()).await? != old.stamp {
            let new = Arc::new(Snapshot::read(&self.store, &self.context).await?);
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
