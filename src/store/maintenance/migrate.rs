//! Takes a store to this release's format.
//!
//! A migration is a script for each database, which changes only what is quick to change, and asks for backfills to do
//! the rest. Each is one transaction, as is each step of a backfill, so a migration that is killed loses one step.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::backfill::Backfills;
use crate::model::{StoreError, StoreResult};
use crate::store::sql::{Access, Backend, WHOLE_STORE_TIMEOUT};
use crate::store::transaction::connection::LazyConnection;
use crate::store::{Purpose, Timeouts, Tx};

/// The format that this release reads and writes. A released migration never changes.
pub const FORMAT: i64 = 2;

/// Both databases began with the same text.
pub const FIRST_MIGRATION: &str = include_str!("../migrations/1.sql");

/// Nobody waits for a migration's transactions, so its steps can be large.
const ROWS_IN_A_STEP: usize = 20_000;
const REPORT_EVERY: Duration = Duration::from_secs(1);

/// Refuses the format of a newer release.
pub fn check_format(format: i64) -> StoreResult<()> {
    if !(0..=FORMAT).contains(&format) {
        return Err(StoreError::unavailable(format!(
            "its format version is {format}, from a newer release; this one reads up to version {FORMAT}. \
             Nothing was changed: run the newer Fairway"
        )));
    }
    Ok(())
}

/// A command that only looks leaves an older format as it is.
pub fn check_need_not_migrate(format: i64, purpose: Purpose) -> StoreResult<()> {
    if purpose == Purpose::Inspect && format < FORMAT {
        return Err(StoreError::unavailable(format!(
            "it has format {format}; `fairway serve` migrates it"
        )));
    }
    Ok(())
}

/// Writes nothing to a store that needs no migration. Several hubs may do this at once, and then share the steps.
pub fn migrate(backend: &Arc<dyn Backend>, purpose: Purpose) -> StoreResult<()> {
    let mut connection = LazyConnection::new(backend);
    let found = connection.sql()?.format()?;
    check_format(found)?;
    let has_backfill = |tx: &mut Tx<'_>| Ok(tx.next_backfill(Backfills::OfMigration)?.is_some());
    if found == FORMAT && !connection.read(Timeouts::COMMAND.answer, has_backfill)? {
        return Ok(());
    }
    // A new store has nothing to report.
    let report = |text: &str| match (found, purpose) {
        (0, _) => {}
        (_, Purpose::Serve) => tracing::info!("{text}"),
        _ => eprintln!("{text}"),
    };

    report(&format!(
        "migrating the store to format {FORMAT}; if this is stopped, the next start goes on with it"
    ));
    let began = Instant::now();
    connection.write(Access::Migrate, WHOLE_STORE_TIMEOUT, |tx| {
        let sql = tx.sql()?;
        // The format is read again under the lock, since another process may have been quicker.
        let current = sql.format()?;
        check_format(current)?;
        for format in current + 1..=FORMAT {
            sql.migrate_to(format)?;
        }
        Ok(())
    })?;
    let mut reported_at = None::<Instant>;
    loop {
        let step = |tx: &mut Tx<'_>| tx.backfill_step(Backfills::OfMigration, ROWS_IN_A_STEP);
        let (progress, _) = connection.write(Access::Migrate, WHOLE_STORE_TIMEOUT, step)?;
        let Some(progress) = progress else { break };
        if reported_at.is_none_or(|at| at.elapsed() >= REPORT_EVERY) {
            report(&format!("migrating the store: {progress}"));
            reported_at = Some(Instant::now());
        }
    }
    report(&format!("migrated the store in {:.1} s", began.elapsed().as_secs_f64()));
    Ok(())
}
