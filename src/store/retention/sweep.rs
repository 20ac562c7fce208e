//! Goes through the messages that are due, and deletes them or removes their content.
//!
//! It finds them by a search, so its time follows how many are old enough and not the size of the journal.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::TimeDelta;

use super::event::ErasureCause;
use super::records::DueRecord;
use super::schedule::{DueRule, Schedule};
use crate::model::{Erasers, Needs, StoreResult, View};
use crate::store::sql::Lock;
use crate::store::transaction::steps::within_bytes;
use crate::store::{Cursor, ROWS_IN_A_STEP, Store, Tx};

const BYTES_IN_A_STEP: usize = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Removal {
    Messages,
    /// The journal's item stays, and so does a record with all its parts.
    Content,
}

pub struct Sweep {
    pub schedule: Schedule,
    pub removal: Removal,
    /// If it is set, only the messages that have become due within this time are looked for.
    pub lookback: Option<TimeDelta>,
    pub is_dry_run: bool,
    pub actor: String,
    pub erasers: Erasers,
}

#[derive(Default)]
pub struct Swept {
    pub removed: usize,
    /// The messages that are due, but are still needed by a pending or dead delivery, an open dialogue or a record.
    pub kept: usize,
}

/// One reading transaction's share of the messages that are due.
struct Page {
    /// The number and the size of each message that can go.
    removable: Vec<(i64, usize)>,
    records: Vec<DueRecord>,
    kept: usize,
    next: Cursor,
}

impl Store {
    /// It keeps the rows that wait for the sealer. [`Store::clean_up`] must follow.
    pub async fn sweep(&self, sweep: Sweep) -> StoreResult<Swept> {
        let sweep = Arc::new(sweep);
        let mut total = Swept::default();
        for rule in sweep.schedule.searches().into_iter().map(Arc::new) {
            let mut cursor = None;
            while let Some(page) = self.read_page(&sweep, &rule, cursor).await? {
                cursor = Some(page.next);
                total.kept += page.kept;
                if sweep.is_dry_run {
                    total.removed += page.removable.len();
                } else {
                    total.removed += self.remove_page(page, &sweep, &rule).await?;
                }
            }
        }
        Ok(total)
    }

    async fn read_page(
        &self,
        sweep: &Arc<Sweep>,
        rule: &Arc<DueRule>,
        cursor: Option<Cursor>,
    ) -> StoreResult<Option<Page>> {
        let sweep = Arc::clone(sweep);
        let rule = Arc::clone(rule);
        self.read_slowly(move |tx| tx.next_page(&sweep, &rule, cursor)).await
    }

    async fn remove_page(&self, page: Page, sweep: &Arc<Sweep>, rule: &Arc<DueRule>) -> StoreResult<usize> {
        // A record's other messages go now too, since a sweep with a lookback may never come across them.
        let mut sizes = BTreeMap::from_iter(page.removable);
        sizes.extend(page.records.iter().flat_map(|record| record.messages.iter().copied()));
        self.delete_records(page.records, sweep.erasers).await?;

        let mut removed = 0;
        for numbers in in_steps(&Vec::from_iter(sizes)) {
            let sweep = Arc::clone(sweep);
            let rule = Arc::clone(rule);
            let remove = move |tx: &mut Tx<'_>| tx.remove(&numbers, &sweep, &rule);
            removed += self.write_step(Needs::default(), remove).await?;
        }
        Ok(removed)
    }
}

/// Divides messages, each given by its number and its size, among write transactions.
pub(super) fn in_steps(mut sized: &[(i64, usize)]) -> Vec<Vec<i64>> {
    let mut steps = Vec::new();
    while !sized.is_empty() {
        let first = sized.iter().copied().take(ROWS_IN_A_STEP).collect();
        let step = within_bytes(first, BYTES_IN_A_STEP);
        sized = &sized[step.len()..];
        steps.push(step);
    }
    steps
}

impl Tx<'_> {
    fn next_page(&mut self, sweep: &Sweep, rule: &DueRule, cursor: Option<Cursor>) -> StoreResult<Option<Page>> {
        let mut filter = rule.filter();
        filter.since = sweep.lookback.and_then(|time| rule.before.checked_sub_signed(time));
        let found = self.search_numbers(&View::All, &filter, cursor, ROWS_IN_A_STEP)?;
        let Some(&lowest) = found.last() else { return Ok(None) };

        let mut messages = self.candidates(&found)?;
        messages.retain(|message| sweep.schedule.is_due(message));
        messages.retain(|message| sweep.removal == Removal::Messages || !message.is_erased);
        let due = messages.len();
        self.keep_unneeded(&mut messages)?;
        // A dry run seals nothing, but counts as if it had.
        if !sweep.is_dry_run {
            self.keep_sealed(&mut messages)?;
        }
        let records = match sweep.removal {
            Removal::Messages => self.settle_records_of(&mut messages, &sweep.schedule, sweep.erasers)?,
            Removal::Content => Vec::new(),
        };
        Ok(Some(Page {
            removable: messages.iter().map(|message| (message.number, message.size)).collect(),
            records,
            kept: due - messages.len(),
            next: Cursor(lowest),
        }))
    }

    /// Tests each message again, since the store may have changed or even failed over. Gives how many it removed.
    fn remove(&mut self, numbers: &[i64], sweep: &Sweep, rule: &DueRule) -> StoreResult<usize> {
        self.lock([Lock::chain()])?;
        let mut messages = self.candidates(numbers)?;
        messages.retain(|message| sweep.schedule.is_due(message));
        self.keep_unneeded(&mut messages)?;
        self.keep_sealed(&mut messages)?;
        match sweep.removal {
            Removal::Messages => self.keep_without_record(&mut messages)?,
            Removal::Content => messages.retain(|message| !message.is_erased),
        }
        if messages.is_empty() {
            return Ok(0);
        }
        let dialogues = self.dialogues_of(&messages)?;
        match sweep.removal {
            Removal::Messages => self.prune(&messages, rule, &sweep.actor)?,
            Removal::Content => self.remove_content(&messages, &ErasureCause::age(rule.before), &sweep.actor)?,
        }
        self.remove_traces(&messages, &dialogues, sweep.erasers)?;
        Ok(messages.len())
    }
}
