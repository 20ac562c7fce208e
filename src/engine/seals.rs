//! What the store does about new messages off their path: sealing them into the hash chain, and indexing them.

use std::sync::Arc;
use std::time::Duration;

use super::{Hub, keep_doing};

const PAUSE: Duration = Duration::from_millis(300);

impl Hub {
    pub async fn keep_sealing(self: Arc<Self>) {
        keep_doing("sealing the journal", PAUSE, || self.store.seal()).await;
    }

    /// Apart from indexing, which must not wait for a large summary.
    pub async fn keep_summarising(self: Arc<Self>) {
        keep_doing("summarising the journal's index", PAUSE, || self.store.summarise()).await;
    }

    pub async fn keep_indexing(self: Arc<Self>) {
        keep_doing("indexing the journal", PAUSE, || async {
            self.store.index().await.and(self.store.fold_subjects(false).await)
        })
        .await;
    }
}
