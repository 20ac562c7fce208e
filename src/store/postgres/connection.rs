//! One connection, as the store's queries see it.

use std::sync::Arc;
use std::time::Duration;

use super::hosts::HostList;
use super::search_index::GinIndex;
use super::transaction;
use super::wire::Wire;
use crate::clock::Clock;
use crate::model::{StoreError, StoreErrorKind, StoreResult, Time};
use crate::store::Timeouts;
use crate::store::maintenance::migrate::FIRST_MIGRATION;
use crate::store::sql::{Access, Cell, Dialect, Insert, List, Lock, Params, SealedTable, Sql, Visitor, all_rows};

const LATER_MIGRATIONS: [&str; 1] = [include_str!("../migrations/postgres/2.sql")];

/// One statement inserts no more rows than this, so that it ends well within its timeout.
const ROWS_IN_A_STATEMENT: usize = 4096;

static DIALECT: Dialect = Dialect {
    viewers: "SELECT value FROM json_array_elements_text(m.viewers::json) AS viewer (value)",
    columns_of_table: "SELECT attname::text FROM pg_attribute WHERE attrelid = ?1::regclass AND attnum > 0 AND NOT attisdropped",
    restart_numbers: include_str!("restart_numbers.sql"),
    search_index: &GinIndex,
};

pub struct PostgresConnection {
    wire: Wire,
    /// Only a manual one is read. Otherwise the time is the server's.
    clock: Clock,
}

impl PostgresConnection {
    pub fn connect(hosts: &Arc<HostList>) -> StoreResult<Self> {
        let wire = Wire::connect(hosts, Timeouts::HUB.answer)?;
        Ok(Self {
            wire,
            clock: Clock::system(),
        })
    }

    pub fn with_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.wire.timeout = timeout;
        self
    }

    fn number(&mut self, statement: &str) -> StoreResult<i64> {
        let mut numbers = all_rows(self, statement, &[], |row| row.take())?;
        Ok(numbers.pop().unwrap_or_default())
    }

    /// Sends each column as one array, since a statement costs the server far more than a row does.
    fn insert_columns(&mut self, insert: &Insert<'_>, rows: impl Iterator<Item = Vec<Cell>>) -> StoreResult<()> {
        let mut columns = vec![Vec::new(); insert.columns.len()];
        for row in rows {
            for (column, cell) in columns.iter_mut().zip(row) {
                column.push(cell);
            }
        }
        // An array of nothing but NULL has no type, and leaving its column out has the same effect.
        let has_values = |(_, column): &(&str, Vec<Cell>)| column.iter().any(|cell| *cell != Cell::Null);
        let (names, columns): (Vec<&str>, Vec<Vec<Cell>>) =
            insert.columns.iter().copied().zip(columns).filter(has_values).unzip();
        let arrays: Vec<String> = (1..=names.len()).map(|place| format!("unnest(?{place})")).collect();
        let Insert { table, on_conflict, .. } = insert;
        let statement = format!(
            "INSERT INTO {table} ({}) SELECT {} {on_conflict}",
            names.join(", "),
            arrays.join(", ")
        );
        self.wire
            .send(&statement, columns.into_iter().map(Cell::List).collect())
    }
}

fn cells(params: Params<'_>) -> Vec<Cell> {
    params.iter().map(|param| param.cell()).collect()
}

/// The first migration is written in SQLite's dialect. Text is compared by its bytes, as it is there.
fn first_migration() -> String {
    let words = [
        (" INTEGER", " BIGINT"),
        (" BLOB", " BYTEA"),
        (" TEXT", " TEXT COLLATE \"C\""),
        (" WITHOUT ROWID", ""),
        ("-- PostgreSQL only: ", ""),
    ];
    let mut tables = FIRST_MIGRATION.to_owned();
    for (of_sqlite, of_postgres) in words {
        tables = tables.replace(of_sqlite, of_postgres);
    }
    format!("CREATE TABLE fairway_version (version BIGINT NOT NULL); INSERT INTO fairway_version VALUES (0); {tables}")
}

impl Sql for PostgresConnection {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn is_usable(&self) -> bool {
        self.wire.is_usable()
    }

    fn begin(&mut self, access: Access, timeout: Duration) -> StoreResult<Time> {
        self.wire.timeout = timeout;
        let begun = transaction::begin(&mut self.wire, access);
        if begun.is_err() {
            self.rollback();
        }
        match self.clock {
            Clock::System => begun,
            Clock::Manual(_) => begun.map(|_| self.clock.now()),
        }
    }

    fn lock(&mut self, locks: &[Lock]) -> StoreResult<()> {
        for alike in locks.chunk_by(|one, other| one.is_shared == other.is_shared) {
            let function = if alike[0].is_shared {
                "pg_advisory_xact_lock_shared"
            } else {
                "pg_advisory_xact_lock"
            };
            let numbers = List::of(alike.iter().map(|lock| lock.number));
            self.execute(
                &format!("SELECT count({function}(number)) FROM unnest(?1) AS number"),
                &[&numbers],
            )?;
        }
        Ok(())
    }

    /// The server answers the `COMMIT` of a failed transaction as a success. That misleads nobody, since the error of
    /// the statement that failed is reported first.
    fn commit(&mut self) -> StoreResult<()> {
        match self.wire.script("COMMIT") {
            Err(lost) if !self.wire.is_open() => Err(StoreError::new(StoreErrorKind::OutcomeUnknown, lost)),
            answered => answered.map(drop),
        }
    }

    fn rollback(&mut self) {
        self.wire.discard_results();
        // This fails only if the connection is lost, and then the server rolls back by itself.
        let _ = self.wire.script("ROLLBACK");
    }

    fn execute(&mut self, statement: &str, params: Params<'_>) -> StoreResult<()> {
        self.wire.send(statement, cells(params))
    }

    fn execute_script(&mut self, script: &str) -> StoreResult<()> {
        self.wire.script(script).map(drop)
    }

    fn insert(&mut self, insert: &Insert<'_>, rows: Vec<Vec<Cell>>) -> StoreResult<()> {
        let mut rows = rows.into_iter();
        while rows.len() > 0 {
            self.insert_columns(insert, rows.by_ref().take(ROWS_IN_A_STATEMENT))?;
        }
        Ok(())
    }

    fn visit(&mut self, statement: &str, params: Params<'_>, visitor: &mut Visitor<'_>) -> StoreResult<()> {
        self.wire.visit(statement, cells(params), visitor)
    }

    fn next_numbers(&mut self, tables: &[SealedTable]) -> StoreResult<Vec<i64>> {
        let runs: Vec<String> = tables
            .chunk_by(|one, other| one == other)
            .map(|run| {
                format!(
                    "SELECT nextval('{}_numbers') FROM generate_series(1, {})",
                    run[0].name(),
                    run.len()
                )
            })
            .collect();
        all_rows(self, &runs.join(" UNION ALL "), &[], |row| row.take())
    }

    fn format(&mut self) -> StoreResult<i64> {
        // The catalogue is read as a table, since a name's look-up may not yet see what another hub has just created.
        let exists = "SELECT count(*) FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
                      WHERE c.relname = 'fairway_version' AND n.nspname = ANY(current_schemas(false))";
        if self.number(exists)? == 0 {
            return Ok(0);
        }
        self.number("SELECT version FROM fairway_version")
    }

    fn migrate_to(&mut self, format: i64) -> StoreResult<()> {
        if format == 1 {
            self.execute_script(&first_migration())?;
        } else {
            // Every transaction of every release reads this table first, so none runs beside the change.
            self.execute_script("LOCK TABLE fairway_version IN ACCESS EXCLUSIVE MODE")?;
            self.execute_script(LATER_MIGRATIONS[format as usize - 2])?;
            self.execute_script(DIALECT.restart_numbers)?;
        }
        self.execute("UPDATE fairway_version SET version = ?1", &[&format])
    }

    /// Checking the server's files takes `pg_amcheck` and a superuser, so only what the catalogue says is looked at.
    fn damage(&mut self) -> StoreResult<Vec<String>> {
        let statement = "SELECT 'the index ' || name || ' is missing or invalid'
            FROM unnest(ARRAY['idempotency_records_by_key', 'messages_by_id', 'deliveries_by_id', 'one_turn_in_a_line',
                'records_by_key', 'message_terms_by_term']) AS name
            WHERE NOT EXISTS (SELECT 1 FROM pg_index WHERE indexrelid = to_regclass(name) AND indisvalid)";
        all_rows(self, statement, &[], |row| row.take())
    }

    fn upkeep(&mut self) -> StoreResult<()> {
        self.wire.timeout = Timeouts::HUB.answer;
        let ended = self.number(&transaction::end_silent_transactions())?;
        if ended > 0 {
            tracing::warn!(
                ended,
                "ended write transactions that had waited too long for their hub or for a standby"
            );
        }
        Ok(())
    }
}
