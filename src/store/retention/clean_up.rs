//! Ends a pruning or an erasure: seals its events, mends what is derived, and clears the database's files.

use std::sync::Arc;

use crate::model::StoreResult;
use crate::store::sql::{Cleaning, Remnant};
use crate::store::{Store, on_own_thread};

impl Store {
    /// Gives the places that may still hold text which was removed.
    ///
    /// It is worth calling even if nothing was removed, since an earlier removal may have been stopped before it.
    pub async fn clean_up(&self, cleaning: Cleaning) -> StoreResult<Vec<Remnant>> {
        self.seal().await?;
        self.mend_ship_names().await?;
        let backend = Arc::clone(&self.backend);
        on_own_thread(move || backend.reclaim(cleaning)).await
    }
}
