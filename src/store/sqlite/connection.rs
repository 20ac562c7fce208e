//! One connection to the file.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use rusqlite::types::ValueRef;
use rusqlite::{CachedStatement, Connection, MAIN_DB};

use super::checkpoints::Checkpointer;
use super::files::Files;
use super::search_index::FullTextIndex;
use super::{APPLICATION_ID, space};
use crate::clock::Clock;
use crate::model::{StoreError, StoreErrorKind, StoreResult, Time};
use crate::store::maintenance::migrate::FIRST_MIGRATION;
use crate::store::sql::{Access, Cell, CellRef, Dialect, Insert, Lock, Param, Params, SealedTable, Sql, Visitor};

const MIGRATIONS: [&str; 2] = [FIRST_MIGRATION, include_str!("../migrations/sqlite/2.sql")];

/// SQLite empties a reader's cache after every commit of the writer, so a large one would only take memory.
const PAGES_OF_A_READER: i64 = 32;
const PAGES_OF_THE_WRITER: i64 = 384;
const PAGES_OF_A_MIGRATION: i64 = 4096;

const MOST_COLUMNS: usize = 48;

static DIALECT: Dialect = Dialect {
    viewers: "SELECT value FROM json_each(m.viewers)",
    columns_of_table: "SELECT name FROM pragma_table_info(?1)",
    // The next number is worked out from the rows each time.
    restart_numbers: "",
    search_index: &FullTextIndex,
};

pub struct SqliteConnection {
    connection: Connection,
    checkpointer: Option<Arc<Checkpointer>>,
    files: Arc<Files>,
    clock: Clock,
    cached_pages: i64,
    is_usable: bool,
}

impl SqliteConnection {
    pub fn new(
        connection: Connection,
        files: Arc<Files>,
        checkpointer: Option<Arc<Checkpointer>>,
        clock: Clock,
    ) -> StoreResult<Self> {
        connection.pragma_update(None, "cache_size", PAGES_OF_A_READER)?;
        Ok(Self {
            connection,
            checkpointer,
            files,
            clock,
            cached_pages: PAGES_OF_A_READER,
            is_usable: true,
        })
    }

    fn prepare(&self, statement: &str, params: Params<'_>) -> StoreResult<CachedStatement<'_>> {
        let mut prepared = self.connection.prepare_cached(&in_sqlite_dialect(statement))?;
        bind(&mut prepared, params.iter().map(|param| param.value()))?;
        Ok(prepared)
    }

    fn begin_write(&mut self, cached_pages: i64) -> StoreResult<()> {
        self.files.check_writable()?;
        // A connection that was opened while the file could not be written stays read-only.
        if self.connection.is_readonly(MAIN_DB)? {
            self.is_usable = false;
            return Err(StoreError::unavailable("the hub may not write to the store's file"));
        }
        if self.cached_pages < cached_pages {
            self.connection.pragma_update(None, "cache_size", cached_pages)?;
            self.cached_pages = cached_pages;
        }
        self.execute("BEGIN IMMEDIATE", &[])
    }

    /// The highest number that was ever used. Its row may be gone, but then the sealer's queue or a seal has it.
    fn last_number(&self, table: SealedTable) -> StoreResult<i64> {
        let statement = format!(
            "SELECT max(coalesce((SELECT max(seq) FROM {}), 0),
                 coalesce((SELECT max(number) FROM unsealed WHERE source = {}), 0),
                 coalesce((SELECT {} FROM seals ORDER BY seq DESC LIMIT 1), 0))",
            table.name(),
            table.code(),
            table.sealed_column()
        );
        let mut prepared = self.connection.prepare_cached(&statement)?;
        Ok(prepared.query_row([], |row| row.get(0))?)
    }
}

/// SQLite has its own phrase for a list, and needs no row locks, since it runs one write transaction at a time.
fn in_sqlite_dialect(statement: &str) -> Cow<'_, str> {
    let phrases = [("= ANY(", "IN rarray("), ("FOR UPDATE", ""), ("SKIP LOCKED", "")];
    let mut text = Cow::Borrowed(statement);
    for (common, own) in phrases {
        if text.contains(common) {
            text = Cow::Owned(text.replace(common, own));
        }
    }
    text
}

fn bind<'v>(statement: &mut CachedStatement<'_>, values: impl Iterator<Item = CellRef<'v>>) -> StoreResult<()> {
    for (value, place) in values.zip(1_usize..) {
        match value {
            CellRef::Null => statement.raw_bind_parameter(place, ValueRef::Null)?,
            CellRef::Integer(number) => statement.raw_bind_parameter(place, number)?,
            CellRef::Text(text) => statement.raw_bind_parameter(place, text)?,
            CellRef::Blob(bytes) => statement.raw_bind_parameter(place, bytes)?,
            CellRef::List(members) => {
                let members: Vec<_> = members.iter().map(list_member).collect();
                statement.raw_bind_parameter(place, Rc::new(members))?;
            }
        }
    }
    Ok(())
}

fn list_member(cell: &Cell) -> rusqlite::types::Value {
    match cell {
        Cell::Integer(number) => (*number).into(),
        Cell::Text(text) => text.clone().into(),
        Cell::Blob(bytes) => bytes.to_vec().into(),
        Cell::Null | Cell::List(_) => rusqlite::types::Value::Null,
    }
}

fn value_of(stored: ValueRef<'_>) -> CellRef<'_> {
    match stored {
        ValueRef::Null => CellRef::Null,
        ValueRef::Integer(number) => CellRef::Integer(number),
        ValueRef::Text(bytes) => str::from_utf8(bytes).map_or(CellRef::Blob(bytes), CellRef::Text),
        ValueRef::Blob(bytes) => CellRef::Blob(bytes),
        // The store writes no floating-point numbers, so this is damage, and is passed on as an unreadable value.
        ValueRef::Real(_) => CellRef::Blob(&[]),
    }
}

impl Sql for SqliteConnection {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn is_usable(&self) -> bool {
        self.is_usable
    }

    fn begin(&mut self, access: Access, _: Duration) -> StoreResult<Time> {
        self.files.check()?;
        match access {
            Access::Read => self.execute("BEGIN", &[])?,
            Access::Write => self.begin_write(PAGES_OF_THE_WRITER)?,
            Access::Migrate => self.begin_write(PAGES_OF_A_MIGRATION)?,
        }
        Ok(self.clock.now())
    }

    fn lock(&mut self, _: &[Lock]) -> StoreResult<()> {
        Ok(())
    }

    fn commit(&mut self) -> StoreResult<()> {
        self.execute("COMMIT", &[])?;
        if let Some(checkpointer) = &self.checkpointer {
            checkpointer.note_commit();
        }
        // A commit into a file that was deleted a moment ago succeeds too.
        self.files
            .check()
            .map_err(|error| StoreError::new(StoreErrorKind::OutcomeUnknown, error))
    }

    fn rollback(&mut self) {
        // Some errors, a full disk among them, have rolled back already.
        if self.connection.is_autocommit() {
            return;
        }
        let rolled_back = self.execute("ROLLBACK", &[]);
        if rolled_back.is_err() {
            self.is_usable = false;
        }
    }

    fn execute(&mut self, statement: &str, params: Params<'_>) -> StoreResult<()> {
        self.prepare(statement, params)?.raw_execute()?;
        Ok(())
    }

    fn execute_script(&mut self, script: &str) -> StoreResult<()> {
        Ok(self.connection.execute_batch(script)?)
    }

    fn insert(&mut self, insert: &Insert<'_>, rows: Vec<Vec<Cell>>) -> StoreResult<()> {
        let Insert {
            table,
            columns,
            on_conflict,
        } = insert;
        let places = vec!["?"; columns.len()].join(", ");
        let statement = format!(
            "INSERT INTO {table} ({}) VALUES ({places}) {on_conflict}",
            columns.join(", ")
        );
        let mut prepared = self.connection.prepare_cached(&statement)?;
        for row in rows {
            bind(&mut prepared, row.iter().map(Param::value))?;
            prepared.raw_execute()?;
        }
        Ok(())
    }

    fn visit(&mut self, statement: &str, params: Params<'_>, visitor: &mut Visitor<'_>) -> StoreResult<()> {
        let mut prepared = self.prepare(statement, params)?;
        let columns = prepared.column_count();
        if columns > MOST_COLUMNS {
            return Err(StoreError::internal("a row has too many columns"));
        }
        let mut rows = prepared.raw_query();
        while let Some(row) = rows.next()? {
            let mut values = [CellRef::Null; MOST_COLUMNS];
            for (column, value) in values.iter_mut().enumerate().take(columns) {
                *value = value_of(row.get_ref(column)?);
            }
            visitor(&values[..columns])?;
        }
        Ok(())
    }

    fn next_numbers(&mut self, tables: &[SealedTable]) -> StoreResult<Vec<i64>> {
        let mut last_of_table = [None; SealedTable::ALL.len()];
        let mut numbers = Vec::with_capacity(tables.len());
        for &table in tables {
            let last = match last_of_table[table as usize] {
                Some(last) => last,
                None => self.last_number(table)?,
            };
            let next = last
                .checked_add(1)
                .ok_or_else(|| StoreError::damaged("a row has the highest possible number"))?;
            last_of_table[table as usize] = Some(next);
            numbers.push(next);
        }
        Ok(numbers)
    }

    fn format(&mut self) -> StoreResult<i64> {
        Ok(self
            .connection
            .pragma_query_value(None, "user_version", |row| row.get(0))?)
    }

    fn migrate_to(&mut self, format: i64) -> StoreResult<()> {
        self.execute_script(MIGRATIONS[format as usize - 1])?;
        self.connection.pragma_update(None, "application_id", APPLICATION_ID)?;
        Ok(self.connection.pragma_update(None, "user_version", format)?)
    }

    fn damage(&mut self) -> StoreResult<Vec<String>> {
        self.connection
            .pragma_update(None, "cache_size", PAGES_OF_A_MIGRATION)?;
        let mut found = Vec::<String>::new();
        self.connection.pragma(None, "integrity_check", 10, |row| {
            found.push(row.get(0)?);
            Ok(())
        })?;
        found.retain(|line| line != "ok");
        Ok(found)
    }

    fn upkeep(&mut self) -> StoreResult<()> {
        self.files.check()?;
        space::shrink_large_log(&mut self.connection, self.files.log_path())
    }
}
