//! SQLite, in WAL mode with a sync at every commit. One hub uses a file, and commands may work beside it.

mod checkpoints;
mod connection;
mod files;
pub mod partial;
pub mod reserve;
mod search_index;
mod space;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use self::checkpoints::{Checkpointer, PAGES_AT_WHICH_A_COMMAND_COPIES, PAGES_AT_WHICH_THE_WRITER_COPIES};
use self::connection::SqliteConnection;
use self::files::{Files, HubLock};
use self::partial::PartialFile;
use self::reserve::Reserve;
use super::Purpose;
use super::maintenance::migrate::{FORMAT, check_format, check_need_not_migrate};
use super::sql::{Backend, Cleaning, Remnant, Sql};
use crate::clock::Clock;
use crate::model::{StoreError, StoreErrorKind, StoreResult};

/// "FRWY", which tells our files from another program's.
const APPLICATION_ID: i64 = 0x4652_5759;

/// How long to wait for a command, such as `directory apply`, that holds the write lock.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
const PAUSE_WHILE_BUSY: Duration = Duration::from_millis(1);

struct SqliteBackend {
    path: PathBuf,
    is_scratch: bool,
    clock: Clock,
    /// Only a hub has one, while a command leaves the checkpoints to SQLite.
    checkpointer: Option<Arc<Checkpointer>>,
    files: Arc<Files>,
    _hub_lock: Option<HubLock>,
}

pub fn open(path: &Path, clock: Clock, purpose: Purpose) -> StoreResult<Arc<dyn Backend>> {
    if !path.exists() {
        if !purpose.may_create() {
            return Err(StoreError::unavailable(
                "it does not exist; `fairway directory apply FILE` creates it",
            ));
        }
        create_private(path).map_err(|error| StoreError::unavailable(format!("cannot create it: {error}")))?;
    }
    // SQLite puts its log beside the file that a link leads to, and two hubs may come by different links.
    let path = path.canonicalize().map_err(StoreError::unavailable)?;
    let hub_lock = match purpose {
        Purpose::Serve => Some(HubLock::take(&path)?),
        _ => None,
    };
    let format = inspect(&path)?;
    check_need_not_migrate(format, purpose)?;
    match format {
        // These settings must be made before the file has tables.
        // Messages fill larger pages better, and pruning needs the vacuum to give space back.
        0 => plain_connection(&path)?
            .execute_batch("PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL")?,
        FORMAT => {}
        older => keep_copy(&path, older, &clock)?,
    }
    if purpose == Purpose::Serve {
        partial::remove_abandoned(path.parent().unwrap_or(&path));
        Reserve::of(&path).restore();
    }
    let is_scratch = purpose == Purpose::Scratch;
    let files = Arc::new(Files::watch(&path, configured_connection(&path, is_scratch)?)?);
    let checkpointer = match purpose {
        Purpose::Serve => Some(Arc::new(Checkpointer::start(configured_connection(
            &path, is_scratch,
        )?)?)),
        _ => None,
    };
    Ok(Arc::new(SqliteBackend {
        path,
        is_scratch,
        clock,
        checkpointer,
        files,
        _hub_lock: hub_lock,
    }))
}

/// Gives the file's format. It only reads, so that a file which is not ours to change stays as it is.
fn inspect(path: &Path) -> StoreResult<i64> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    let statement = "SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_user_version, pragma_application_id";
    let (format, application, tables): (i64, i64, i64) = connection.query_row(statement, [], |row| row.try_into())?;
    if application != APPLICATION_ID && tables > 0 {
        return Err(StoreError::unavailable(
            "it is another program's database; name a new file in store.url",
        ));
    }
    check_format(format)?;
    Ok(format)
}

/// Leaves a copy of a store of an older format beside it, to go back to.
fn keep_copy(path: &Path, format: i64, clock: &Clock) -> StoreResult<()> {
    // A hub of release 0.1 takes no lock of ours, and would go on writing into tables that the migration changes.
    let alone = plain_connection(path)?.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT");
    let is_in_use = matches!(&alone, Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy));
    if is_in_use {
        return Err(StoreError::unavailable(format!(
            "it has format {format} and must be migrated, but another process is using it; stop the old hub first"
        )));
    }
    alone?;
    let copy = path.with_added_extension(format!("version-{format}.{}", clock.now().format("%Y%m%dT%H%M%S")));
    // A start that was killed within this very second has made it already.
    if copy.exists() {
        return Ok(());
    }
    tracing::info!("copying the store to {} before it is migrated", copy.display());
    let file = PartialFile::begin(&copy)?;
    partial::copy_file(path, &file.path())?;
    file.finish()
}

/// The copies that [`keep_copy`] has left beside the store.
fn copies_kept_of(path: &Path) -> Vec<PathBuf> {
    let beginning = path.with_added_extension("version-");
    let beginning = beginning.as_os_str().as_encoded_bytes();
    let neighbours = path.parent().and_then(|folder| folder.read_dir().ok());
    let neighbours = neighbours.into_iter().flatten().flatten().map(|entry| entry.path());
    let mut copies: Vec<PathBuf> = neighbours
        .filter(|file| file.as_os_str().as_encoded_bytes().starts_with(beginning))
        .collect();
    copies.sort();
    copies
}

fn create_private(path: &Path) -> std::io::Result<()> {
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.append(true).create(true).open(path).map(drop)
}

fn plain_connection(path: &Path) -> StoreResult<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut connection = Connection::open_with_flags(path, flags)?;
    connection.busy_handler(Some(wait_while_busy))?;
    Ok(connection)
}

/// Says whether to ask for the lock again. SQLite's own handler sleeps for up to 100 ms at a time, and so would miss
/// the pauses between a command's steps.
fn wait_while_busy(tries: i32) -> bool {
    std::thread::sleep(PAUSE_WHILE_BUSY);
    PAUSE_WHILE_BUSY * tries.unsigned_abs() < BUSY_TIMEOUT
}

fn configured_connection(path: &Path, is_scratch: bool) -> StoreResult<Connection> {
    let connection = plain_connection(path)?;
    connection.set_prepared_statement_cache_capacity(96);
    // `fullfsync` matters on macOS alone, where a plain sync stops at the drive's cache.
    connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")?;
    // Whatever is deleted or replaced is overwritten with zeros, so that an erasure leaves no text in free space.
    connection.pragma(None, "secure_delete", "ON", |_| Ok(()))?;
    // Otherwise a statement is planned anew whenever its `LIMIT` is bound.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    if is_scratch {
        connection.pragma_update(None, "synchronous", "OFF")?;
    }
    connection.pragma(None, "wal_autocheckpoint", PAGES_AT_WHICH_THE_WRITER_COPIES, |_| Ok(()))?;
    rusqlite::vtab::array::load_module(&connection)?;
    space::limit_log(&connection)?;
    Ok(connection)
}

impl Backend for SqliteBackend {
    fn connect(&self) -> StoreResult<Box<dyn Sql>> {
        // With the log gone, a new connection would begin an empty one.
        self.files.check()?;
        let connection = configured_connection(&self.path, self.is_scratch)?;
        if self.checkpointer.is_none() {
            connection.pragma(None, "wal_autocheckpoint", PAGES_AT_WHICH_A_COMMAND_COPIES, |_| Ok(()))?;
        }
        let files = Arc::clone(&self.files);
        let sql = SqliteConnection::new(connection, files, self.checkpointer.clone(), self.clock.clone())?;
        Ok(Box::new(sql))
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn check_rights(&self) -> StoreResult<()> {
        self.files.check_writable()
    }

    fn reclaim(&self, cleaning: Cleaning) -> StoreResult<Vec<Remnant>> {
        let mut remnants = space::reclaim(&mut configured_connection(&self.path, self.is_scratch)?, cleaning)?;
        remnants.extend(copies_kept_of(&self.path).into_iter().map(Remnant::UpgradeCopy));
        Ok(remnants)
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        use ErrorCode::*;
        let kind = match error.sqlite_error_code() {
            Some(DatabaseCorrupt | NotADatabase) => StoreErrorKind::Damaged,
            Some(
                DatabaseBusy
                | DatabaseLocked
                | ReadOnly
                | PermissionDenied
                | CannotOpen
                | DiskFull
                | SystemIoFailure
                | OutOfMemory
                | FileLockingProtocolFailed
                | OperationInterrupted,
            ) => StoreErrorKind::Unavailable,
            _ => StoreErrorKind::Internal,
        };
        Self::new(kind, error)
    }
}
