//! Tries a person's edit on the directory, and stores nothing.

use std::sync::Arc;

use super::consequences::stood_elsewhere;
use crate::directory::edit::Edited;
use crate::directory::{Directory, Edit, User};
use crate::engine::{Hub, Refused, Workload};
use crate::model::StoreResult;

impl Hub {
    /// The directory after an edit, if the person may make it.
    pub async fn preview(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        edit: &Edit,
    ) -> Result<Directory, Refused> {
        let edited = self.try_edit(directory, user, edit).await?;
        Ok(edited.directory)
    }

    /// As [`Self::preview`], with what the edit has to say about itself.
    pub(super) async fn try_edit(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        edit: &Edit,
    ) -> Result<Edited, Refused> {
        let workload = self.workload_for_directory(user).await?;
        let hub = Arc::clone(self);
        let old = Arc::clone(directory);
        let editor = Arc::clone(user);
        let edit = edit.clone();
        let edited = workload.run(move || {
            let new = old.edited(&editor, &edit, &hub.context)?;
            let added = if editor.is_operator() {
                Vec::new()
            } else {
                old.names_added_by(&new.directory)
            };
            Ok((new, added))
        });
        let (new, added) = edited.await?.map_err(Refused::Faults)?;
        let taken = self
            .read_for(&user.principal, move |tx| stood_elsewhere(added, tx))
            .await?;
        if !taken.is_empty() {
            let faults = taken.iter().map(|(name, _)| new.fault_of(name));
            return Err(Refused::Faults(faults.collect()));
        }
        Ok(new)
    }

    /// Checking or comparing a large directory takes as long as judging a large message, so it takes the same turns.
    pub async fn workload_for_directory(&self, user: &User) -> StoreResult<Workload> {
        const BYTES_OF_AN_ENTRY: usize = 200;
        let bytes = BYTES_OF_AN_ENTRY * self.directory().authorities().len();
        self.large_workload(user.principal.clone(), bytes).await
    }
}
