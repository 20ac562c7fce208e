//! Long jobs over a whole table, for a migration or for `store reindex`.
//!
//! Each has a row in `backfills`, and each step moves that row on in the transaction that does the step's work.
//! So a job that is killed goes on where it stopped.

use std::ops::RangeInclusive;

use crate::model::{StoreError, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Conditions, Lock, ResultRow, SealedTable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backfill {
    /// Moves the duplicate keys of a SQLite store of format 1 under their unique index.
    DuplicateKeys,
    /// Hands the deliveries of format 1, which sealed none, to the sealer.
    DeliverySeals,
    Latest,
    SearchIndex,
    /// Gives the seals of format 1 their leaves.
    Tree,
    /// Adds the messages that format 1 has sealed to the sums of the report.
    Report,
}

impl Backfill {
    const ALL: [Self; 6] = [
        Self::DuplicateKeys,
        Self::DeliverySeals,
        Self::Latest,
        Self::SearchIndex,
        Self::Tree,
        Self::Report,
    ];

    /// This is stored, and the migrations name it.
    pub fn name(self) -> &'static str {
        match self {
            Self::DuplicateKeys => "duplicate keys",
            Self::DeliverySeals => "deliveries",
            Self::Latest => "latest notifications",
            Self::SearchIndex => "search index",
            Self::Tree => "tree",
            Self::Report => "report",
        }
    }

    /// The table whose rows it walks by their `seq`.
    fn table(self) -> &'static str {
        match self {
            Self::DuplicateKeys => "claims",
            Self::DeliverySeals => "deliveries",
            Self::Latest | Self::SearchIndex | Self::Report => "messages",
            Self::Tree => "seals",
        }
    }

    /// How many rows of its table are as much work as this many messages.
    fn rows_for(self, messages: usize) -> usize {
        const MESSAGES_IN_A_SEAL: usize = 200;
        if self == Self::Tree {
            messages.div_ceil(MESSAGES_IN_A_SEAL)
        } else {
            messages
        }
    }
}

/// How far a backfill has come.
pub struct Progress {
    pub backfill: Backfill,
    pub next_number: i64,
    pub last_number: i64,
}

impl std::fmt::Display for Progress {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let done = self.next_number.saturating_sub(1).min(self.last_number);
        write!(f, "{}: {done} of {}", self.backfill.name(), self.last_number)
    }
}

/// Which backfills a step may belong to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Backfills {
    /// Only the backfills that must end before the store can be used.
    OfMigration,
    All,
}

impl Tx<'_> {
    pub(in crate::store) fn next_backfill(&mut self, which: Backfills) -> StoreResult<Option<Progress>> {
        let statement = "SELECT name, next_number, last_number FROM backfills WHERE is_migration >= ?1
                         ORDER BY name LIMIT 1";
        self.first(statement, &[&(which == Backfills::OfMigration)], read_progress)
    }

    /// Starts a backfill from the first row, even if it is under way already.
    pub(in crate::store) fn start_backfill(&mut self, backfill: Backfill) -> StoreResult<()> {
        let name = backfill.name();
        self.execute("DELETE FROM backfills WHERE name = ?1", &[&name])?;
        let last = self
            .number(&format!("SELECT max(seq) FROM {}", backfill.table()), &[])?
            .unwrap_or_default();
        let statement = "INSERT INTO backfills (name, next_number, last_number, is_migration) VALUES (?1, 1, ?2, 0)";
        self.execute(statement, &[&name, &last])
    }

    /// Works through up to `rows` rows. Gives None if no backfill is left.
    pub(in crate::store) fn backfill_step(&mut self, which: Backfills, rows: usize) -> StoreResult<Option<Progress>> {
        self.lock([Lock::chain()])?;
        let Some(progress) = self.next_backfill(which)? else {
            return Ok(None);
        };
        let Progress {
            backfill,
            next_number,
            last_number,
        } = progress;
        let statement = format!(
            "SELECT seq FROM {} WHERE seq >= ?1 ORDER BY seq LIMIT 1 OFFSET ?2",
            backfill.table()
        );
        let last_of_step = self.number(&statement, &[&next_number, &(backfill.rows_for(rows) - 1)])?;
        let reached = last_of_step.unwrap_or(last_number).min(last_number);
        let numbers = next_number..=reached;
        match backfill {
            Backfill::DuplicateKeys => self.move_duplicate_keys(numbers, reached == last_number)?,
            Backfill::DeliverySeals => self.queue_deliveries(numbers)?,
            Backfill::Latest => self.raise_latest_within(numbers)?,
            Backfill::SearchIndex => self.index_within(numbers)?,
            Backfill::Tree => self.grow_tree_over(numbers)?,
            Backfill::Report => self.add_sealed_to_report(numbers)?,
        }
        let next_number = reached + 1;
        if reached == last_number {
            self.execute("DELETE FROM backfills WHERE name = ?1", &[&backfill.name()])?;
        } else {
            self.execute(
                "UPDATE backfills SET next_number = ?2 WHERE name = ?1",
                &[&backfill.name(), &next_number],
            )?;
        }
        Ok(Some(Progress {
            backfill,
            next_number,
            last_number,
        }))
    }

    fn move_duplicate_keys(&mut self, numbers: RangeInclusive<i64>, is_last_step: bool) -> StoreResult<()> {
        self.execute(
            "INSERT INTO idempotency_records (duplicate_key, message, taken_at, content, exact, answer)
             SELECT claim, message, claimed_at, content, exact, answer FROM claims WHERE seq >= ?1 AND seq <= ?2
             ORDER BY seq ON CONFLICT DO NOTHING",
            &[numbers.start(), numbers.end()],
        )?;
        self.execute("DELETE FROM claims WHERE seq <= ?1", &[numbers.end()])?;
        if is_last_step {
            self.sql()?.execute_script("DROP TABLE claims")?;
        }
        Ok(())
    }

    fn queue_deliveries(&mut self, numbers: RangeInclusive<i64>) -> StoreResult<()> {
        self.execute(
            "INSERT INTO unsealed (source, number) SELECT ?1, seq FROM deliveries WHERE seq >= ?2 AND seq <= ?3",
            &[&SealedTable::Deliveries.code(), numbers.start(), numbers.end()],
        )
    }

    fn raise_latest_within(&mut self, numbers: RangeInclusive<i64>) -> StoreResult<()> {
        let ranks = self.ranks_among(&Conditions::numbers_within(&numbers))?;
        self.raise_latest(&ranks)
    }

    fn index_within(&mut self, numbers: RangeInclusive<i64>) -> StoreResult<()> {
        let mut messages = Vec::new();
        self.visit_indexed(&Conditions::numbers_within(&numbers), |message| messages.push(message))?;
        let ship_names = self.name_rows_among(Conditions::numbers_within(&numbers))?;
        self.add_name_rows(&ship_names)?;
        self.add_to_index(&messages)
    }
}

fn read_progress(row: &mut ResultRow<'_>) -> StoreResult<Progress> {
    let name: &str = row.take()?;
    let backfill = Backfill::ALL.into_iter().find(|backfill| backfill.name() == name);
    let backfill = backfill.ok_or_else(|| StoreError::damaged(format!("the backfill {name:?} is unknown")))?;
    Ok(Progress {
        backfill,
        next_number: row.take()?,
        last_number: row.take()?,
    })
}
