//! Which notifications were withdrawn. They stay in the journal, and count for nothing.

use std::collections::BTreeMap;

use crate::model::{MessageId, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Insert, cells};

const INSERT: Insert<'_> = Insert {
    table: "withdrawals",
    columns: &["message", "withdrawn_by"],
    on_conflict: "ON CONFLICT (message) DO NOTHING",
};

impl Tx<'_> {
    /// Each key is a notification, and its value is the message that withdraws it.
    pub(in crate::store) fn write_withdrawals(
        &mut self,
        withdrawn: &BTreeMap<MessageId, MessageId>,
    ) -> StoreResult<()> {
        let rows = withdrawn.iter().map(|(message, by)| cells![message, by]);
        self.insert(&INSERT, rows.collect())
    }
}
