//! Ends the dialogues that their provider has not ended, and gives families their reminders.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use futures_util::StreamExt;
use uuid::Uuid;

use crate::directory::Directory;
use crate::engine::{Families, Hub, Workload};
use crate::family::{Excerpt, Lapsed};
use crate::model::{Dialogue, DialogueId, Entry, Facts, Needs, Outline, StoreError, StoreErrorKind, StoreResult};
use crate::store::Tx;

const READ_AT_ONCE: usize = 512;
/// On PostgreSQL each dialogue or reminder has a transaction of its own, so this bounds how many of them can wait ahead
/// of a lane's or a person's.
const MOST_CONCURRENT: usize = 32;

/// How a dialogue ends for which not even its family could write an answer.
const STATUS_WHEN_UNANSWERABLE: &str = "ServerError";

impl Hub {
    /// Ends every overdue dialogue. Those whose answers quote a large notification are slow, so they are ended one by
    /// one, and all quick ones that are due go before each of them.
    pub async fn end_overdue(&self) -> StoreResult<()> {
        let slow = Mutex::new(BTreeSet::new());
        let slow_ones = || slow.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let find_due = || {
                let left_out = slow_ones().clone();
                self.store.read(move |tx| {
                    let mut due = tx.overdue_dialogues(READ_AT_ONCE + left_out.len())?;
                    due.retain(|id| !left_out.contains(id));
                    Ok(due)
                })
            };
            let end_if_quick = async |id| {
                if let Lapse::NeedsExcerpt(..) = self.try_to_end(id, None, None).await? {
                    slow_ones().insert(id);
                }
                Ok(())
            };
            work_off(find_due, end_if_quick).await?;
            let Some(id) = slow_ones().pop_first() else {
                return Ok(());
            };
            self.end_dialogue(id).await?;
        }
    }

    pub async fn remind_families(&self) -> StoreResult<()> {
        work_off(
            || self.store.read(|tx| tx.due_reminders(READ_AT_ONCE)),
            |id| self.remind(id, self.directory()),
        )
        .await
    }

    /// For a replay, whose directory is not the store's.
    pub async fn remind_families_with(&self, directory: &Arc<Directory>) -> StoreResult<()> {
        work_off(
            || self.store.read(|tx| tx.due_reminders(READ_AT_ONCE)),
            |id| self.remind(id, Arc::clone(directory)),
        )
        .await
    }

    /// Ends a dialogue whose deadline has passed or whose question is dead, however large its notification is.
    pub async fn end_dialogue(&self, id: DialogueId) -> StoreResult<()> {
        let Lapse::NeedsExcerpt(dialogue, notification) = self.try_to_end(id, None, None).await? else {
            return Ok(());
        };
        self.metrics.prepared();
        let mut workload = Workload::small(dialogue.requester.principal.clone());
        let families = Arc::clone(&self.families);
        let parse = move |entry: &Entry| families.named(&dialogue.family)?.excerpt(entry);
        let excerpt = self.work_on_body(&mut workload, &notification, parse).await?.flatten();
        self.try_to_end(id, excerpt, Some(&workload)).await.map(drop)
    }

    async fn try_to_end(
        &self,
        id: DialogueId,
        excerpt: Option<Excerpt>,
        workload: Option<&Workload>,
    ) -> StoreResult<Lapse> {
        let families = Arc::clone(&self.families);
        let directory = self.directory();
        let work = move |tx: &mut Tx<'_>| families.lapse(id, excerpt.as_ref(), &directory, tx);
        let lapsed = match workload {
            Some(workload) => {
                let needs = Needs {
                    dialogues: vec![id],
                    ..Needs::default()
                };
                self.commit(workload, needs, work).await
            }
            None => self.store.write(work).await,
        };
        match lapsed {
            Err(error) if error.is_permanent() => {
                self.store
                    .write(move |tx| tx.set_dialogue_aside(id, STATUS_WHEN_UNANSWERABLE, &error))
                    .await?;
                Ok(Lapse::Done)
            }
            Ok(Lapse::Done) => {
                tracing::info!(%id, "the deadline has passed");
                Ok(Lapse::Done)
            }
            other => other,
        }
    }

    async fn remind(&self, id: Uuid, directory: Arc<Directory>) -> StoreResult<()> {
        let families = Arc::clone(&self.families);
        let reminded = self.store.write(move |tx| {
            let Some(reminder) = tx.take_reminder(id)? else {
                return Ok(());
            };
            let effects = families.required(&reminder.family)?.remind(&reminder, &directory, tx)?;
            tx.apply(effects)
        });
        match reminded.await {
            Err(error) if error.is_permanent() => self.store.write(move |tx| tx.set_reminder_aside(id, &error)).await,
            other => other,
        }
    }
}

/// Does all that is due. One that fails keeps none of the others from being done.
async fn work_off<Id: Clone + PartialEq, Due, Done>(
    find_due: impl Fn() -> Due,
    do_one: impl Fn(Id) -> Done,
) -> StoreResult<()>
where
    Due: Future<Output = StoreResult<Vec<Id>>>,
    Done: Future<Output = StoreResult<()>>,
{
    let mut done_before = Vec::new();
    loop {
        let due = find_due().await?;
        // The same ones again are another hub's to finish, or no longer due by the store's clock.
        if due == done_before {
            return Ok(());
        }
        let each = futures_util::stream::iter(due.clone()).map(&do_one);
        let results: Vec<StoreResult<()>> = each.buffer_unordered(MOST_CONCURRENT).collect().await;
        results.into_iter().collect::<StoreResult<()>>()?;
        if due.len() < READ_AT_ONCE {
            return Ok(());
        }
        done_before = due;
    }
}

#[must_use]
pub enum Lapse {
    /// The dialogue has ended, or need not end yet.
    Done,
    /// Nothing has changed, since the answer quotes a large notification. [`Hub::end_dialogue`] ends it.
    NeedsExcerpt(Box<Dialogue>, Box<Outline>),
}

impl Families {
    /// Lets the dialogue's family end it, if its deadline has passed or its question can no longer arrive.
    pub fn lapse(
        &self,
        id: DialogueId,
        excerpt: Option<&Excerpt>,
        directory: &Directory,
        tx: &mut Tx<'_>,
    ) -> StoreResult<Lapse> {
        let is_damage = |error: &StoreError| error.kind == StoreErrorKind::Damaged;
        let set_aside = |tx: &mut Tx<'_>, error| {
            tx.set_dialogue_aside(id, STATUS_WHEN_UNANSWERABLE, &error)
                .map(|()| Lapse::Done)
        };
        let dialogue = match tx.dialogue(id) {
            Ok(Some(dialogue)) if dialogue.ending.is_none() => dialogue,
            Ok(_) => return Ok(Lapse::Done),
            Err(error) if is_damage(&error) => return set_aside(tx, error),
            Err(error) => return Err(error),
        };
        let family = self.required(&dialogue.family)?;
        let error = match family.lapse(&dialogue, excerpt, directory, tx) {
            Ok(Lapsed::With(effects)) => {
                tx.apply(effects)?;
                return Ok(Lapse::Done);
            }
            Ok(Lapsed::NeedsExcerpt(notification)) => return Ok(Lapse::NeedsExcerpt(Box::new(dialogue), notification)),
            Err(error) if is_damage(&error) => error,
            Err(error) => return Err(error),
        };
        // The stored data is damaged. The family gets a last chance to answer, and the dialogue is set aside.
        match family.abandon(&dialogue, directory, tx) {
            Ok(effects) => tx.apply(effects)?,
            Err(error) if is_damage(&error) => {}
            Err(error) => return Err(error),
        }
        set_aside(tx, error)
    }
}
