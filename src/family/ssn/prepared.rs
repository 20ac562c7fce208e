//! The results of work that is too slow for a write transaction. `settle` asks for it, and finds it here when it runs again.

use std::collections::BTreeSet;
use std::sync::Arc;

use arc_swap::{ArcSwap, ArcSwapOption};

use super::calls::Call;
use super::calls::answer::Findings;
use super::failure::Failure;
use crate::family::{Excerpt, Preparation};
use crate::model::RecordKey;

#[derive(Default)]
pub struct Prepared {
    /// For a request: the parts of a large notification that the answer may quote.
    pub excerpt: ArcSwapOption<Excerpt>,
    /// For a question about port calls: what the records say.
    pub findings: ArcSwapOption<Findings>,
    /// For a withdrawal: a call with a long history, merged again without the message.
    pub call: ArcSwapOption<Call>,
    /// The records that an earlier try has found it needs, or that the message itself names.
    locked_first: ArcSwap<BTreeSet<RecordKey>>,
}

impl Prepared {
    pub fn locking_first(records: Vec<RecordKey>) -> Self {
        Self {
            locked_first: ArcSwap::from_pointee(records.into_iter().collect()),
            ..Self::default()
        }
    }

    /// The records that the transaction locks as it begins, in the one order that all transactions share.
    pub fn locked_first(&self) -> Vec<RecordKey> {
        self.locked_first.load().iter().cloned().collect()
    }

    /// Has the message settled again unless these records are among [`Self::locked_first`].
    ///
    /// To lock them now could deadlock with a transaction that has locked them in the shared order.
    pub fn require_locked(self: &Arc<Self>, records: Vec<RecordKey>) -> Result<(), Failure> {
        let locked = self.locked_first.load();
        if records.iter().all(|record| locked.contains(record)) {
            return Ok(());
        }
        let all = locked.iter().cloned().chain(records).collect();
        let prepared = Arc::clone(self);
        let name_them = move || prepared.locked_first.store(Arc::new(all));
        Err(Failure::Unprepared(Preparation::Alone(Box::new(name_them))))
    }

    /// About how much the results add to what the message writes.
    pub fn bytes(&self) -> usize {
        match self.findings.load().as_deref() {
            Some(Findings::Calls { results, .. } | Findings::AskProvider { results, .. }) => results.len(),
            _ => 0,
        }
    }
}
