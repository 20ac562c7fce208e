//! Reads a revision of the directory from its stored text.

use super::revisions::Revision;
use crate::directory::Directory;
use crate::model::{StoreError, StoreResult};
use crate::store::{RevisionStamp, Store};

impl Store {
    pub async fn current_directory(&self) -> StoreResult<Directory> {
        let (_, directory) = self.stamped_directory().await?;
        Ok(directory)
    }

    /// The current directory, with the stamp that tells whether it still is the current one.
    pub async fn stamped_directory(&self) -> StoreResult<(RevisionStamp, Directory)> {
        let reading = self.read(|tx| {
            let stamp = tx.current_stamp()?;
            Ok((stamp, tx.revision(stamp.number)?))
        });
        let (stamp, revision) = reading.await?;
        Ok((stamp, parse(revision).await?))
    }

    /// Revision 0 is the empty directory.
    pub async fn directory_at(&self, number: u64) -> StoreResult<Directory> {
        parse(self.revision(number).await?).await
    }

    /// The number of the current revision, which is 0 before the first.
    pub async fn current_revision(&self) -> StoreResult<u64> {
        self.read(|tx| tx.current_revision()).await
    }

    pub async fn revision(&self, number: u64) -> StoreResult<Option<Revision>> {
        self.read(move |tx| tx.revision(number)).await
    }
}

/// A large directory takes seconds to parse, so this is done on another thread and without a connection.
async fn parse(revision: Option<Revision>) -> StoreResult<Directory> {
    let Some(Revision { number, content, .. }) = revision else {
        return Ok(Directory::empty());
    };
    let parsing = tokio::task::spawn_blocking(move || Directory::stored(number, &content));
    let parsed = parsing.await.map_err(StoreError::internal)?;
    parsed.map_err(|faults| {
        let faults: Vec<String> = faults.iter().map(ToString::to_string).collect();
        StoreError::damaged(format!(
            "revision {number} of the directory is unreadable: {}",
            faults.join("; ")
        ))
    })
}
