//! Deletes old messages, in short transactions beside a running hub. Duplicate keys and seals stay.

use std::collections::HashSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::chain::MESSAGES;
use super::sql::Row;
use super::{Store, Tx};
use crate::model::{StoreError, Stored, Time};

const ROWS_AT_ONCE: i64 = 500;

/// SQLite's waiting writers poll, so they would never find a lock free that is taken again at once.
pub(super) const BREATH: Duration = Duration::from_millis(15);

pub(super) const PRUNING: &str = "pruning";

/// The event that tells the chain's verifier which messages are gone on purpose.
#[derive(Serialize, Deserialize)]
pub(super) struct Pruning {
    before: Time,
    message: Option<String>,
    /// Ranges, with both ends.
    pub numbers: Vec<(i64, i64)>,
}

#[derive(Default, Serialize)]
pub struct Pruned {
    pub pruned: usize,
    /// Old enough, but still needed by a pending or dead delivery or an open dialogue.
    pub kept: usize,
}

impl Store {
    pub async fn prune(&self, before: Time, message: Option<String>, actor: String) -> Stored<Pruned> {
        // Only what the chain has recorded, and the table of the latest accounts for, may go.
        self.seal().await?;
        self.fold_subjects(true).await?;
        let span = self.read(move |tx| {
            let first = tx.first("SELECT coalesce(min(seq), 1) FROM messages", &[], Row::take::<i64>)?.unwrap_or(1);
            Ok((first, tx.last_before(before)?.min(tx.head()?.last[MESSAGES]).min(tx.folded()?)))
        });
        let ((first, last), mut total) = (span.await?, Pruned::default());
        for start in (first..=last).step_by(ROWS_AT_ONCE as usize) {
            let (numbers, message, actor) =
                ((start, last.min(start + ROWS_AT_ONCE - 1)), message.clone(), actor.clone());
            let part = self.write(move |tx| tx.prune_within(numbers, before, message.as_deref(), &actor)).await?;
            (total.pruned, total.kept) = (total.pruned + part.pruned, total.kept + part.kept);
            tokio::time::sleep(BREATH).await;
        }
        let mut after = Some(String::new());
        while let Some(subject) = after {
            after = self.write(move |tx| tx.forget_subjects_after(&subject)).await?;
            tokio::time::sleep(BREATH).await;
        }
        self.write(|tx| tx.forget_empty_blocks()).await?;
        self.seal().await?;
        let backend = std::sync::Arc::clone(&self.readers.backend);
        tokio::task::spawn_blocking(move || backend.reclaim()).await.map_err(StoreError::new)?.map(|()| total)
    }
}

impl Tx<'_> {
    fn prune_within(
        &mut self,
        (first, last): (i64, i64),
        before: Time,
        name: Option<&str>,
        actor: &str,
    ) -> Stored<Pruned> {
        let open = self.all("SELECT id, notification FROM dialogues WHERE status IS NULL", &[], |row| {
            Ok([row.take::<Option<Uuid>>()?, row.take()?])
        })?;
        let open: HashSet<Uuid> = open.into_iter().flatten().flatten().collect();
        let rows = self.all(
            "SELECT seq, id, dialogue, message, received_at,
                 (SELECT count(*) FROM deliveries d WHERE d.message = m.id AND d.state || '' IN ('pending', 'dead'))
             FROM messages m WHERE seq >= ?1 AND seq <= ?2 ORDER BY seq",
            &[&first, &last],
            |row| {
                Ok((
                    row.take::<i64>()?,
                    row.take::<Uuid>()?,
                    row.take::<Option<Uuid>>()?,
                    row.take::<Option<String>>()?,
                    row.take::<Time>()?,
                    row.take::<bool>()?,
                ))
            },
        )?;
        let (mut counts, mut numbers) = (Pruned::default(), Vec::<(i64, i64)>::new());
        for (seq, id, dialogue, message, received_at, undelivered) in rows {
            if received_at >= before || name.is_some_and(|name| message.as_deref() != Some(name)) {
                continue;
            }
            if undelivered || open.contains(&id) || dialogue.is_some_and(|dialogue| open.contains(&dialogue)) {
                counts.kept += 1;
                continue;
            }
            self.delete_message(seq, id, dialogue)?;
            counts.pruned += 1;
            match numbers.last_mut() {
                Some((_, end)) if *end + 1 == seq => *end = seq,
                _ => numbers.push((seq, seq)),
            }
        }
        if !numbers.is_empty() {
            self.record_event(PRUNING, actor, &Pruning { before, message: name.map(str::to_owned), numbers })?;
        }
        Ok(counts)
    }

    fn delete_message(&mut self, seq: i64, id: Uuid, dialogue: Option<Uuid>) -> Stored<()> {
        self.sql
            .run("DELETE FROM attempts WHERE delivery IN (SELECT id FROM deliveries WHERE message = ?1)", &[&id])?;
        self.sql.run("DELETE FROM deliveries WHERE message = ?1", &[&id])?;
        self.sql.run("DELETE FROM messages WHERE seq = ?1", &[&seq])?;
        let emptied =
            "DELETE FROM dialogues WHERE id = ?1 AND NOT EXISTS (SELECT seq FROM messages WHERE dialogue = ?1)";
        dialogue.map_or(Ok(()), |dialogue| self.sql.run(emptied, &[&dialogue]))
    }

    /// Forgets some subjects whose latest message is gone. Gives where to go on.
    fn forget_subjects_after(&mut self, after: &str) -> Stored<Option<String>> {
        let statement = "SELECT subject FROM latest WHERE subject > ?1 ORDER BY subject LIMIT ?2";
        let Some(last) = self.all(statement, &[&after, &(4 * ROWS_AT_ONCE)], Row::take::<String>)?.pop() else {
            return Ok(None);
        };
        self.sql.run(
            "DELETE FROM latest WHERE subject > ?1 AND subject <= ?2
             AND NOT EXISTS (SELECT seq FROM messages m WHERE m.seq = latest.seq)",
            &[&after, &last],
        )?;
        Ok(Some(last))
    }
}
