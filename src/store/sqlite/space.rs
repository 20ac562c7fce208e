//! Gives the space of deleted rows, and of a log that has grown, back to the file system, and leaves no
//! text of those rows behind.

use std::path::Path;
use std::time::Duration;

use rusqlite::Connection;

use super::wait_while_busy;
use crate::model::StoreResult;
use crate::store::sql::{Cleaning, Remnant};
use crate::store::transaction::steps::PAUSE_BETWEEN_STEPS;

/// A log grows past this only through a large transaction or a long reader.
const LARGEST_KEPT_LOG: u64 = 32 << 20;
const PAGES_FREED_AT_ONCE: i64 = 256;
/// Together they outlast the reads of a hub, and not a backup.
const TRIES_TO_EMPTY_THE_LOG: usize = 40;
const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(25);
/// Emptying the log holds up every post, so it waits only about this many milliseconds for those who use the log.
const WAITS_IN_A_TRY: i32 = 20;
/// Writing a file anew holds up every post, so only a small one is written without being asked for.
const LARGEST_FILE_WRITTEN_ANEW: u64 = 64 << 20;
/// The hub's own passes come again and again, so each may hold up the posts only about as long as one of its steps.
const LARGEST_FILE_WRITTEN_ANEW_ROUTINELY: u64 = 8 << 20;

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

pub fn reclaim(connection: &mut Connection, cleaning: Cleaning) -> StoreResult<Vec<Remnant>> {
    release_free_pages(connection)?;
    let largest_file = match cleaning {
        Cleaning::Routine => LARGEST_FILE_WRITTEN_ANEW_ROUTINELY,
        Cleaning::Prompt | Cleaning::Complete => LARGEST_FILE_WRITTEN_ANEW,
    };
    let mut remnants = Vec::new();
    if cleaning == Cleaning::Complete {
        write_anew(connection)?;
    } else if size_of_file(connection)? > largest_file {
        remnants.push(Remnant::Fragments("it is too large for that beside a hub".to_owned()));
    } else if let Err(error) = write_anew(connection) {
        remnants.push(Remnant::Fragments(error.cause));
    }
    if !empty_log(connection)? {
        remnants.push(Remnant::Log);
    }
    Ok(remnants)
}

fn size_of_file(connection: &Connection) -> StoreResult<u64> {
    let statement = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
    let bytes: i64 = connection.query_row(statement, [], |row| row.get(0))?;
    Ok(bytes.unsigned_abs())
}

/// `secure_delete` clears a row where it lies. But when SQLite rearranges a page, it may leave an old image of a row
/// in the unused middle of that page, and only a new file is sure to have none.
fn write_anew(connection: &mut Connection) -> StoreResult<()> {
    // This makes room, since the whole file passes through the log.
    try_to_empty_log(connection)?;
    Ok(connection.execute_batch("VACUUM")?)
}

fn release_free_pages(connection: &Connection) -> StoreResult<()> {
    let free_pages: i64 = connection.pragma_query_value(None, "freelist_count", |row| row.get(0))?;
    for _ in 0..free_pages.unsigned_abs().div_ceil(PAGES_FREED_AT_ONCE.unsigned_abs()) {
        // This pragma frees one page for each row of its result that is read, so all of them are read.
        connection.pragma(None, "incremental_vacuum", PAGES_FREED_AT_ONCE, |_| Ok(()))?;
        // The file shrinks only at a checkpoint, and a disk that is nearly full needs that room for the next step.
        checkpoint(connection, "PASSIVE")?;
        std::thread::sleep(PAUSE_BETWEEN_STEPS);
    }
    Ok(())
}

/// Gives false if somebody has been using the log all the time.
fn empty_log(connection: &mut Connection) -> StoreResult<bool> {
    for _ in 0..TRIES_TO_EMPTY_THE_LOG {
        if try_to_empty_log(connection)? {
            return Ok(true);
        }
        std::thread::sleep(PAUSE_BETWEEN_TRIES);
    }
    Ok(false)
}

/// Gives false if somebody is using the log.
fn try_to_empty_log(connection: &mut Connection) -> StoreResult<bool> {
    // This one copies the pages without the write lock, which leaves little for the next.
    checkpoint(connection, "PASSIVE")?;
    connection.busy_handler(Some(|waits| waits < WAITS_IN_A_TRY && wait_while_busy(waits)))?;
    let is_done = checkpoint(connection, "TRUNCATE");
    connection.busy_handler(Some(wait_while_busy))?;
    is_done
}

fn checkpoint(connection: &Connection, mode: &str) -> StoreResult<bool> {
    let is_busy: bool = connection.query_row(&format!("PRAGMA wal_checkpoint({mode})"), [], |row| row.get(0))?;
    Ok(!is_busy)
}
