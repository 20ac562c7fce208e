//! The ECMS's instructions as a caller may see them.

use uuid::Uuid;

use super::Reader;
use crate::directory::authority_principal;
use crate::engine::Refused;
use crate::family::ecms::tracking::{self, InstructionDocument, InstructionFilter, InstructionItem};
use crate::model::{MessageId, RecordPlace, StoreResult};

impl Reader<'_> {
    /// A page of instructions, the latest submitted first, and where the next one starts.
    pub async fn instructions(
        &self,
        filter: InstructionFilter,
        after: Option<RecordPlace>,
        limit: usize,
    ) -> StoreResult<(Vec<InstructionItem>, Option<RecordPlace>)> {
        // An authority sees none, and the store would go through all of them to find that out.
        if !self.is_operator && self.organisation == authority_principal(self.organisation.key()) {
            return Ok((Vec::new(), None));
        }
        self.read(move |tx, view| tracking::find(&filter, view, after, limit, tx))
            .await
    }

    pub async fn instruction(&self, id: Uuid) -> Result<InstructionDocument, Refused> {
        let found = self.read(move |tx, view| InstructionDocument::read(id, view, tx));
        let document = found.await?.ok_or(Refused::Gone)?;
        let messages: Vec<MessageId> = document.history.iter().map(|entry| entry.id).collect();
        self.record_reading(messages).await?;
        Ok(document)
    }

    /// The id of the instruction that has this message in its history, if the caller sees that instruction.
    pub async fn instruction_of_message(&self, message: MessageId) -> StoreResult<Option<Uuid>> {
        self.read(move |tx, view| tracking::id_by_message(message, view, tx))
            .await
    }
}
