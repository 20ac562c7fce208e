//! Requests that are owed an answer, and how each ended.

use std::collections::BTreeSet;

use crate::model::{Dialogue, DialogueId, Ending, Facts, Principal, Side, StoreError, StoreResult};
use crate::store::sql::{Insert, List, Lock, ResultRow, cells};
use crate::store::{SetAside, Tx};

const SAVE: Insert<'_> = Insert {
    table: "dialogues",
    columns: &[
        "id",
        "family",
        "requester",
        "requester_name",
        "provider",
        "provider_name",
        "notification",
        "question",
        "deadline",
        "memo",
        "status",
        "by_provider",
        "cause",
    ],
    on_conflict: "ON CONFLICT (id) DO UPDATE
                  SET status = excluded.status, by_provider = excluded.by_provider, cause = excluded.cause",
};

impl Tx<'_> {
    /// Locks the dialogues before it reads them, so that of two answers to one request the second sees the first.
    pub(in crate::store) fn fetch_dialogues(&mut self, ids: &[DialogueId]) -> StoreResult<()> {
        if ids.is_empty() {
            return Ok(());
        }
        self.lock(ids.iter().map(|id| Lock::dialogue(*id)))?;
        let statement = format!("SELECT {} FROM dialogues WHERE id = ANY(?1)", SAVE.columns.join(", "));
        let found = self.all(&statement, &[&List::of(ids)], read_dialogue)?;
        self.known.dialogues.extend(ids.iter().map(|id| (*id, None)));
        self.known
            .dialogues
            .extend(found.into_iter().map(|dialogue| (dialogue.id, Some(dialogue))));
        Ok(())
    }

    pub(in crate::store) fn save_dialogue(&mut self, dialogue: Dialogue) {
        self.unwritten.dialogues.insert(dialogue.id);
        self.known.dialogues.insert(dialogue.id, Some(dialogue));
    }

    /// Fails if the dialogue is closed already, so that a second answer to one request is never committed.
    pub(in crate::store) fn close_dialogue(&mut self, id: DialogueId, ending: Ending) -> StoreResult<()> {
        let open = self.dialogue(id)?.filter(|dialogue| dialogue.ending.is_none());
        let open = open.ok_or_else(|| StoreError::internal(format!("dialogue {id} is closed already")))?;
        self.save_dialogue(Dialogue {
            ending: Some(ending),
            ..open
        });
        Ok(())
    }

    pub(in crate::store) fn write_dialogues(&mut self, ids: &BTreeSet<DialogueId>) -> StoreResult<()> {
        let dialogues = ids.iter().filter_map(|id| self.known.dialogues.get(id)?.as_ref());
        let rows = dialogues.map(|dialogue| {
            let provider = dialogue.provider.as_ref();
            let ending = dialogue.ending.as_ref();
            cells![
                dialogue.id,
                dialogue.family,
                dialogue.requester.principal,
                dialogue.requester.name,
                provider.map(|side| &side.principal),
                provider.map(|side| &side.name),
                dialogue.notification,
                dialogue.question,
                dialogue.deadline,
                dialogue.memo,
                ending.map(|ending| &ending.status),
                ending.map(|ending| ending.by_provider),
                ending.map(|ending| &ending.cause),
            ]
        });
        let rows = rows.collect();
        self.insert(&SAVE, rows)
    }

    /// Open dialogues whose deadline has passed, the longest overdue first.
    pub fn overdue_dialogues(&mut self, limit: usize) -> StoreResult<Vec<DialogueId>> {
        let now = self.now;
        let statement = "SELECT id FROM dialogues WHERE status IS NULL AND deadline <= ?1 ORDER BY deadline LIMIT ?2";
        // An id that cannot be read must not hide the others. `store check` reports it.
        let ids = self.all(statement, &[&now, &limit], |row| Ok(row.take().ok()))?;
        Ok(ids.into_iter().flatten().collect())
    }

    /// Open dialogues that these providers can still answer, the earliest deadline first.
    pub fn dialogues_awaiting(&mut self, providers: &[Principal], limit: usize) -> StoreResult<Vec<DialogueId>> {
        let now = self.now;
        let providers = List::of(providers);
        let statement = "SELECT id FROM dialogues WHERE status IS NULL AND deadline > ?1 AND provider = ANY(?2)
                         ORDER BY deadline LIMIT ?3";
        let ids = self.all(statement, &[&now, &providers, &limit], |row| Ok(row.take().ok()))?;
        Ok(ids.into_iter().flatten().collect())
    }

    pub fn count_overdue_dialogues(&mut self) -> StoreResult<i64> {
        let now = self.now;
        let count = self.number(
            "SELECT count(*) FROM dialogues WHERE status IS NULL AND deadline <= ?1",
            &[&now],
        )?;
        Ok(count.unwrap_or_default())
    }

    /// Counts a dialogue as set aside, and closes it without an answer if its family could not give one.
    pub fn set_dialogue_aside(&mut self, id: DialogueId, status: &str, error: &StoreError) -> StoreResult<()> {
        self.lock([Lock::dialogue(id)])?;
        let cause = format!("the hub cannot read what it stored about this request: {error}");
        self.execute(
            "UPDATE dialogues SET status = ?2, by_provider = 0, cause = ?3 WHERE id = ?1 AND status IS NULL",
            &[&id, &status, &cause],
        )?;
        self.known.dialogues.remove(&id);
        self.announcements
            .set_aside
            .push((SetAside::Dialogue, format!("dialogue {id}: {error}")));
        Ok(())
    }

    /// The ids of the open dialogues whose rows, or whose families' JSON in them, cannot be read.
    pub(in crate::store) fn unreadable_dialogues(&mut self) -> StoreResult<Vec<DialogueId>> {
        let statement = format!("SELECT {} FROM dialogues WHERE status IS NULL", SAVE.columns.join(", "));
        let mut unreadable = Vec::new();
        self.for_each(&statement, &[], |row| {
            let id = ResultRow::new(row.rest()).take().unwrap_or_default();
            let memo = read_dialogue(row).map(|dialogue| dialogue.memo).unwrap_or_default();
            let is_readable = serde_json::from_str::<serde_json::Value>(&memo).is_ok_and(|json| json.is_object());
            if !is_readable {
                unreadable.push(id);
            }
            Ok(())
        })?;
        Ok(unreadable)
    }
}

fn read_dialogue(row: &mut ResultRow<'_>) -> StoreResult<Dialogue> {
    Ok(Dialogue {
        id: row.take()?,
        family: row.take()?,
        requester: Side {
            principal: row.take()?,
            name: row.take()?,
        },
        provider: read_provider(row)?,
        notification: row.take()?,
        question: row.take()?,
        deadline: row.take()?,
        // A memo that is not even text is left to the family, which can still answer without it.
        memo: row.take().unwrap_or_default(),
        ending: read_ending(row)?,
    })
}

fn read_provider(row: &mut ResultRow<'_>) -> StoreResult<Option<Side>> {
    let principal = row.take()?;
    let name = row.take()?;
    match (principal, name) {
        (Some(principal), Some(name)) => Ok(Some(Side { principal, name })),
        _ => Ok(None),
    }
}

fn read_ending(row: &mut ResultRow<'_>) -> StoreResult<Option<Ending>> {
    let status = row.take()?;
    let by_provider = row.take()?;
    let cause = row.take()?;
    match (status, by_provider, cause) {
        (Some(status), Some(by_provider), Some(cause)) => Ok(Some(Ending {
            status,
            by_provider,
            cause,
        })),
        _ => Ok(None),
    }
}
