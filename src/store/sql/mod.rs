//! What the store's queries need of a database. This module uses nothing else of the store.
//!
//! A statement numbers its parameters `?1`, `?2`, and uses the SQL that both databases know. It may also use
//! `= ANY(?1)` with a [`List`], `FOR UPDATE` and `SKIP LOCKED`, which the SQLite backend translates
//! into its own dialect.

mod cleaning;
mod conditions;
mod hash;
mod locks;
mod row;
mod search_index;
mod tables;
mod value;

use std::time::Duration;

pub use cleaning::{Cleaning, Remnant};
pub use conditions::Conditions;
pub use hash::stable_hash;
pub use locks::Lock;
pub use row::{ResultRow, all_rows};
pub use search_index::{Indexed, SearchIndex, Term, TermQuery};
pub use tables::SealedTable;
pub(super) use value::cells;
pub use value::{Cell, CellRef, List, Param, Params};

use crate::model::{StoreResult, Time};

/// The timeout of work that reads or rewrites whole tables. Under it a statement may run as long as it yields rows.
pub const WHOLE_STORE_TIMEOUT: Duration = Duration::from_secs(6 * 3600);

pub trait Backend: Send + Sync {
    fn connect(&self) -> StoreResult<Box<dyn Sql>>;
    /// Whether it is a server: transactions run side by side, other hubs may use it, and an answer can get lost.
    fn is_remote(&self) -> bool;
    /// Fails with the cause if a hub could not write to it, however long it tried.
    fn check_rights(&self) -> StoreResult<()>;
    /// Frees the space of deleted rows, and gives the places that may still hold their text.
    fn reclaim(&self, cleaning: Cleaning) -> StoreResult<Vec<Remnant>>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// It sees one snapshot, and changes nothing.
    Read,
    Write,
    /// A write to a store of any format, which no other migration runs beside.
    Migrate,
}

/// One connection. A failure of `lock`, `execute` or `insert` may show only at a later call in the same transaction.
pub trait Sql: Send {
    fn dialect(&self) -> &'static Dialect;
    /// This is false once the connection is lost, or leads to a server that should be left.
    fn is_usable(&self) -> bool;
    /// Begins a transaction, and gives the store's time. `timeout` limits each wait for a server.
    fn begin(&mut self, access: Access, timeout: Duration) -> StoreResult<Time>;
    /// Takes the locks in the order given, and holds them until the transaction ends.
    fn lock(&mut self, locks: &[Lock]) -> StoreResult<()>;
    /// Returns once the transaction is on disk.
    fn commit(&mut self) -> StoreResult<()>;
    fn rollback(&mut self);

    fn execute(&mut self, statement: &str, params: Params<'_>) -> StoreResult<()>;
    /// Runs statements that have no parameters, as they are written.
    fn execute_script(&mut self, script: &str) -> StoreResult<()>;
    /// Inserts the rows in the order given.
    fn insert(&mut self, insert: &Insert<'_>, rows: Vec<Vec<Cell>>) -> StoreResult<()>;
    /// Calls the visitor for each row of the result as it arrives, so that many rows need little memory.
    fn visit(&mut self, statement: &str, params: Params<'_>, visitor: &mut Visitor<'_>) -> StoreResult<()>;

    /// Gives an unused row number for each element, rising within each table.
    /// The rows must be inserted before the next call.
    fn next_numbers(&mut self, tables: &[SealedTable]) -> StoreResult<Vec<i64>>;
    /// The store's format, which is zero for an empty database.
    fn format(&mut self) -> StoreResult<i64>;
    /// Takes the store from the format before to this one, apart from the backfills that the migration asks for.
    fn migrate_to(&mut self, format: i64) -> StoreResult<()>;
    /// What the database's own check finds wrong with its files.
    fn damage(&mut self) -> StoreResult<Vec<String>>;
    /// The backend's own chore, which a hub runs every second, outside any transaction.
    fn upkeep(&mut self) -> StoreResult<()>;
}

pub type Visitor<'a> = dyn FnMut(&[CellRef<'_>]) -> StoreResult<()> + 'a;

pub struct Insert<'a> {
    pub table: &'a str,
    pub columns: &'a [&'a str],
    /// An `ON CONFLICT` clause, or nothing.
    pub on_conflict: &'a str,
}

/// What each database does in a way of its own.
pub struct Dialect {
    /// Selects the texts of the JSON array `m.viewers`, as the column `value`.
    pub viewers: &'static str,
    /// Selects the names of the columns of table `?1`.
    pub columns_of_table: &'static str,
    /// Makes new numbers follow those of rows that were copied in.
    pub restart_numbers: &'static str,
    pub search_index: &'static dyn SearchIndex,
}
