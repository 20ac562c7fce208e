//! Erases one message: its content, its copies, and its part in records.
//!
//! The message itself goes last. So an erasure that was stopped can be run again, and still finds the copies.

use std::sync::Arc;

use super::copies::Original;
use super::event::ErasureCause;
use super::needed::Need;
use super::sweep::in_steps;
use crate::model::{
    Effect, Erasers, MessageId, Needs, Record, RecordErasure, RecordKey, Records, StoreError, StoreResult,
};
use crate::store::sql::Lock;
use crate::store::{Store, Tx};

/// How often the records are merged again if other messages keep changing them meanwhile.
const MOST_TRIES: usize = 20;

pub struct EraseRequest {
    pub message: MessageId,
    pub reason: String,
    pub actor: String,
    pub erasers: Erasers,
}

#[derive(Default)]
pub struct Erased {
    /// False if nothing was left to erase.
    pub has_changed: bool,
    pub copies: Vec<MessageId>,
    /// How many records were merged again or deleted.
    pub records: usize,
}

#[derive(Debug, thiserror::Error)]
pub enum NotErased {
    #[error("the journal has no message {0}; it may have been pruned")]
    Unknown(MessageId),
    #[error("{0}")]
    NotYet(String),
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// The changes that take a message out of its records, as they were worked out on a snapshot.
#[derive(Default)]
struct Merging {
    /// The records on which they rest.
    read: Vec<(RecordKey, Option<Record>)>,
    effects: Vec<Effect>,
    /// How many records have a part from the message.
    records: usize,
}

enum Step {
    /// These messages have lost their content.
    Done(Vec<MessageId>),
    RecordsChanged,
    NotYet(String),
}

impl Store {
    /// [`Store::clean_up`] must follow.
    pub async fn erase(&self, request: EraseRequest) -> Result<Erased, NotErased> {
        let request = Arc::new(request);
        let asked = Arc::clone(&request);
        let original = self.read_slowly(move |tx| tx.original(&asked)).await?;
        let original = Arc::new(original.ok_or(NotErased::Unknown(request.message))?);
        let mut sized = self.copies_of(&original).await?;
        let has_copies = !sized.is_empty();
        sized.push((original.number, original.size));
        let mut steps = in_steps(&sized);

        let mut merging = self.merging_without(&original, request.erasers).await?;
        if original.item.erased_at.is_some() && !has_copies && merging.records == 0 {
            return Ok(Erased::default());
        }
        self.refuse_if_needed(&original, &steps).await?;
        self.seal().await?;
        let last_step = steps.pop().unwrap_or_default();
        let mut erased = self.erase_copies(steps, &request, &original).await?;
        for _ in 0..MOST_TRIES {
            let records = merging.records;
            match self.erase_step(last_step.clone(), merging, &request, &original).await? {
                Step::Done(messages) => {
                    erased.extend(messages.into_iter().filter(|id| *id != request.message));
                    erased.extend(self.erase_late_copies(&request, &original).await?);
                    return Ok(Erased {
                        has_changed: true,
                        copies: erased,
                        records,
                    });
                }
                Step::NotYet(cause) => return Err(NotErased::NotYet(cause)),
                Step::RecordsChanged => merging = self.merging_without(&original, request.erasers).await?,
            }
        }
        Err(NotErased::NotYet("its record keeps changing; try again".to_owned()))
    }

    /// Looks at all the messages before any is changed, so that a refusal leaves everything as it was.
    async fn refuse_if_needed(&self, original: &Arc<Original>, steps: &[Vec<i64>]) -> Result<(), NotErased> {
        let id = original.item.id;
        let original = Arc::clone(original);
        if let Some(dialogue) = self.read_slowly(move |tx| tx.dialogue_about_to_copy(&original)).await? {
            return Err(NotErased::NotYet(Need::OpenDialogue(dialogue).explain(id)));
        }
        for numbers in steps {
            let numbers = numbers.clone();
            if let Some(cause) = self.read(move |tx| tx.first_need(&numbers)).await? {
                return Err(NotErased::NotYet(cause));
            }
        }
        Ok(())
    }

    async fn merging_without(&self, original: &Arc<Original>, erasers: Erasers) -> Result<Merging, NotErased> {
        let original = Arc::clone(original);
        let merging = self.read_slowly(move |tx| tx.merging_without(&original, erasers));
        merging.await?.map_err(NotErased::NotYet)
    }

    async fn erase_copies(
        &self,
        steps: Vec<Vec<i64>>,
        request: &Arc<EraseRequest>,
        original: &Arc<Original>,
    ) -> Result<Vec<MessageId>, NotErased> {
        let mut erased = Vec::new();
        for numbers in steps {
            match self.erase_step(numbers, Merging::default(), request, original).await? {
                Step::Done(messages) => erased.extend(messages),
                Step::NotYet(cause) => return Err(NotErased::NotYet(cause)),
                // A copy rests on no record.
                Step::RecordsChanged => {}
            }
        }
        Ok(erased)
    }

    /// A running hub may have written further copies until the message itself was erased.
    async fn erase_late_copies(
        &self,
        request: &Arc<EraseRequest>,
        original: &Arc<Original>,
    ) -> Result<Vec<MessageId>, NotErased> {
        let steps = in_steps(&self.copies_of(original).await?);
        self.seal().await?;
        match self.erase_copies(steps, request, original).await {
            Err(NotErased::NotYet(cause)) => Err(NotErased::NotYet(format!(
                "the message is erased, but the hub has just written a new copy, which you must erase by its own id: \
                 {cause}"
            ))),
            other => other,
        }
    }

    async fn erase_step(
        &self,
        numbers: Vec<i64>,
        merging: Merging,
        request: &Arc<EraseRequest>,
        original: &Arc<Original>,
    ) -> StoreResult<Step> {
        let needs = Needs {
            records: merging.read.iter().map(|(key, _)| key.clone()).collect(),
            ..Needs::default()
        };
        let request = Arc::clone(request);
        let original = Arc::clone(original);
        self.write_step(needs, move |tx| tx.erase(&numbers, &merging, &request, &original))
            .await
    }
}

impl Tx<'_> {
    fn original(&mut self, request: &EraseRequest) -> StoreResult<Option<Original>> {
        let number = self.number("SELECT seq FROM messages WHERE id = ?1", &[&request.message])?;
        let Some((number, entry)) = number.zip(self.entry(request.message)?) else {
            return Ok(None);
        };
        let searches = (request.erasers)(&entry.item.family).copies_of(&entry, self)?;
        Ok(Some(Original {
            number,
            size: entry.raw.bytes.len(),
            subjects: entry.latest_update.map(|update| update.subjects).unwrap_or_default(),
            item: entry.item,
            searches,
        }))
    }

    /// The inner error says why a record cannot do without the message yet.
    fn merging_without(&mut self, original: &Original, erasers: Erasers) -> StoreResult<Result<Merging, String>> {
        let message = self.candidates(&[original.number])?;
        let records = self.records_of(&message)?.len();
        Ok(
            match erasers(&original.item.family).merge_without(original.item.id, self)? {
                RecordErasure::NotYet(cause) => Err(cause),
                RecordErasure::With(effects) => Ok(Merging {
                    read: self.known.records.drain().collect(),
                    effects,
                    records,
                }),
            },
        )
    }

    fn first_need(&mut self, numbers: &[i64]) -> StoreResult<Option<String>> {
        let messages = self.candidates(numbers)?;
        let needs = self.needs_of(&messages)?;
        Ok(needs.first().map(|(message, need)| need.explain(*message)))
    }

    fn erase(
        &mut self,
        numbers: &[i64],
        merging: &Merging,
        request: &EraseRequest,
        original: &Original,
    ) -> StoreResult<Step> {
        self.lock([Lock::chain()])?;
        for (key, as_read) in &merging.read {
            if self.get(key)? != *as_read {
                return Ok(Step::RecordsChanged);
            }
        }
        if let Some(cause) = self.first_need(numbers)? {
            return Ok(Step::NotYet(cause));
        }
        let mut messages = self.candidates(numbers)?;
        self.keep_sealed(&mut messages)?;
        // After a failover, a number may also have gone to a new message, but that one is not sealed yet.
        if messages.len() < numbers.len() {
            let cause = "the journal has changed meanwhile; try again";
            return Ok(Step::NotYet(cause.to_owned()));
        }

        self.apply(merging.effects.clone())?;
        let dialogues = self.dialogues_of(&messages)?;
        let cause = ErasureCause::command(request.message, &request.reason);
        self.remove_content(&messages, &cause, &request.actor)?;
        self.remove_traces(&messages, &dialogues, request.erasers)?;
        if numbers.contains(&original.number) {
            self.pass_on_subjects(&original.item, &original.subjects)?;
            if self.exists("SELECT 1 FROM record_parts WHERE message = ?1", &[&request.message])? {
                return Err(StoreError::internal("the message's family has left it in a record"));
            }
        }
        Ok(Step::Done(messages.iter().map(|message| message.id).collect()))
    }
}
