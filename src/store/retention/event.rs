//! The event of an erasure. It tells the chain's verifier which rows have lost their content on purpose.

use serde::{Deserialize, Serialize};

use crate::model::{MessageId, StoreResult, Time};
use crate::store::Tx;
use crate::store::chain::number_set::NumberSet;

const ERASURE: &str = "erasure";

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::store) struct ErasureCause {
    reason: String,
    /// The message that a command has named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    message: Option<MessageId>,
    /// The time before which the messages were received, if they lost their content by age.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub before: Option<Time>,
}

impl ErasureCause {
    pub(super) fn command(message: MessageId, reason: &str) -> Self {
        Self {
            reason: reason.to_owned(),
            message: Some(message),
            before: None,
        }
    }

    pub(super) fn age(before: Time) -> Self {
        Self {
            reason: "retention.bodies".to_owned(),
            message: None,
            before: Some(before),
        }
    }
}

/// The detail of the event, which is a stored format.
#[derive(Serialize, Deserialize)]
pub(in crate::store) struct Erasure {
    #[serde(flatten)]
    pub cause: ErasureCause,
    /// How many messages lost their content.
    count: usize,
    /// The messages, as runs of numbers with both ends.
    pub numbers: Vec<(i64, i64)>,
    pub deliveries: Vec<(i64, i64)>,
}

impl Tx<'_> {
    pub(super) fn record_erasure(
        &mut self,
        messages: &[i64],
        deliveries: &[i64],
        cause: &ErasureCause,
        actor: &str,
    ) -> StoreResult<()> {
        let erasure = Erasure {
            cause: cause.clone(),
            count: messages.len(),
            numbers: NumberSet::of(messages.iter().copied()).runs(),
            deliveries: NumberSet::of(deliveries.iter().copied()).runs(),
        };
        self.record_event(ERASURE, actor, &erasure)
    }

    /// An erasure that cannot be read is skipped, since the chain's verifier will report its event as changed.
    pub(in crate::store) fn visit_erasures(&mut self, mut visitor: impl FnMut(Erasure)) -> StoreResult<()> {
        self.for_each("SELECT detail FROM events WHERE kind = ?1", &[&ERASURE], |row| {
            if let Ok(erasure) = serde_json::from_str(row.take().unwrap_or_default()) {
                visitor(erasure);
            }
            Ok(())
        })
    }
}
