//! Deletes old messages, in short transactions beside a running hub. Duplicate keys and seals stay.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::entries::{LATEST_UPDATE, read_latest_update};
use crate::model::{DialogueId, MessageId, Needs, StoreResult, Time, View};
use crate::store::chain::number_set::NumberSet;
use crate::store::sql::{List, Lock, SealedTable};
use crate::store::transaction::steps::within_bytes;
use crate::store::{Cursor, Filter, ROWS_IN_A_STEP, Store, Tx, on_own_thread};

const BYTES_AT_ONCE: usize = 4 << 20;

const PRUNING: &str = "pruning";

/// The event that tells the chain's verifier which rows are gone on purpose.
#[derive(Serialize, Deserialize)]
pub(in crate::store) struct Pruning {
    pub before: Time,
    message: Option<String>,
    /// The messages, as runs of numbers with both ends.
    pub numbers: Vec<(i64, i64)>,
    #[serde(default)]
    pub deliveries: Vec<(i64, i64)>,
}

#[derive(Default, Serialize)]
pub struct Pruned {
    pub pruned: usize,
    /// The messages that are old enough, but are still needed by a pending or dead delivery, an open
    /// dialogue or a record.
    pub kept: usize,
}

/// One step's share of the messages that are old enough.
struct PruningStep {
    deletable: Vec<i64>,
    kept: usize,
    /// Where the next step begins.
    next: Cursor,
}

impl Store {
    /// Finds its messages by a search, so its time follows how many are old enough and not the size of the journal.
    pub async fn prune(&self, before: Time, message: Option<String>, actor: String) -> StoreResult<Pruned> {
        self.seal().await?;
        let filter = Arc::new(Filter {
            until: Some(before),
            message,
            ..Filter::default()
        });
        let mut total = Pruned::default();
        let mut cursor = None;
        loop {
            let looking = Arc::clone(&filter);
            let Some(step) = self.read_slowly(move |tx| tx.next_to_prune(&looking, cursor)).await? else {
                break;
            };
            cursor = Some(step.next);
            total.kept += step.kept;
            if step.deletable.is_empty() {
                continue;
            }
            let filter = Arc::clone(&filter);
            let actor = actor.clone();
            let prune = move |tx: &mut Tx<'_>| tx.prune(&step.deletable, &filter, before, &actor);
            total.pruned += self.write_step(Needs::default(), prune).await?;
        }
        if total.pruned > 0 {
            self.seal().await?;
        }
        // This also runs if nothing was deleted, since an earlier pruning may have been stopped before it.
        self.mend_ship_names().await?;
        let backend = Arc::clone(&self.backend);
        let has_deleted = total.pruned > 0;
        on_own_thread(move || backend.reclaim(has_deleted)).await?;
        Ok(total)
    }
}

impl Tx<'_> {
    fn next_to_prune(&mut self, filter: &Filter, cursor: Option<Cursor>) -> StoreResult<Option<PruningStep>> {
        let found = self.search_numbers(&View::All, filter, cursor, ROWS_IN_A_STEP)?;
        let sizes = "SELECT seq, length(body) FROM messages WHERE seq = ANY(?1) ORDER BY seq DESC";
        let sized = self.all(sizes, &[&List::of(found)], |row| Ok((row.take()?, row.take()?)))?;
        let old = within_bytes(sized, BYTES_AT_ONCE);
        let Some(&lowest) = old.last() else { return Ok(None) };
        let deletable = self.deletable_among(&old, filter)?;
        Ok(Some(PruningStep {
            kept: old.len() - deletable.len(),
            deletable,
            next: Cursor(lowest),
        }))
    }

    /// Gives those of the messages that nothing needs any more.
    /// Only sealed rows may go, since the removal of any other could not be told from a loss.
    fn deletable_among(&mut self, numbers: &[i64], filter: &Filter) -> StoreResult<Vec<i64>> {
        let mut conditions = filter.conditions();
        conditions.add("m.seq = ANY(?)", &List::of(numbers));
        let is_sealed = "NOT EXISTS (SELECT 1 FROM unsealed u WHERE u.source = ? AND u.number = m.seq)";
        conditions.add(is_sealed, &SealedTable::Messages.code());
        // `state || ''` keeps the planner from reading all the pending deliveries by their own index.
        conditions.add(
            "NOT EXISTS (SELECT 1 FROM deliveries d WHERE d.message = m.id AND (d.state || '' IN ('pending', 'dead')
                 OR d.due_at + 0 IS NOT NULL
                 OR EXISTS (SELECT 1 FROM unsealed u WHERE u.source = ? AND u.number = d.seq)))",
            &SealedTable::Deliveries.code(),
        );
        conditions.add_plain(
            "NOT EXISTS (SELECT 1 FROM dialogues g WHERE g.id = m.dialogue AND g.status IS NULL)
             AND m.id NOT IN (SELECT notification FROM dialogues WHERE status IS NULL AND notification IS NOT NULL)
             AND NOT EXISTS (SELECT 1 FROM record_parts p WHERE p.message = m.id)",
        );
        let statement = format!("SELECT m.seq FROM messages m {}", conditions.clause());
        self.all(&statement, &conditions.params(), |row| row.take())
    }

    /// Tests each message again, since the store may have changed or even failed over. Gives how many it deleted.
    fn prune(&mut self, numbers: &[i64], filter: &Filter, before: Time, actor: &str) -> StoreResult<usize> {
        self.lock([Lock::chain()])?;
        let numbers = self.deletable_among(numbers, filter)?;
        if numbers.is_empty() {
            return Ok(0);
        }
        let listed = List::of(&numbers);
        let mut ids = Vec::<MessageId>::new();
        let mut dialogues = Vec::<DialogueId>::new();
        let mut subjects = Vec::new();
        let statement = format!("SELECT m.id, m.dialogue, {LATEST_UPDATE} FROM messages m WHERE m.seq = ANY(?1)");
        self.for_each(&statement, &[&listed], |row| {
            ids.push(row.take()?);
            dialogues.extend(row.take::<Option<DialogueId>>()?);
            if let Some(update) = read_latest_update(row)? {
                subjects.extend(update.subjects);
            }
            Ok(())
        })?;

        let subjects = List::of(subjects);
        self.pass_on_subjects_of_withdrawn(&listed, &subjects)?;

        let deliveries = self.delete_deliveries_of(&ids)?;
        self.forget_content_digests(SealedTable::Messages, &numbers)?;
        self.forget_content_digests(SealedTable::Deliveries, &deliveries)?;
        self.execute("DELETE FROM withdrawals WHERE message = ANY(?1)", &[&List::of(&ids)])?;
        self.execute("DELETE FROM messages WHERE seq = ANY(?1)", &[&listed])?;
        self.execute(
            "DELETE FROM dialogues WHERE id = ANY(?1) AND NOT EXISTS (SELECT 1 FROM messages WHERE dialogue = dialogues.id)",
            &[&List::of(dialogues)],
        )?;
        self.dialect().search_index.remove(self.sql()?, &numbers)?;
        let pruning = Pruning {
            before,
            message: filter.message.clone(),
            numbers: NumberSet::of(numbers.iter().copied()).runs(),
            deliveries: NumberSet::of(deliveries).runs(),
        };
        self.record_event(PRUNING, actor, &pruning)?;
        self.execute(
            "DELETE FROM latest WHERE subject = ANY(?1) AND seq = ANY(?2)",
            &[&subjects, &listed],
        )?;
        Ok(numbers.len())
    }

    /// Deletes the deliveries of these messages with their attempts, and gives the numbers of the deliveries.
    fn delete_deliveries_of(&mut self, messages: &[MessageId]) -> StoreResult<Vec<i64>> {
        let ids = List::of(messages);
        let attempts = "DELETE FROM attempts WHERE delivery IN (SELECT id FROM deliveries WHERE message = ANY(?1))";
        self.execute(attempts, &[&ids])?;
        let deliveries = "DELETE FROM deliveries WHERE message = ANY(?1) RETURNING seq";
        self.all(deliveries, &[&ids], |row| row.take())
    }

    /// Calls the visitor with each pruning and its time.
    /// A pruning that cannot be read is skipped, since the chain's verifier will report its event as changed.
    pub(in crate::store) fn visit_prunings(&mut self, mut visitor: impl FnMut(Pruning, Time)) -> StoreResult<()> {
        let statement = "SELECT detail, happened_at FROM events WHERE kind = ?1";
        self.for_each(statement, &[&PRUNING], |row| {
            let detail: &str = row.take().unwrap_or_default();
            let happened_at = row.take::<Time>();
            if let Ok(pruning) = serde_json::from_str(detail)
                && let Ok(happened_at) = happened_at
            {
                visitor(pruning, happened_at);
            }
            Ok(())
        })
    }
}
