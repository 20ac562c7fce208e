//! SQLite, in WAL mode with a sync at every commit.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::prune::BREATH;
use super::sql::{Backend, Dialect, Params, Sql, Value};
use super::{IfAbsent, MIGRATIONS, migrations_after};
use crate::model::{Clock, StoreError, Stored, Time};

/// "FRWY", which tells our files from another program's.
const APPLICATION_ID: i64 = 0x4652_5759;

/// How long to wait for a command, such as `directory apply`, that holds the write lock.
pub(super) const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// SQLite empties a reader's cache after every commit of the writer, so a large one would only take memory.
const PAGES_OF_A_READER: i64 = 32;
const PAGES_OF_THE_WRITER: i64 = 256;

const MOST_COLUMNS: usize = 32;
const PAGES_FREED_AT_ONCE: i64 = 2000;

static DIALECT: Dialect = Dialect { members_of_first: "SELECT value FROM json_each(?1)", indexes_claims: false };

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        Self::new(error)
    }
}

pub fn open(path: &Path, clock: Clock, if_absent: IfAbsent) -> Stored<Arc<dyn Backend>> {
    if !path.exists() {
        if if_absent == IfAbsent::Fail {
            return Err(StoreError::new("it does not exist; `fairway directory apply FILE` creates it"));
        }
        create_private(path).map_err(|error| StoreError::new(format!("cannot create it: {error}")))?;
    }
    // Read-only, so that a store which is not ours to change stays as it is.
    let inspected = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    inspected.busy_timeout(BUSY_TIMEOUT)?;
    let missing = missing_migrations(&inspected)?.len();
    drop(inspected);

    let file = File { path: path.to_owned(), clock, is_scratch: if_absent == IfAbsent::Scratch };
    if (1..MIGRATIONS.len()).contains(&missing) {
        let (version, now) = (MIGRATIONS.len() - missing, file.clock.now().format("%Y%m%dT%H%M%S"));
        copy_file(path, &path.with_added_extension(format!("version-{version}.{now}")))?;
    }
    if missing > 0 {
        // Only a file without tables takes these. Messages fill larger pages better, and `reclaim` needs the vacuum.
        file.plain_connection()?
            .execute_batch("PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL")?;
        migrate(&mut file.connection()?)?;
    }
    Ok(Arc::new(file))
}

pub fn copy_file(from: &Path, to: &Path) -> Stored<()> {
    into_new_file(to, |partial| {
        let source = Connection::open_with_flags(from, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        source.busy_timeout(BUSY_TIMEOUT)?;
        Ok(source.execute("VACUUM INTO ?1", [partial.to_string_lossy()]).map(drop)?)
    })
}

/// Lets `fill` write an empty file, which gets its name only once it is whole and on disk.
pub fn into_new_file(path: &Path, fill: impl FnOnce(&Path) -> Stored<()>) -> Stored<()> {
    if path.symlink_metadata().is_ok() {
        return Err(StoreError::new("it exists, and a backup never overwrites"));
    }
    let path = std::path::absolute(path).map_err(StoreError::new)?;
    let folder = path.parent().unwrap_or(&path);
    let partial = tempfile::Builder::new().prefix(".fairway-partial-").tempfile_in(folder).map_err(StoreError::new)?;
    fill(partial.path())?;
    let named = partial.as_file().sync_all().and_then(|()| partial.persist_noclobber(&path).map_err(|it| it.error));
    named
        .and_then(|_| if cfg!(unix) { std::fs::File::open(folder)?.sync_all() } else { Ok(()) })
        .map_err(StoreError::new)
}

fn create_private(path: &Path) -> std::io::Result<()> {
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.append(true).create(true).open(path).map(drop)
}

fn missing_migrations(connection: &Connection) -> Stored<&'static [&'static str]> {
    let (version, application, tables): (i64, i64, i64) = connection.query_row(
        "SELECT *, (SELECT count(*) FROM sqlite_schema) FROM pragma_user_version, pragma_application_id",
        [],
        |row| row.try_into(),
    )?;
    if application != APPLICATION_ID && tables > 0 {
        return Err(StoreError::new("it is another program's database; name a new file in store.url"));
    }
    migrations_after(version)
}

fn migrate(connection: &mut Connection) -> Stored<()> {
    let transaction = connection.transaction_with_behavior(rusqlite::TransactionBehavior::Immediate)?;
    // Asked again under the lock: another process may have been quicker.
    for migration in missing_migrations(&transaction)? {
        transaction.execute_batch(migration)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", MIGRATIONS.len() as i64)?;
    Ok(transaction.commit()?)
}

struct File {
    path: PathBuf,
    is_scratch: bool,
    clock: Clock,
}

impl File {
    fn plain_connection(&self) -> Stored<Connection> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(&self.path, flags)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        Ok(connection)
    }

    fn connection(&self) -> Stored<Connection> {
        let connection = self.plain_connection()?;
        connection.set_prepared_statement_cache_capacity(64);
        // `fullfsync` matters on macOS alone, where a plain sync stops at the drive's cache.
        connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")?;
        // Otherwise a statement is planned anew whenever its `LIMIT` is bound.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        if self.is_scratch {
            connection.pragma_update(None, "synchronous", "OFF")?;
        }
        Ok(connection)
    }
}

impl Backend for File {
    fn connect(&self) -> Stored<Box<dyn Sql>> {
        let connection = self.connection()?;
        connection.pragma_update(None, "cache_size", PAGES_OF_A_READER)?;
        Ok(Box::new(Session { connection, clock: self.clock.clone(), has_written: false }))
    }

    fn is_shared(&self) -> bool {
        false
    }

    fn reclaim(&self) -> Stored<()> {
        let connection = self.connection()?;
        let free = || connection.pragma_query_value(None, "freelist_count", |row| row.get::<_, i64>(0));
        for _ in 0..=free()? / PAGES_FREED_AT_ONCE {
            // It frees one page for each row that is read.
            connection.pragma(None, "incremental_vacuum", PAGES_FREED_AT_ONCE, |_| Ok(()))?;
            std::thread::sleep(BREATH);
        }
        Ok(connection.pragma(None, "wal_checkpoint", "TRUNCATE", |_| Ok(()))?)
    }
}

struct Session {
    connection: Connection,
    clock: Clock,
    has_written: bool,
}

fn bound<'a>(params: Params<'a>) -> impl rusqlite::Params + 'a {
    params_from_iter(params.iter().map(|param| match param.value() {
        Value::Null => ValueRef::Null,
        Value::Integer(number) => ValueRef::Integer(number),
        Value::Text(text) => ValueRef::Text(text.as_bytes()),
        Value::Blob(bytes) => ValueRef::Blob(bytes),
    }))
}

fn value(cell: ValueRef<'_>) -> Value<'_> {
    match cell {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(number) => Value::Integer(number),
        ValueRef::Text(bytes) => str::from_utf8(bytes).map_or(Value::Blob(bytes), Value::Text),
        ValueRef::Blob(bytes) => Value::Blob(bytes),
        // The store writes none, so whoever reads it will find it unreadable.
        ValueRef::Real(_) => Value::Blob(&[]),
    }
}

impl Sql for Session {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn begin_read(&mut self) -> Stored<()> {
        self.run("BEGIN", &[])
    }

    fn begin_write(&mut self) -> Stored<()> {
        if !std::mem::replace(&mut self.has_written, true) {
            self.connection.pragma_update(None, "cache_size", PAGES_OF_THE_WRITER)?;
        }
        self.run("BEGIN IMMEDIATE", &[])
    }

    fn begin_write_at_once(&mut self) -> bool {
        let begun = self.connection.busy_timeout(Duration::ZERO).is_ok() && self.begin_write().is_ok();
        // It fails only on a connection that is closed.
        let _ = self.connection.busy_timeout(BUSY_TIMEOUT);
        begun
    }

    fn now(&self) -> Time {
        self.clock.now()
    }

    fn commit(&mut self) -> Stored<()> {
        self.run("COMMIT", &[])
    }

    fn rollback(&mut self) -> Stored<()> {
        // Some errors, a full disk among them, have rolled back already.
        if self.connection.is_autocommit() { Ok(()) } else { self.run("ROLLBACK", &[]) }
    }

    fn run(&mut self, statement: &str, params: Params<'_>) -> Stored<()> {
        self.connection.prepare_cached(statement)?.execute(bound(params))?;
        Ok(())
    }

    fn visit(
        &mut self,
        statement: &str,
        params: Params<'_>,
        see: &mut dyn FnMut(&[Value<'_>]) -> Stored<()>,
    ) -> Stored<()> {
        let mut statement = self.connection.prepare_cached(statement)?;
        let columns = statement.column_count();
        let mut rows = statement.query(bound(params))?;
        while let Some(row) = rows.next()? {
            let mut values = [Value::Null; MOST_COLUMNS];
            for (at, place) in values.iter_mut().enumerate().take(columns) {
                *place = value(row.get_ref(at)?);
            }
            see(values.get(..columns).ok_or_else(|| StoreError::new("a row has too many columns"))?)?;
        }
        Ok(())
    }
}
