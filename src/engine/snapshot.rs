//! Keeps the directory in memory at the store's current revision.

use std::sync::Arc;
use std::time::Duration;

use super::{Hub, keep_doing};
use crate::directory::Directory;
use crate::model::{StoreError, Stored};
use crate::store::Tx;

const PAUSE: Duration = Duration::from_millis(100);

/// Revision 0 is the empty directory.
pub fn load_directory(tx: &mut Tx<'_>, number: u64) -> Stored<Directory> {
    let Some(revision) = tx.revision(number)? else { return Ok(Directory::empty()) };
    Directory::stored(number, &revision.content).map_err(|faults| {
        let faults: Vec<String> = faults.iter().map(ToString::to_string).collect();
        StoreError::new(format!("revision {number} of the directory is unreadable: {}", faults.join("; ")))
    })
}

pub fn current_directory(tx: &mut Tx<'_>) -> Stored<Directory> {
    tx.current_revision().and_then(|current| load_directory(tx, current))
}

impl Hub {
    pub async fn follow_directory(self: Arc<Self>) {
        keep_doing("following the directory", PAUSE, || self.refresh_directory()).await;
    }

    pub async fn refresh_directory(&self) -> Stored<()> {
        let old = self.directory();
        let known = old.revision();
        let newer = self.store.read(move |tx| {
            let current = tx.current_revision()?;
            (current != known).then(|| load_directory(tx, current)).transpose()
        });
        let Some(new) = newer.await? else { return Ok(()) };
        let new = Arc::new(new.with_application(self.config.ecms.as_ref()));
        // Two refreshes may run at once, and the slower must not bring an older revision back.
        self.directory.rcu(|held| {
            Arc::clone(if held.revision() == known || held.revision() < new.revision() { &new } else { held })
        });
        tracing::info!(revision = new.revision(), "the directory has changed");
        self.commit(move |tx| {
            let mut moved: Vec<_> = tx.waiting_targets()?.into_iter().map(|(target, _)| target).collect();
            moved.retain(|target| old.endpoint(target) != new.endpoint(target));
            moved.iter().try_for_each(|target| tx.hasten(target))?;
            Ok(((), moved))
        })
        .await
    }
}
