//! Tries a person's edit on the directory, and stores nothing.

use std::sync::Arc;

use super::{Hub, Refused};
use crate::directory::{Directory, Edit, User};

impl Hub {
    /// The directory after an edit, if the person may make it.
    pub async fn preview(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        edit: &Edit,
    ) -> Result<Directory, Refused> {
        let (hub, directory, user, edit) = (Arc::clone(self), Arc::clone(directory), Arc::clone(user), edit.clone());
        let edited = self.store.read(move |tx| match directory.edited(&user, &edit, &hub.context) {
            Ok(new) => {
                let faults = directory.names_taken(&user, &new, |name, place| tx.was_elsewhere(name, place))?;
                Ok(if faults.is_empty() { Ok(new) } else { Err(faults) })
            }
            faulty => Ok(faulty),
        });
        edited.await?.map_err(Refused::Faults)
    }
}
