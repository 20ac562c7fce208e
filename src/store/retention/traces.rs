//! Removes what other tables have copied from messages that are deleted or erased.

use super::schedule::{Candidate, numbers_of};
use crate::model::{DialogueId, Erasers, MessageId, StoreResult};
use crate::store::Tx;
use crate::store::sql::List;

/// Stands for the hub's own cause of an ending, which may name the ship.
const REMOVED_CAUSE: &str = "the cause is no longer stored";

impl Tx<'_> {
    /// The dialogues that may have copied from these messages. A refused response has given its dialogue nothing.
    pub(super) fn dialogues_of(&mut self, messages: &[Candidate]) -> StoreResult<Vec<DialogueId>> {
        // `length` keeps the planner from the index of dialogues.
        let statement = "SELECT DISTINCT dialogue FROM messages
                         WHERE seq = ANY(?1) AND length(dialogue) > 0 AND outcome <> 'refused'";
        self.all(statement, &[&List::of(numbers_of(messages))], |row| row.take())
    }

    pub(super) fn remove_traces(
        &mut self,
        messages: &[Candidate],
        dialogues: &[DialogueId],
        erasers: Erasers,
    ) -> StoreResult<()> {
        self.empty_first_answers(messages, erasers)?;
        self.empty_dialogues(dialogues, erasers)
    }

    fn empty_first_answers(&mut self, messages: &[Candidate], erasers: Erasers) -> StoreResult<()> {
        let ids = List::of(messages.iter().map(|message| message.id));
        let statement = "SELECT duplicate_key, message, answer FROM idempotency_records
                         WHERE message = ANY(?1) AND answer IS NOT NULL";
        let stored: Vec<(String, MessageId, String)> =
            self.all(statement, &[&ids], |row| Ok((row.take()?, row.take()?, row.take()?)))?;
        for (key, id, answer) in stored {
            let Some(message) = messages.iter().find(|message| message.id == id) else {
                continue;
            };
            let emptied = erasers(&message.family).answer_without_content(id, &answer);
            if emptied.as_ref() != Some(&answer) {
                let update = "UPDATE idempotency_records SET answer = ?2 WHERE duplicate_key = ?1";
                self.execute(update, &[&key, &emptied])?;
            }
        }
        Ok(())
    }

    fn empty_dialogues(&mut self, dialogues: &[DialogueId], erasers: Erasers) -> StoreResult<()> {
        let statement = "SELECT id, family, memo FROM dialogues WHERE id = ANY(?1)";
        let emptied: Vec<(DialogueId, String)> = self.all(statement, &[&List::of(dialogues)], |row| {
            let id = row.take()?;
            let eraser = erasers(row.take()?);
            Ok((id, eraser.memo_without_content(row.take().unwrap_or_default())))
        })?;
        for (id, memo) in emptied {
            self.execute(
                "UPDATE dialogues SET memo = ?2, cause = CASE WHEN by_provider = 1 THEN cause ELSE ?3 END WHERE id = ?1",
                &[&id, &memo, &REMOVED_CAUSE],
            )?;
        }
        Ok(())
    }
}
