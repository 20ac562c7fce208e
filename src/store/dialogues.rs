//! Requests that are owed an answer, and how each ended.

use uuid::Uuid;

use super::Tx;
use super::sql::Row;
use crate::model::{Dialogue, Ending, Side, StoreError, Stored};

impl Tx<'_> {
    pub(super) fn open_dialogue(&mut self, dialogue: &Dialogue) -> Stored<()> {
        let Dialogue { id, family, requester, provider, notification, question, deadline, memo, ending: _ } = dialogue;
        let (provider, provider_name) = provider.as_ref().map(|side| (&side.principal, &side.name)).unzip();
        self.sql.run(
            "INSERT INTO dialogues (id, family, requester, requester_name, provider, provider_name, notification,
                 question, deadline, memo) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)",
            &[
                id,
                family,
                &requester.principal,
                &requester.name,
                &provider,
                &provider_name,
                notification,
                question,
                deadline,
                memo,
            ],
        )
    }

    /// Fails, and with it the transaction's second answer, if the dialogue is closed already.
    pub(super) fn close_dialogue(&mut self, id: Uuid, ending: &Ending) -> Stored<()> {
        if self.sql.query("SELECT 1 FROM dialogues WHERE id = ?1 AND status IS NULL", &[&id])?.is_empty() {
            return Err(StoreError::new(format!("dialogue {id} is closed already")));
        }
        self.sql.run(
            "UPDATE dialogues SET status = ?2, by_provider = ?3, cause = ?4 WHERE id = ?1",
            &[&id, &ending.status, &ending.by_provider, &ending.cause],
        )
    }

    pub(super) fn find_dialogue(&mut self, id: Uuid) -> Stored<Option<Dialogue>> {
        let statement =
            "SELECT id, family, requester, requester_name, provider, provider_name, notification, question, deadline,
                 memo, status, by_provider, cause FROM dialogues WHERE id = ?1";
        self.first(statement, &[&id], read_dialogue)
    }

    /// Open dialogues whose deadline has passed, the longest overdue first.
    pub fn overdue(&mut self, limit: usize) -> Stored<Vec<Uuid>> {
        let now = self.now;
        let statement = "SELECT id FROM dialogues WHERE status IS NULL AND deadline <= ?1 ORDER BY deadline LIMIT ?2";
        self.all(statement, &[&now, &limit], Row::take)
    }
}

fn read_dialogue(row: &mut Row) -> Stored<Dialogue> {
    Ok(Dialogue {
        id: row.take()?,
        family: row.take()?,
        requester: Side { principal: row.take()?, name: row.take()? },
        provider: Option::zip(row.take()?, row.take()?).map(|(principal, name)| Side { principal, name }),
        notification: row.take()?,
        question: row.take()?,
        deadline: row.take()?,
        memo: row.take()?,
        ending: match (row.take()?, row.take()?, row.take()?) {
            (Some(status), Some(by_provider), Some(cause)) => Some(Ending { status, by_provider, cause }),
            _ => None,
        },
    })
}
