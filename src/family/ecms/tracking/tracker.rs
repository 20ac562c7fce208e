//! Turns the reading of an accepted message into changes of records.

use std::collections::HashMap;

use super::progress::{Event, Progress};
use super::reading::{Reading, Reference};
use super::record::{MOST_EVENTS, Particulars, State, TrackedInstruction, own_key};
use crate::model::{Effect, Entry, MessageId, RecordChange, RecordKey, Records, StoreResult};

/// Serves the messages of one verdict. The store sees none of their effects until the last has been decided, so the
/// tracker remembers what the earlier messages of a file have changed.
pub struct Tracker<'r> {
    records: &'r mut dyn Records,
    changed: HashMap<RecordKey, TrackedInstruction>,
}

impl<'r> Tracker<'r> {
    pub fn new(records: &'r mut dyn Records) -> Self {
        Self {
            records,
            changed: HashMap::new(),
        }
    }

    /// Follows a party's message, and adds any warning to its entry.
    pub fn follow_partys_message(&mut self, reading: &Reading, entry: &mut Entry) -> StoreResult<Vec<Effect>> {
        let references = match reading {
            Reading::Opens(particulars) => return self.open(particulars, entry),
            Reading::Refers(references) => references,
        };
        let effects = self.add_to_first_known(references, entry, Vec::new())?;
        if let (None, Some(unknown)) = (&effects, references.first()) {
            entry.item.warnings.push(format!(
                "the hub knows no {} of this party with the id {:?}",
                unknown.instruction_type, unknown.tx_id
            ));
        }
        Ok(effects.unwrap_or_default())
    }

    /// Follows a message of the application. `copies` are the signed messages that pass it on.
    pub fn follow_answer(
        &mut self,
        reading: &Reading,
        entry: &Entry,
        copies: Vec<MessageId>,
    ) -> StoreResult<Vec<Effect>> {
        let Reading::Refers(references) = reading else {
            return Ok(Vec::new());
        };
        Ok(self.add_to_first_known(references, entry, copies)?.unwrap_or_default())
    }

    fn open(&mut self, particulars: &Particulars, entry: &mut Entry) -> StoreResult<Vec<Effect>> {
        let mut effects = Vec::new();
        let key = particulars.newest_key().unwrap_or_else(|| own_key(entry.item.id));
        if let Some(earlier) = self.get(&key)? {
            entry.item.warnings.push(format!(
                "the party has used the TxId {:?} before, in instruction {}; answers now go to this one",
                particulars.tx_id.as_deref().unwrap_or_default(),
                earlier.id
            ));
            let rekey = RecordChange::Rekey {
                from: key.clone(),
                to: own_key(earlier.id),
            };
            effects.push(rekey.into());
        }
        let event = stamped(Event::default(), entry);
        let instruction = TrackedInstruction {
            id: entry.item.id,
            key,
            viewers: entry.viewers.all().cloned().collect(),
            state: State {
                particulars: particulars.clone(),
                submitted_at: event.at,
                progress: Progress::after([&event]),
            },
        };
        effects.extend(self.save(instruction, entry.item.id, &event)?);
        Ok(effects)
    }

    /// Gives None if the message refers to no instruction that the hub knows.
    fn add_to_first_known(
        &mut self,
        references: &[Reference],
        entry: &Entry,
        copies: Vec<MessageId>,
    ) -> StoreResult<Option<Vec<Effect>>> {
        for reference in references {
            let Some(mut instruction) = self.get(&reference.key)? else {
                continue;
            };
            let progress = &mut instruction.state.progress;
            let event = Event {
                number: progress.last_number.saturating_add(1),
                copies,
                ..stamped(reference.event.clone(), entry)
            };
            let has_ended_it = progress.apply(&event) && progress.is_final();
            if event.number > MOST_EVENTS && !has_ended_it {
                return Ok(Some(Vec::new()));
            }
            return Ok(Some(self.save(instruction, entry.item.id, &event)?.into()));
        }
        Ok(None)
    }

    fn get(&mut self, key: &RecordKey) -> StoreResult<Option<TrackedInstruction>> {
        if let Some(changed) = self.changed.get(key) {
            return Ok(Some(changed.clone()));
        }
        self.records.get(key)?.map(TrackedInstruction::of_record).transpose()
    }

    fn save(&mut self, instruction: TrackedInstruction, message: MessageId, event: &Event) -> StoreResult<[Effect; 2]> {
        let effects = [instruction.save()?, instruction.save_event(message, event)?];
        self.changed.insert(instruction.key.clone(), instruction);
        Ok(effects)
    }
}

fn stamped(event: Event, entry: &Entry) -> Event {
    Event {
        message: entry.item.message.clone().unwrap_or_default(),
        at: entry.item.received_at,
        ..event
    }
}
