//! Ends the dialogues that their provider has not ended.

use std::sync::Arc;
use std::time::Duration;

use uuid::Uuid;

use super::{Families, Hub, keep_doing};
use crate::directory::Directory;
use crate::model::{Facts, Stored, Target};
use crate::store::Tx;

const PAUSE: Duration = Duration::from_millis(100);
const AT_ONCE: usize = 512;

impl Hub {
    pub async fn keep_deadlines(self: Arc<Self>) {
        keep_doing("keeping deadlines", PAUSE, || self.end_overdue()).await;
    }

    pub async fn end_overdue(&self) -> Stored<()> {
        loop {
            let overdue = self.store.read(|tx| tx.overdue(AT_ONCE)).await?;
            let end = |&id: &Uuid| {
                let (families, directory) = (Arc::clone(&self.families), self.directory());
                self.commit(move |tx| Ok(((), families.lapse(Some(id), &directory, tx)?)))
            };
            let ended = futures_util::future::join_all(overdue.iter().map(end)).await;
            for (id, _) in overdue.iter().zip(&ended).filter(|(_, result)| result.is_ok()) {
                tracing::info!(%id, "the deadline has passed");
            }
            ended.into_iter().collect::<Stored<()>>()?;
            if overdue.len() < AT_ONCE {
                return Ok(());
            }
        }
    }
}

impl Families {
    /// Lets the dialogue's family end it, if its deadline has passed or its question can no longer arrive.
    pub fn lapse(&self, dialogue: Option<Uuid>, directory: &Directory, tx: &mut Tx<'_>) -> Stored<Vec<Target>> {
        let Some(dialogue) = dialogue.map(|id| tx.dialogue(id)).transpose()?.flatten() else { return Ok(Vec::new()) };
        let effects = self.named(&dialogue.family).map(|family| family.lapse(&dialogue, directory, tx));
        tx.apply(effects.transpose()?.unwrap_or_default())
    }
}
