//! Ends the dialogues that their provider has not ended, and gives families their reminders.

use std::sync::Arc;

use futures_util::StreamExt;
use uuid::Uuid;

use super::{Families, Hub};
use crate::directory::Directory;
use crate::model::{Facts, StoreError, StoreErrorKind, StoreResult};
use crate::store::Tx;

const READ_AT_ONCE: usize = 512;
/// Each has a transaction of its own on PostgreSQL, so this bounds how many wait before a lane's or a person's.
const SIDE_BY_SIDE: usize = 32;

/// How a dialogue ends for which not even its family could write an answer.
const STATUS_WHEN_UNANSWERABLE: &str = "ServerError";

impl Hub {
    pub async fn end_overdue(&self) -> StoreResult<()> {
        self.work_off(|tx| tx.overdue_dialogues(READ_AT_ONCE), |id| self.end_dialogue(id)).await
    }

    pub async fn remind_families(&self) -> StoreResult<()> {
        self.work_off(|tx| tx.due_reminders(READ_AT_ONCE), |id| self.remind(id)).await
    }

    /// Does all that is due. One that fails keeps none of the others from being done.
    async fn work_off<F: Future<Output = StoreResult<()>>>(
        &self,
        find_due: fn(&mut Tx<'_>) -> StoreResult<Vec<Uuid>>,
        do_one: impl Fn(Uuid) -> F,
    ) -> StoreResult<()> {
        let mut done_before = Vec::new();
        loop {
            let due = self.store.read(find_due).await?;
            // The same ones again are another hub's to finish, or no longer due by the store's clock.
            if due == done_before {
                return Ok(());
            }
            let each = futures_util::stream::iter(due.clone()).map(&do_one);
            let results: Vec<StoreResult<()>> = each.buffer_unordered(SIDE_BY_SIDE).collect().await;
            results.into_iter().collect::<StoreResult<()>>()?;
            if due.len() < READ_AT_ONCE {
                return Ok(());
            }
            done_before = due;
        }
    }

    async fn end_dialogue(&self, id: Uuid) -> StoreResult<()> {
        let families = Arc::clone(&self.families);
        let directory = self.directory();
        match self.store.write(move |tx| families.lapse(id, &directory, tx)).await {
            Err(error) if error.is_permanent() => {
                self.store.write(move |tx| tx.set_dialogue_aside(id, STATUS_WHEN_UNANSWERABLE, &error)).await
            }
            ended => ended.inspect(|()| tracing::info!(%id, "the deadline has passed")),
        }
    }

    async fn remind(&self, id: Uuid) -> StoreResult<()> {
        let families = Arc::clone(&self.families);
        let directory = self.directory();
        let reminded = self.store.write(move |tx| {
            let Some(reminder) = tx.take_reminder(id)? else { return Ok(()) };
            let effects = families.required(&reminder.family)?.remind(&reminder, &directory, tx)?;
            tx.apply(effects)
        });
        match reminded.await {
            Err(error) if error.is_permanent() => self.store.write(move |tx| tx.set_reminder_aside(id, &error)).await,
            other => other,
        }
    }
}

impl Families {
    /// Lets the dialogue's family end it, if its deadline has passed or its question can no longer arrive.
    pub fn lapse(&self, id: Uuid, directory: &Directory, tx: &mut Tx<'_>) -> StoreResult<()> {
        let is_damage = |error: &StoreError| error.kind == StoreErrorKind::Damaged;
        let dialogue = match tx.dialogue(id) {
            Ok(Some(dialogue)) if dialogue.ending.is_none() => dialogue,
            Ok(_) => return Ok(()),
            Err(error) if is_damage(&error) => return tx.set_dialogue_aside(id, STATUS_WHEN_UNANSWERABLE, &error),
            Err(error) => return Err(error),
        };
        let family = self.required(&dialogue.family)?;
        let error = match family.lapse(&dialogue, directory, tx) {
            Ok(effects) => return tx.apply(effects),
            Err(error) if is_damage(&error) => error,
            Err(error) => return Err(error),
        };
        match family.abandon(&dialogue, directory, tx) {
            Ok(effects) => tx.apply(effects)?,
            Err(error) if is_damage(&error) => {}
            Err(error) => return Err(error),
        }
        tx.set_dialogue_aside(id, STATUS_WHEN_UNANSWERABLE, &error)
    }
}
