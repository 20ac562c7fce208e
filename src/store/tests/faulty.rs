//! A SQLite store that behaves like a server which fails on demand, for the simulation.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::clock::Clock;
use crate::config::StoreUrl;
use crate::model::{StoreError, StoreErrorKind, StoreResult, Time};
use crate::store::sql::{Access, Backend, Cell, Dialect, Insert, Lock, Params, SealedTable, Sql, Visitor};
use crate::store::{Purpose, Store, open_backend};

/// What happens to the next commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The database refuses it, and says so.
    Refused,
    /// The connection breaks before the database has it.
    RequestLost,
    /// The database commits, and the connection breaks before the hub hears of that.
    ReplyLost,
}

#[derive(Clone)]
pub struct FaultyDatabase {
    inner: Arc<dyn Backend>,
    path: PathBuf,
    next_fault: Arc<Mutex<Option<Fault>>>,
}

/// The database as it once was, like a standby that lags.
pub struct Moment(rusqlite::Connection);

impl FaultyDatabase {
    pub fn new(folder: &Path, clock: Clock) -> Self {
        let path = folder.join("hub.db");
        let inner = open_backend(&StoreUrl::Sqlite(path.clone()), clock, Purpose::Scratch).unwrap();
        Self {
            inner,
            path,
            next_fault: Arc::default(),
        }
    }

    /// The store as one more hub has it.
    pub fn store(&self) -> Store {
        Store::over(Arc::new(self.clone()), 3, Purpose::Use).unwrap()
    }

    pub fn fail_next_commit(&self, fault: Option<Fault>) {
        *self.next_fault.lock().unwrap() = fault;
    }

    pub fn moment(&self) -> Moment {
        let mut copy = rusqlite::Connection::open_in_memory().unwrap();
        copy_all(&self.connection(), &mut copy);
        Moment(copy)
    }

    pub fn go_back_to(&self, moment: &Moment) {
        copy_all(&moment.0, &mut self.connection());
    }

    fn connection(&self) -> rusqlite::Connection {
        let connection = rusqlite::Connection::open(&self.path).unwrap();
        connection.pragma_update(None, "synchronous", "OFF").unwrap();
        connection
    }
}

fn copy_all(from: &rusqlite::Connection, to: &mut rusqlite::Connection) {
    rusqlite::backup::Backup::new(from, to)
        .unwrap()
        .run_to_completion(i32::MAX, Duration::ZERO, None)
        .unwrap();
}

impl Backend for FaultyDatabase {
    fn connect(&self) -> StoreResult<Box<dyn Sql>> {
        Ok(Box::new(FaultyConnection {
            inner: self.inner.connect()?,
            database: self.clone(),
            is_broken: false,
        }))
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn check_rights(&self) -> StoreResult<()> {
        self.inner.check_rights()
    }

    fn reclaim(&self, cleaning: crate::store::Cleaning) -> StoreResult<Vec<crate::store::Remnant>> {
        self.inner.reclaim(cleaning)
    }
}

struct FaultyConnection {
    inner: Box<dyn Sql>,
    database: FaultyDatabase,
    is_broken: bool,
}

impl Sql for FaultyConnection {
    fn commit(&mut self) -> StoreResult<()> {
        let Some(fault) = self.database.next_fault.lock().unwrap().take() else {
            return self.inner.commit();
        };
        match fault {
            Fault::ReplyLost => self.inner.commit()?,
            Fault::Refused | Fault::RequestLost => self.inner.rollback(),
        }
        self.is_broken = fault != Fault::Refused;
        let kind = if self.is_broken {
            StoreErrorKind::OutcomeUnknown
        } else {
            StoreErrorKind::Unavailable
        };
        Err(StoreError::new(kind, format!("{fault:?}")))
    }

    fn is_usable(&self) -> bool {
        !self.is_broken
    }

    fn dialect(&self) -> &'static Dialect {
        self.inner.dialect()
    }

    fn begin(&mut self, access: Access, timeout: Duration) -> StoreResult<Time> {
        self.inner.begin(access, timeout)
    }

    fn lock(&mut self, locks: &[Lock]) -> StoreResult<()> {
        self.inner.lock(locks)
    }

    fn rollback(&mut self) {
        self.inner.rollback();
    }

    fn execute(&mut self, statement: &str, params: Params<'_>) -> StoreResult<()> {
        self.inner.execute(statement, params)
    }

    fn execute_script(&mut self, script: &str) -> StoreResult<()> {
        self.inner.execute_script(script)
    }

    fn insert(&mut self, insert: &Insert<'_>, rows: Vec<Vec<Cell>>) -> StoreResult<()> {
        self.inner.insert(insert, rows)
    }

    fn visit(&mut self, statement: &str, params: Params<'_>, visitor: &mut Visitor<'_>) -> StoreResult<()> {
        self.inner.visit(statement, params, visitor)
    }

    fn next_numbers(&mut self, tables: &[SealedTable]) -> StoreResult<Vec<i64>> {
        self.inner.next_numbers(tables)
    }

    fn format(&mut self) -> StoreResult<i64> {
        self.inner.format()
    }

    fn migrate_to(&mut self, format: i64) -> StoreResult<()> {
        self.inner.migrate_to(format)
    }

    fn damage(&mut self) -> StoreResult<Vec<String>> {
        self.inner.damage()
    }

    fn upkeep(&mut self) -> StoreResult<()> {
        self.inner.upkeep()
    }
}
