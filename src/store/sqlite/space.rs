//! Gives the space of deleted rows, and of a log that has grown, back to the file system.

use std::path::Path;
use std::time::Duration;

use rusqlite::Connection;

use super::wait_while_busy;
use crate::model::StoreResult;
use crate::store::transaction::steps::PAUSE_BETWEEN_STEPS;

/// A log grows past this only through a large transaction or a long reader.
const LARGEST_KEPT_LOG: u64 = 32 << 20;
const PAGES_FREED_AT_ONCE: i64 = 256;
const TRIES_TO_EMPTY_THE_LOG: usize = 40;

/// Has SQLite cut the log back whenever it begins to use it from the start again.
pub fn limit_log(connection: &Connection) -> StoreResult<()> {
    Ok(connection.pragma(None, "journal_size_limit", LARGEST_KEPT_LOG.cast_signed(), |_| Ok(()))?)
}

/// Cuts a large log back even if nothing more is posted, in which case SQLite would never get to it.
pub fn shrink_large_log(connection: &mut Connection, log: &Path) -> StoreResult<()> {
    if log.metadata().is_ok_and(|metadata| metadata.len() > LARGEST_KEPT_LOG) {
        try_to_empty_log(connection)?;
    }
    Ok(())
}

pub fn reclaim(connection: &mut Connection) -> StoreResult<()> {
    let free_pages: i64 = connection.pragma_query_value(None, "freelist_count", |row| row.get(0))?;
    for _ in 0..free_pages.unsigned_abs().div_ceil(PAGES_FREED_AT_ONCE.unsigned_abs()) {
        // This pragma frees one page for each row of its result that is read, so all of them are read.
        connection.pragma(None, "incremental_vacuum", PAGES_FREED_AT_ONCE, |_| Ok(()))?;
        // The file shrinks only at a checkpoint, and a disk that is nearly full needs that room for the next step.
        checkpoint(connection, "PASSIVE")?;
        std::thread::sleep(PAUSE_BETWEEN_STEPS);
    }
    for _ in 0..TRIES_TO_EMPTY_THE_LOG {
        if try_to_empty_log(connection)? {
            break;
        }
        std::thread::sleep(PAUSE_BETWEEN_STEPS);
    }
    Ok(())
}

/// Gives false if somebody is using the log. It does not wait for them, since it would hold up every post meanwhile.
fn try_to_empty_log(connection: &mut Connection) -> StoreResult<bool> {
    // This one copies the pages without the write lock, which leaves little for the next.
    checkpoint(connection, "PASSIVE")?;
    connection.busy_timeout(Duration::ZERO)?;
    let is_done = checkpoint(connection, "TRUNCATE");
    connection.busy_handler(Some(wait_while_busy))?;
    is_done
}

fn checkpoint(connection: &Connection, mode: &str) -> StoreResult<bool> {
    let is_busy: bool = connection.query_row(&format!("PRAGMA wal_checkpoint({mode})"), [], |row| row.get(0))?;
    Ok(!is_busy)
}
