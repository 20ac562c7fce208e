//! Deletes messages with their deliveries. Duplicate keys and seals stay. `retention` decides which ones may go.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::model::{DialogueId, MessageId, Outcome, StoreResult, Time};
use crate::store::Tx;
use crate::store::chain::number_set::NumberSet;
use crate::store::retention::schedule::{Candidate, DueRule, numbers_of};
use crate::store::sql::{List, SealedTable};

const PRUNING: &str = "pruning";

/// The event that tells the chain's verifier which rows are gone on purpose.
#[derive(Serialize, Deserialize)]
pub(in crate::store) struct Pruning {
    pub before: Time,
    message: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outcome: Option<Outcome>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sender: Option<String>,
    /// How many messages were deleted. Release 0.1 did not record that.
    #[serde(default)]
    count: usize,
    /// The messages, as runs of numbers with both ends.
    pub numbers: Vec<(i64, i64)>,
    #[serde(default)]
    pub deliveries: Vec<(i64, i64)>,
}

impl Tx<'_> {
    /// The caller holds the lock of the chain, and has made sure that the messages are sealed and not needed.
    pub(in crate::store) fn prune(&mut self, messages: &[Candidate], rule: &DueRule, actor: &str) -> StoreResult<()> {
        let numbers = numbers_of(messages);
        let ids: Vec<MessageId> = messages.iter().map(|message| message.id).collect();
        self.forget_as_latest(&numbers)?;
        let deliveries = self.delete_deliveries_of(&ids)?;
        self.forget_content_digests(SealedTable::Messages, &numbers)?;
        self.forget_content_digests(SealedTable::Deliveries, &deliveries)?;
        self.execute("DELETE FROM withdrawals WHERE message = ANY(?1)", &[&List::of(&ids)])?;
        let delete = "DELETE FROM messages WHERE seq = ANY(?1) RETURNING dialogue";
        let dialogues: Vec<Option<DialogueId>> = self.all(delete, &[&List::of(&numbers)], |row| row.take())?;
        self.execute(
            "DELETE FROM dialogues WHERE id = ANY(?1) AND NOT EXISTS (SELECT 1 FROM messages WHERE dialogue = dialogues.id)",
            &[&List::of(dialogues.into_iter().flatten())],
        )?;
        self.dialect().search_index.remove(self.sql()?, &numbers)?;

        // A record takes along the messages that another rule, with a later time, has made due.
        let just_after = |message: &Candidate| message.received_at + TimeDelta::microseconds(1);
        let pruning = Pruning {
            before: messages.iter().map(just_after).fold(rule.before, Time::max),
            message: rule.message.clone().or_else(|| rule.message_type.clone()),
            outcome: rule.outcome,
            sender: rule.sender.clone(),
            count: numbers.len(),
            numbers: NumberSet::of(numbers).runs(),
            deliveries: NumberSet::of(deliveries).runs(),
        };
        self.record_event(PRUNING, actor, &pruning)
    }

    /// Deletes the deliveries of these messages with their attempts, and gives the numbers of the deliveries.
    fn delete_deliveries_of(&mut self, messages: &[MessageId]) -> StoreResult<Vec<i64>> {
        let ids = List::of(messages);
        let attempts = "DELETE FROM attempts WHERE delivery IN (SELECT id FROM deliveries WHERE message = ANY(?1))";
        self.execute(attempts, &[&ids])?;
        let deliveries = "DELETE FROM deliveries WHERE message = ANY(?1) RETURNING seq";
        self.all(deliveries, &[&ids], |row| row.take())
    }

    /// Calls the visitor with each pruning and its time.
    /// A pruning that cannot be read is skipped, since the chain's verifier will report its event as changed.
    pub(in crate::store) fn visit_prunings(&mut self, mut visitor: impl FnMut(Pruning, Time)) -> StoreResult<()> {
        let statement = "SELECT detail, happened_at FROM events WHERE kind = ?1";
        self.for_each(statement, &[&PRUNING], |row| {
            let detail: &str = row.take().unwrap_or_default();
            let happened_at = row.take::<Time>();
            if let Ok(pruning) = serde_json::from_str(detail)
                && let Ok(happened_at) = happened_at
            {
                visitor(pruning, happened_at);
            }
            Ok(())
        })
    }
}
