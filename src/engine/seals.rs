//! Seals what is new into the hash chain, off the path of any message.

use std::sync::Arc;
use std::time::Duration;

use super::{Hub, keep_doing};

const PAUSE: Duration = Duration::from_millis(300);

impl Hub {
    pub async fn keep_sealing(self: Arc<Self>) {
        keep_doing("sealing the journal", PAUSE, || self.store.seal()).await;
    }
}
