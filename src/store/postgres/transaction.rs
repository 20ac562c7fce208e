//! How a transaction begins: its settings, its limits, and the checks that the server is fit for it.

use std::time::Duration;

use super::wire::Wire;
use crate::model::{StoreError, StoreResult, Time};
use crate::store::maintenance::migrate::FORMAT;
use crate::store::sql::{Access, WHOLE_STORE_TIMEOUT};

/// The first key of the two locks below, which spells "FRWY". PostgreSQL keeps locks with two keys apart from those
/// with one, so these never collide with a [`Lock`](crate::store::sql::Lock).
const LOCK_CLASS: i32 = 0x4652_5759;
/// Every write transaction shares this lock, which only marks it as ours.
const WRITER_MARK: i32 = 1;
const MIGRATION_LOCK: i32 = 2;

/// After this, a batch gives up a lock and its jobs go on alone, so that those which do not need it wait no longer.
const LOCK_TIMEOUT: Duration = Duration::from_millis(250);
/// A write transaction whose hub says nothing for this long is ended, which frees its locks.
const LONGEST_SILENCE: Duration = Duration::from_secs(6);
/// Migrations and readers may be silent for longer: they hold up no post, and a reader may be busy with a row.
const LONGEST_SILENCE_OF_OTHERS: Duration = Duration::from_secs(120);

/// The columns of the row that [`checks`] selects.
const TIME_COLUMN: usize = 0;
const READ_ONLY_COLUMN: usize = 1;
const FORMAT_COLUMN: usize = 2;

/// Begins a transaction in one round trip, and gives the server's time.
pub fn begin(wire: &mut Wire, access: Access) -> StoreResult<Time> {
    let script = format!("{} {}", opening(access, wire.timeout), checks(access));
    let row = wire.script(&script)?;
    let field = |column: usize| row.as_ref()?.try_get(column).ok()?;
    let number = |column: usize| field(column)?.parse::<i64>().ok();

    if access != Access::Read && field(READ_ONLY_COLUMN) != Some("off") {
        // The setting may belong to this very connection, or the server may have become a standby.
        wire.leave_server();
        return Err(read_only());
    }
    if access != Access::Migrate && number(FORMAT_COLUMN) != Some(FORMAT) {
        let cause = "the store no longer has this release's format: if a newer release has migrated it, upgrade this \
                     hub, and if an older copy was restored, start the hub again";
        return Err(StoreError::unavailable(cause));
    }
    number(TIME_COLUMN)
        .and_then(Time::from_timestamp_micros)
        .ok_or_else(|| StoreError::unavailable("the server told no time"))
}

pub fn read_only() -> StoreError {
    StoreError::unavailable("the database is read-only: it is a standby, or default_transaction_read_only is on")
}

fn opening(access: Access, timeout: Duration) -> String {
    let is_for_whole_store = timeout >= WHOLE_STORE_TIMEOUT;
    // The server gives up a statement just before the hub would give up the connection. Zero is no limit.
    let statement_timeout = if is_for_whole_store {
        Duration::ZERO
    } else {
        timeout.mul_f64(0.9)
    };
    let isolation = match access {
        Access::Read => "REPEATABLE READ READ ONLY",
        Access::Write | Access::Migrate => "READ COMMITTED",
    };
    let lock_timeout = match access {
        Access::Write => LOCK_TIMEOUT,
        Access::Read | Access::Migrate => Duration::ZERO,
    };
    let silence = match access {
        Access::Write => LONGEST_SILENCE,
        Access::Read | Access::Migrate => LONGEST_SILENCE_OF_OTHERS,
    };
    // Every short statement is written for an index, whatever the statistics of a table that has just filled may say.
    let seqscan = if is_for_whole_store { "on" } else { "off" };
    format!(
        "BEGIN ISOLATION LEVEL {isolation}; SET LOCAL statement_timeout = {}; SET LOCAL lock_timeout = {};
         SET LOCAL idle_in_transaction_session_timeout = {}; SET LOCAL enable_seqscan = {seqscan}; SET LOCAL jit = off;",
        statement_timeout.as_millis(),
        lock_timeout.as_millis(),
        silence.as_millis()
    )
}

/// Selects the time, whether the transaction is read-only, and the store's format.
fn checks(access: Access) -> String {
    let facts = "(extract(epoch FROM clock_timestamp()) * 1000000)::bigint, current_setting('transaction_read_only')";
    // `synchronous_commit` is set even if it is right already, so that a reload of the server's settings cannot turn
    // it off before the commit.
    let durable = "set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), true)";
    match access {
        Access::Read => format!("SELECT {facts}, version FROM fairway_version"),
        Access::Write => format!(
            "SELECT {facts}, version, {durable}, pg_advisory_xact_lock_shared({LOCK_CLASS}, {WRITER_MARK})
             FROM fairway_version"
        ),
        Access::Migrate => format!("SELECT {facts}, {durable}, pg_advisory_xact_lock({LOCK_CLASS}, {MIGRATION_LOCK})"),
    }
}

/// The statement that ends other hubs' write transactions which have waited too long for their hub.
///
/// The server's own timeout covers only the time between two statements. It does not end a session that is stuck in
/// the middle of reading one, or of sending its result. Nor does anything end the commits that wait for a synchronous
/// standby that is gone, which their hubs have given up and which would use up the server's connections.
pub fn end_silent_transactions() -> String {
    format!(
        "SELECT count(pg_terminate_backend(a.pid)) FROM pg_stat_activity a
         WHERE a.datname = current_database() AND a.usename = session_user AND a.xact_start IS NOT NULL
         AND (a.wait_event_type = 'Client' OR a.wait_event = 'SyncRep')
         AND a.state_change < clock_timestamp() - interval '{} milliseconds'
         AND EXISTS (SELECT 1 FROM pg_locks l WHERE l.pid = a.pid AND l.locktype = 'advisory'
             AND l.classid = {LOCK_CLASS} AND l.objid = {WRITER_MARK} AND l.objsubid = 2)",
        LONGEST_SILENCE.as_millis()
    )
}
