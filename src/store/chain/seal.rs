//! The sealer: takes committed rows off their queue, and adds them to the chain, the tree and all that is derived.
//!
//! Rows get their place in the chain here, in the order in which the sealer finds them committed.

use std::sync::Arc;

use super::format::{Head, SealedRow, link};
use super::scattered::ScatteredRows;
use super::tree::{Growth, leaf_of_seal, new_salt};
use crate::model::evidence::Hash;
use crate::model::{Needs, StoreError, StoreResult, Time};
use crate::store::journal::traffic::TrafficCounts;
use crate::store::report::sums::ReportRows;
use crate::store::sql::{Cell, CellRef, Conditions, Indexed, List, Lock, Param, SealedTable};
use crate::store::transaction::steps::within_bytes;
use crate::store::{ROWS_IN_A_STEP, Store, Tx};

/// The limits of one seal, for each table. They keep its transactions short.
const ROWS_IN_A_SEAL: usize = 1024;
/// When so many messages wait, posts come faster than seals go. The seals then become larger, and let no post in
/// between their parts.
const FAR_BEHIND: usize = 8192;
const ROWS_IN_A_SEAL_WHEN_FAR_BEHIND: usize = 2048;
const BYTES_IN_A_SEAL: usize = 16 << 20;

/// A seal with all that is worked out before its write transaction.
struct NewSeal {
    follows: Head,
    head: Head,
    sealed_at: Time,
    /// For each table, the numbers of the rows that leave the queue.
    numbers: [Vec<i64>; 4],
    /// For each table, an id or a time that tells the last of those rows from another row with the same number.
    last_rows: [Option<Cell>; 4],
    records: Vec<u8>,
    first_message: Option<i64>,
    salt: Hash,
    growth: Growth,
    indexed: Vec<Indexed>,
    /// Those that have not been written ahead.
    scattered: ScatteredRows,
    traffic: TrafficCounts,
    report: ReportRows,
    /// Whether a limit was reached, so that more rows may be waiting.
    leaves_more: bool,
    is_far_behind: bool,
}

impl NewSeal {
    /// Takes out what is written in steps of its own before the seal, so that posts can go in between.
    fn take_parts_to_write_ahead(&mut self) -> Vec<ScatteredRows> {
        if self.is_far_behind || self.indexed.len() <= ROWS_IN_A_STEP {
            return Vec::new();
        }
        std::mem::take(&mut self.scattered).into_parts()
    }
}

impl Store {
    /// Seals all that was committed before the call.
    pub async fn seal(&self) -> StoreResult<()> {
        while let Some(seal) = self.read(|tx| tx.next_seal()).await? {
            let leaves_more = seal.leaves_more;
            // If another hub was quicker, what it left is found at the next turn.
            let is_added = self.write_seal(seal).await?;
            if is_added && !leaves_more {
                break;
            }
        }
        Ok(())
    }

    /// Gives false if the store is no longer as it was when the seal was made.
    async fn write_seal(&self, mut seal: NewSeal) -> StoreResult<bool> {
        let parts = seal.take_parts_to_write_ahead();
        let seal = Arc::new(seal);
        for part in parts {
            let seal = Arc::clone(&seal);
            let is_added = self.write_step(Needs::default(), move |tx| tx.add_ahead_of(&seal, &part));
            if !is_added.await? {
                return Ok(false);
            }
        }
        self.write_step(Needs::default(), move |tx| tx.add_seal(&seal)).await
    }
}

impl Tx<'_> {
    /// Works the next seal out in a reading transaction, which holds up no post. Gives None if no row waits.
    fn next_seal(&mut self) -> StoreResult<Option<NewSeal>> {
        if self.number("SELECT min(source) FROM unsealed", &[])?.is_none() {
            return Ok(None);
        }
        on_passing_thread(|| self.work_out_seal()).map(Some)
    }

    fn work_out_seal(&mut self) -> StoreResult<NewSeal> {
        let mut numbers: [Vec<i64>; 4] = Default::default();
        let mut last_rows: [Option<Cell>; 4] = Default::default();
        let mut records = Vec::new();
        let salt = new_salt()?;
        let mut leaves = Vec::new();
        let mut leaves_more = false;
        let is_far_behind = self.is_sealer_far_behind()?;
        let rows = if is_far_behind {
            ROWS_IN_A_SEAL_WHEN_FAR_BEHIND
        } else {
            ROWS_IN_A_SEAL
        };
        for table in SealedTable::ALL {
            let waiting = self.waiting_for_seal(table, rows)?;
            let waiting_count = waiting.len();
            let taken = within_bytes(waiting, BYTES_IN_A_SEAL);
            leaves_more |= waiting_count == rows || taken.len() < waiting_count;
            for row in self.stored_rows(table, &taken)? {
                row.record.write(&mut records);
                leaves.extend(row.leaf(&salt).map(|leaf| leaf.hash()));
            }
            last_rows[table as usize] = self.identity_of_last(table, &taken)?;
            numbers[table as usize] = taken;
        }

        let follows = self.head()?;
        let head = head_after(&follows, self.now, &numbers, &records);
        let mut edge = self.tree_edge()?;
        let growth = self.growth(&mut edge, leaves, leaf_of_seal(&salt, &head))?;
        let first_message = SealedRow::messages_in(&records).first().map(|message| message.number);

        let messages = List::of(&numbers[SealedTable::Messages as usize]);
        let mut conditions = Conditions::default();
        conditions.add("m.seq = ANY(?)", &messages);
        let mut indexed = Vec::new();
        self.visit_indexed(&conditions, |message| indexed.push(message))?;
        let scattered = self.scattered_rows_among(conditions)?;
        let traffic = self.count_traffic(&messages)?;
        let report = self.report_rows(&messages)?;
        Ok(NewSeal {
            follows,
            head,
            sealed_at: self.now,
            numbers,
            last_rows,
            records,
            first_message,
            salt,
            growth,
            indexed,
            scattered,
            traffic,
            report,
            leaves_more,
            is_far_behind,
        })
    }

    fn is_sealer_far_behind(&mut self) -> StoreResult<bool> {
        let statement = "SELECT 1 FROM unsealed WHERE source = ?1 ORDER BY number LIMIT 1 OFFSET ?2";
        self.exists(statement, &[&SealedTable::Messages.code(), &FAR_BEHIND])
    }

    /// The lowest numbers in the queue, each with the size of its row.
    fn waiting_for_seal(&mut self, table: SealedTable, rows: usize) -> StoreResult<Vec<(i64, usize)>> {
        let size = match table {
            SealedTable::Messages => "(SELECT length(body) FROM messages WHERE seq = u.number)",
            SealedTable::Deliveries => "(SELECT length(body) FROM deliveries WHERE seq = u.number)",
            SealedTable::Revisions => "(SELECT octet_length(content) FROM revisions WHERE revision = u.number)",
            SealedTable::Events => "0",
        };
        let statement =
            format!("SELECT u.number, coalesce({size}, 0) FROM unsealed u WHERE u.source = ?1 ORDER BY 1 LIMIT ?2");
        self.all(&statement, &[&table.code(), &rows], |row| {
            Ok((row.take()?, row.take()?))
        })
    }

    fn identity_of_last(&mut self, table: SealedTable, numbers: &[i64]) -> StoreResult<Option<Cell>> {
        let Some(last) = numbers.last() else { return Ok(None) };
        let identity = match table {
            SealedTable::Messages | SealedTable::Deliveries => "id",
            SealedTable::Revisions => "applied_at",
            SealedTable::Events => "happened_at",
        };
        let statement = format!(
            "SELECT {identity} FROM {} WHERE {} = ?1",
            table.name(),
            table.number_column()
        );
        let found = self.first(&statement, &[last], |row| Ok(row.rest().first().map(Param::cell)))?;
        Ok(found.flatten())
    }

    /// A failover since the seal was made may have lost rows, and given their numbers to others.
    /// Numbers only rise, so if the last row is the same, each one before it is either the same or missing.
    fn still_has_rows_of(&mut self, seal: &NewSeal) -> StoreResult<bool> {
        for (table, numbers) in SealedTable::ALL.into_iter().zip(&seal.numbers) {
            if numbers.is_empty() {
                continue;
            }
            let statement = "SELECT count(*) FROM unsealed WHERE source = ?1 AND number = ANY(?2)";
            let waiting = self.first(statement, &[&table.code(), &List::of(numbers)], |row| row.take())?;
            let is_last_the_same = self.identity_of_last(table, numbers)? == seal.last_rows[table as usize];
            if waiting != Some(numbers.len()) || !is_last_the_same {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Locks the chain, and says whether the store is still as it was when the seal was made.
    fn lock_for(&mut self, seal: &NewSeal) -> StoreResult<bool> {
        self.lock([Lock::chain()])?;
        Ok(self.head()? == seal.follows && self.still_has_rows_of(seal)?)
    }

    /// Gives false, and adds nothing, if the seal can no longer be added.
    fn add_ahead_of(&mut self, seal: &NewSeal, part: &ScatteredRows) -> StoreResult<bool> {
        if !self.lock_for(seal)? {
            return Ok(false);
        }
        self.add_scattered_rows(part)?;
        Ok(true)
    }

    /// Gives false, and adds nothing, if the store is no longer as it was when the seal was made.
    fn add_seal(&mut self, seal: &NewSeal) -> StoreResult<bool> {
        if !self.lock_for(seal)? {
            return Ok(false);
        }
        for (table, numbers) in SealedTable::ALL.into_iter().zip(&seal.numbers) {
            if !numbers.is_empty() {
                let statement = "DELETE FROM unsealed WHERE source = ?1 AND number = ANY(?2)";
                self.execute(statement, &[&table.code(), &List::of(numbers)])?;
            }
        }
        let [revision, message, event, delivery] = &seal.head.highest;
        self.execute(
            &format!(
                "INSERT INTO seals ({}, sealed_at, records, tree_size, first_message, salt, leaves)
                 VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12)",
                Head::COLUMNS
            ),
            &[
                &seal.head.seq,
                revision,
                message,
                event,
                delivery,
                &seal.head.link,
                &seal.sealed_at,
                &CellRef::Blob(&seal.records),
                &seal.growth.tree_size,
                &seal.first_message,
                &seal.salt,
                &CellRef::Blob(&seal.growth.leaves),
            ],
        )?;
        self.add_nodes(&seal.growth)?;
        self.add_traffic(&seal.traffic)?;
        self.add_report_rows(&seal.report)?;
        self.add_scattered_rows(&seal.scattered)?;
        self.add_to_index(&seal.indexed)?;
        Ok(true)
    }
}

/// Runs `work` on a thread that ends with it. The allocator keeps what a thread has once needed, and each of the
/// threads that take turns at reading would otherwise keep a large seal's megabytes.
fn on_passing_thread<T: Send>(work: impl FnOnce() -> StoreResult<T> + Send) -> StoreResult<T> {
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().name("store-sealer".into());
        let thread = builder.spawn_scoped(scope, work).map_err(StoreError::internal)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn head_after(before: &Head, sealed_at: Time, numbers: &[Vec<i64>; 4], records: &[u8]) -> Head {
    let mut highest = before.highest;
    for (highest, numbers) in highest.iter_mut().zip(numbers) {
        if let Some(&last) = numbers.last() {
            *highest = last.max(*highest);
        }
    }
    Head {
        seq: before.seq + 1,
        highest,
        link: link(&before.link, sealed_at, &highest, records),
    }
}

#[cfg(test)]
mod tests {
    use crate::clock::Clock;
    use crate::model::{Effect, Entry, Raw};
    use crate::store::tests::faulty::FaultyDatabase;

    #[tokio::test]
    async fn a_seal_that_was_made_before_a_failover_is_not_added_after_it() {
        for is_number_used_again in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let database = FaultyDatabase::new(folder.path(), Clock::system());
            let store = database.store();
            let journal = || {
                store.write(|tx| {
                    let entry = Entry::written(crate::model::MessageId::generate(), "test", tx.now, 1, Raw::default());
                    tx.apply(vec![Effect::Journal(crate::model::DecidedEntry::unchecked(entry))])
                })
            };
            let standby = database.moment();
            journal().await.unwrap();
            let seal = store.read(|tx| tx.next_seal()).await.unwrap().unwrap();
            database.go_back_to(&standby);
            if is_number_used_again {
                journal().await.unwrap();
            }
            let added = store.write(move |tx| Ok([tx.add_ahead_of(&seal, &seal.scattered)?, tx.add_seal(&seal)?]));
            assert_eq!(added.await.unwrap(), [false, false]);
            store.seal().await.unwrap();
            assert_eq!(store.verify(None).await.unwrap().fault, None);
        }
    }
}
