//! Takes an erased message out of its instruction.

use super::progress::Progress;
use super::record::{TrackedInstruction, record_with};
use crate::model::{Effect, Facts, MessageId, RecordChange, StoreResult};

/// The status is worked out again from the other messages. Without its first message, an instruction is deleted.
pub fn merge_without(erased: MessageId, facts: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
    let Some((record, message)) = record_with(erased, facts)? else {
        return Ok(Vec::new());
    };
    // Reading the record by its key has the store check that it is unchanged when the effects are applied.
    facts.records().get(&record.key)?;
    let mut instruction = TrackedInstruction::of_record(record)?;
    if message == instruction.id {
        return Ok(vec![RecordChange::Delete(instruction.key).into()]);
    }
    let mut events = instruction.events(facts.records())?;
    events.retain(|(other, _)| *other != message);
    instruction.state.progress = Progress::after(events.iter().map(|(_, event)| event));
    let delete_part = RecordChange::DeletePart {
        record: *instruction.id.as_uuid(),
        message,
    };
    Ok(vec![instruction.save()?, delete_part.into()])
}
