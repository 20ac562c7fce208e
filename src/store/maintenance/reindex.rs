//! Builds anew all that is derived from the messages and the revisions, beside a running hub.

use serde::Serialize;

use super::backfill::{Backfill, Backfills};
use crate::model::{Needs, StoreResult, Time};
use crate::store::journal::entries::{LATEST_UPDATE, read_latest_update};
use crate::store::sql::{Access, List, Lock, WHOLE_STORE_TIMEOUT};
use crate::store::transaction::connection::LazyConnection;
use crate::store::{ROWS_IN_A_STEP, Store, Tx, on_own_thread};

#[derive(Serialize)]
pub struct Reindexed {
    pub messages: i64,
    pub revisions: u64,
}

/// Some rows of `latest`, in the order of their subjects.
pub(in crate::store) struct LatestRows {
    /// The subjects and numbers of the rows that do not agree with the message which they name.
    pub wrong: Vec<(String, i64)>,
    pub last_subject: String,
}

impl Store {
    /// Searches stay right meanwhile, since they read the rows that the index lacks directly.
    pub async fn reindex(&self, report: impl Fn(&str)) -> StoreResult<Reindexed> {
        self.forget_wrong_latest().await?;
        let mut connection = LazyConnection::new(&self.backend);
        on_own_thread(move || connection.write(Access::Migrate, WHOLE_STORE_TIMEOUT, start_rebuilding)).await?;
        self.finish_backfills(report).await?;
        self.mend_ship_names().await?;
        let revisions = self.derive_from_revisions().await?;
        let messages = self
            .read_slowly(|tx| tx.number("SELECT count(*) FROM messages", &[]))
            .await?;
        Ok(Reindexed {
            messages: messages.unwrap_or_default(),
            revisions,
        })
    }

    /// A hub calls this too, in case a `store reindex` was stopped halfway.
    pub async fn finish_backfills(&self, report: impl Fn(&str)) -> StoreResult<()> {
        if self.read(|tx| tx.next_backfill(Backfills::All)).await?.is_none() {
            return Ok(());
        }
        let step = |tx: &mut Tx<'_>| tx.backfill_step(Backfills::All, ROWS_IN_A_STEP);
        while let Some(progress) = self.write_step(Needs::default(), step).await? {
            report(&progress.to_string());
        }
        Ok(())
    }

    async fn forget_wrong_latest(&self) -> StoreResult<()> {
        let mut after = String::new();
        while let Some(rows) = self.read(move |tx| tx.latest_rows_after(&after)).await? {
            after = rows.last_subject;
            if rows.wrong.is_empty() {
                continue;
            }
            let (subjects, numbers): (Vec<String>, Vec<i64>) = rows.wrong.into_iter().unzip();
            // The sealer may have given the subject a new number meanwhile, and then the row stays.
            let statement = "DELETE FROM latest WHERE subject = ANY(?1) AND seq = ANY(?2)";
            self.write(move |tx| tx.execute(statement, &[&List::of(&subjects), &List::of(&numbers)]))
                .await?;
        }
        Ok(())
    }

    /// Gives the number of revisions.
    async fn derive_from_revisions(&self) -> StoreResult<u64> {
        let count = self.read(|tx| tx.current_revision()).await?;
        for number in 1..=count {
            self.derive_again(number).await?;
        }
        Ok(count)
    }
}

fn start_rebuilding(tx: &mut Tx<'_>) -> StoreResult<()> {
    // On PostgreSQL this reads the whole index, so the sealer is locked out only afterwards.
    tx.dialect().search_index.reset(tx.sql()?)?;
    tx.lock([Lock::chain()])?;
    tx.execute("DELETE FROM spans", &[])?;
    tx.start_backfill(Backfill::Latest)?;
    tx.start_backfill(Backfill::SearchIndex)
}

impl Tx<'_> {
    /// Checks the next few rows of `latest` after this subject. Gives None if there is no further row.
    pub(in crate::store) fn latest_rows_after(&mut self, subject: &str) -> StoreResult<Option<LatestRows>> {
        let statement = format!(
            "SELECT l.subject, l.seq, l.as_of, {LATEST_UPDATE} FROM latest l LEFT JOIN messages m ON m.seq = l.seq
             WHERE l.subject > ?1 ORDER BY l.subject LIMIT ?2"
        );
        let mut wrong = Vec::new();
        let mut last_subject = None;
        self.for_each(&statement, &[&subject, &ROWS_IN_A_STEP], |row| {
            let subject: String = row.take()?;
            let number = row.take()?;
            let as_of = row.take::<Time>().ok();
            let update = read_latest_update(row).unwrap_or_default();
            let agrees_with_message =
                update.is_some_and(|update| Some(update.as_of) == as_of && update.subjects.contains(&subject));
            if !agrees_with_message {
                wrong.push((subject.clone(), number));
            }
            last_subject = Some(subject);
            Ok(())
        })?;
        Ok(last_subject.map(|last_subject| LatestRows { wrong, last_subject }))
    }
}
