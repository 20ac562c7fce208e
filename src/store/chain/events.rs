//! Events record what people did, such as a sign-in or a resend, so that the hash chain covers that too.

use serde::Serialize;

use crate::model::{StoreError, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Insert, SealedTable, cells};

const ADD_EVENTS: Insert<'_> = Insert {
    table: "events",
    columns: &["seq", "kind", "actor", "happened_at", "detail"],
    on_conflict: "",
};

impl Tx<'_> {
    /// Records what somebody did, for the chain.
    pub fn record_event(&mut self, kind: &str, actor: &str, detail: &impl Serialize) -> StoreResult<()> {
        self.record_events(kind, actor, std::slice::from_ref(detail))
    }

    /// Records one event for each detail.
    pub(in crate::store) fn record_events(
        &mut self,
        kind: &str,
        actor: &str,
        details: &[impl Serialize],
    ) -> StoreResult<()> {
        let numbers = self.take_numbers(&vec![SealedTable::Events; details.len()])?;
        let mut rows = Vec::new();
        for (number, detail) in numbers.into_iter().zip(details) {
            let detail = serde_json::to_string(detail).map_err(StoreError::internal)?;
            rows.push(cells![number, kind, actor, self.now, detail]);
        }
        self.insert(&ADD_EVENTS, rows)
    }
}
