//! SQLite, in WAL mode with a sync at every commit.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::sql::{Backend, Cell, Dialect, Params, Row, Sql, Value};
use super::{IfAbsent, MIGRATIONS, migrations_after};
use crate::model::{Clock, StoreError, Stored, Time};

/// "FRWY", which tells our files from another program's.
const APPLICATION_ID: i64 = 0x4652_5759;

/// How long to wait for a command, such as `directory apply`, that holds the write lock.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

static DIALECT: Dialect =
    Dialect { for_update: "", for_update_if_free: "", members_of_first: "SELECT value FROM json_each(?1)" };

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
    let is_current = missing_migrations(&inspected)?.is_empty();
    drop(inspected);

    let file = File { path: path.to_owned(), clock, is_scratch: if_absent == IfAbsent::Scratch };
    if !is_current {
        migrate(&mut file.connection()?)?;
    }
    Ok(Arc::new(file))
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
    fn connection(&self) -> Stored<Connection> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(&self.path, flags)?;
        connection.busy_timeout(BUSY_TIMEOUT)?;
        connection.set_prepared_statement_cache_capacity(64);
        // `fullfsync` matters on macOS alone, where a plain sync stops at the drive's cache.
        connection.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON")?;
        if self.is_scratch {
            connection.pragma_update(None, "synchronous", "OFF")?;
        }
        Ok(connection)
    }
}

impl Backend for File {
    fn connect(&self) -> Stored<Box<dyn Sql>> {
        Ok(Box::new(Session { connection: self.connection()?, clock: self.clock.clone() }))
    }

    fn is_shared(&self) -> bool {
        false
    }
}

struct Session {
    connection: Connection,
    clock: Clock,
}

fn bound<'a>(params: Params<'a>) -> impl rusqlite::Params + 'a {
    params_from_iter(params.iter().map(|param| match param.value() {
        Value::Null => ValueRef::Null,
        Value::Integer(number) => ValueRef::Integer(number),
        Value::Text(text) => ValueRef::Text(text.as_bytes()),
        Value::Blob(bytes) => ValueRef::Blob(bytes),
    }))
}

fn cell(value: ValueRef<'_>) -> Cell {
    match value {
        ValueRef::Null => Cell::Null,
        ValueRef::Integer(number) => Cell::Integer(number),
        ValueRef::Real(number) => Cell::Text(number.to_string()),
        ValueRef::Text(text) => Cell::Text(String::from_utf8_lossy(text).into_owned()),
        ValueRef::Blob(bytes) => Cell::Blob(bytes.to_vec()),
    }
}

impl Sql for Session {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn begin_read(&mut self) -> Stored<Time> {
        self.run("BEGIN", &[]).map(|()| self.now())
    }

    fn begin_write(&mut self) -> Stored<Time> {
        self.run("BEGIN IMMEDIATE", &[]).map(|()| self.now())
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

    fn query(&mut self, statement: &str, params: Params<'_>) -> Stored<Vec<Row>> {
        let mut statement = self.connection.prepare_cached(statement)?;
        let columns = statement.column_count();
        let read = |row: &rusqlite::Row<'_>| (0..columns).map(|at| row.get_ref(at).map(cell)).collect::<Result<_, _>>();
        Ok(statement.query_map(bound(params), |row| read(row).map(Row::new))?.collect::<Result<_, _>>()?)
    }

    /// There is one writer at a time.
    fn lock(&mut self, _: &str) -> Stored<()> {
        Ok(())
    }
}
