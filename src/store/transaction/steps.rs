//! Work that is too large for a batch of posts: one large message, or a long job that goes in steps.
//!
//! Steps take turns among themselves, so a post never finds more than one of them ahead of it.

use std::sync::Arc;
use std::time::Duration;

use super::writers::WorkKind;
use crate::model::{Needs, StoreResult};
use crate::store::{Store, Tx};

/// Changing this many rows takes a few milliseconds, which is as long as a step should hold up a post.
pub const ROWS_IN_A_STEP: usize = 256;

/// A hub asks for SQLite's write lock once a millisecond, so it would never find it free if a command took it again
/// at once.
pub(in crate::store) const PAUSE_BETWEEN_STEPS: Duration = Duration::from_millis(4);

impl Store {
    /// Like [`Self::write`], in a transaction of its own.
    pub async fn write_step<T: Send + 'static>(
        &self,
        needs: Needs,
        work: impl FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        let result = self.commit(WorkKind::Step, needs, work).await;
        if self.may_share_file_with_hub {
            tokio::time::sleep(PAUSE_BETWEEN_STEPS).await;
        }
        result
    }

    /// Runs `change` on a few of the items at a time, each time in a new transaction. Gives each step's result.
    ///
    /// The items were found in an earlier transaction, so `change` must check that each is still as it was.
    pub(in crate::store) async fn change_in_steps<I: Clone + Send + 'static, T: Send + 'static>(
        &self,
        items: &[I],
        change: impl Fn(&mut Tx<'_>, &[I]) -> StoreResult<T> + Send + Sync + 'static,
    ) -> StoreResult<Vec<T>> {
        let change = Arc::new(change);
        let mut results = Vec::new();
        for chunk in items.chunks(ROWS_IN_A_STEP) {
            let chunk = chunk.to_vec();
            let change = Arc::clone(&change);
            let result = self.write_step(Needs::default(), move |tx| change(tx, &chunk)).await?;
            results.push(result);
        }
        Ok(results)
    }
}

/// Cuts a list of row numbers and sizes down to the first rows that together have no more than `bytes`.
/// The first row is always taken, so that a large one cannot stop a job.
pub fn within_bytes(sized: Vec<(i64, usize)>, bytes: usize) -> Vec<i64> {
    let mut taken = Vec::new();
    let mut total = 0_usize;
    for (number, size) in sized {
        total = total.saturating_add(size);
        if total > bytes && !taken.is_empty() {
            break;
        }
        taken.push(number);
    }
    taken
}
