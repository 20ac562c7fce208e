//! Which messages must stay as they are, however old they may be.

use super::schedule::{Candidate, numbers_of};
use crate::model::{DeliveryId, DeliveryState, DialogueId, MessageId, StoreResult};
use crate::store::Tx;
use crate::store::sql::{List, SealedTable};

/// Why a message is still needed.
pub(super) enum Need {
    Delivery {
        id: DeliveryId,
        recipient: String,
        state: DeliveryState,
    },
    OpenDialogue(DialogueId),
}

impl Need {
    /// Says what stands in the way of erasing the message, and what can be done about it.
    pub(super) fn explain(&self, message: MessageId) -> String {
        match self {
            Self::Delivery { id, recipient, state } => format!(
                "message {message} waits to be delivered to {recipient}; its delivery {id} is {}, and must arrive or \
                 be discarded first",
                state.as_str()
            ),
            Self::OpenDialogue(id) => {
                format!("message {message} is needed by the open dialogue {id}; try again when that has ended")
            }
        }
    }
}

impl Tx<'_> {
    /// Each need of one of these messages. A record's need is not among them.
    pub(super) fn needs_of(&mut self, messages: &[Candidate]) -> StoreResult<Vec<(MessageId, Need)>> {
        let ids = List::of(messages.iter().map(|message| message.id));
        // `state || ''` and `+ 0` keep the planner from reading all the pending deliveries by their own indexes.
        let of_deliveries = "SELECT message, id, recipient_name, state FROM deliveries WHERE message = ANY(?1)
                             AND (state || '' IN ('pending', 'dead') OR due_at + 0 IS NOT NULL)";
        let mut needs = self.all(of_deliveries, &[&ids], |row| {
            let message = row.take()?;
            let need = Need::Delivery {
                id: row.take()?,
                recipient: row.take()?,
                state: row.take()?,
            };
            Ok((message, need))
        })?;
        let of_dialogues = "SELECT m.id, g.id FROM messages m JOIN dialogues g ON g.id = m.dialogue
                WHERE m.id = ANY(?1) AND coalesce(g.status, '') = ''
            UNION ALL SELECT notification, id FROM dialogues WHERE status IS NULL AND notification = ANY(?1)";
        needs.extend(self.all(of_dialogues, &[&ids], |row| {
            Ok((row.take()?, Need::OpenDialogue(row.take()?)))
        })?);
        Ok(needs)
    }

    pub(super) fn keep_unneeded(&mut self, messages: &mut Vec<Candidate>) -> StoreResult<()> {
        let needs = self.needs_of(messages)?;
        messages.retain(|message| needs.iter().all(|(needed, _)| *needed != message.id));
        Ok(())
    }

    /// Only sealed rows may be changed or deleted, since that could otherwise not be told from a loss.
    pub(super) fn keep_sealed(&mut self, messages: &mut Vec<Candidate>) -> StoreResult<()> {
        let statement = "SELECT m.seq FROM messages m WHERE m.seq = ANY(?1)
            AND NOT EXISTS (SELECT 1 FROM unsealed u WHERE u.source = ?2 AND u.number = m.seq)
            AND NOT EXISTS (SELECT 1 FROM deliveries d WHERE d.message = m.id
                AND EXISTS (SELECT 1 FROM unsealed u WHERE u.source = ?3 AND u.number = d.seq))";
        let numbers = List::of(numbers_of(messages));
        let of_messages = SealedTable::Messages.code();
        let of_deliveries = SealedTable::Deliveries.code();
        let sealed: Vec<i64> = self.all(statement, &[&numbers, &of_messages, &of_deliveries], |row| row.take())?;
        messages.retain(|message| sealed.contains(&message.number));
        Ok(())
    }
}
