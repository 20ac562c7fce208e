//! One transaction, and the ways to run a statement in it.

use std::collections::HashSet;

use super::signals::Announcements;
use crate::model::{StoreResult, Time};
use crate::store::families::effects::UnwrittenEffects;
use crate::store::families::facts::KnownFacts;
use crate::store::sql::{Access, Cell, Dialect, Insert, Lock, Params, ResultRow, Sql, all_rows};

/// An open transaction. The store's other modules add their queries to it as methods.
pub struct Tx<'a> {
    /// This is private, so that no statement can run before the effects that precede it are written.
    sql: &'a mut dyn Sql,
    access: Access,
    held_locks: HashSet<Lock>,
    /// The store's time when the transaction began.
    pub(in crate::store) now: Time,
    pub(in crate::store) known: KnownFacts,
    pub(in crate::store) unwritten: UnwrittenEffects,
    pub(in crate::store) announcements: Announcements,
}

impl<'a> Tx<'a> {
    pub(in crate::store) fn new(sql: &'a mut dyn Sql, access: Access, now: Time) -> Self {
        Self {
            sql,
            access,
            held_locks: HashSet::new(),
            now,
            known: KnownFacts::default(),
            unwritten: UnwrittenEffects::default(),
            announcements: Announcements::default(),
        }
    }

    pub(in crate::store) fn dialect(&self) -> &'static Dialect {
        self.sql.dialect()
    }

    /// The connection, once every effect so far is written.
    pub(in crate::store) fn sql(&mut self) -> StoreResult<&mut dyn Sql> {
        self.write_effects()?;
        Ok(&mut *self.sql)
    }

    /// Takes the locks in the order that every transaction uses, so work that takes all of them in one call cannot
    /// deadlock. A reading transaction has a snapshot, and needs none.
    pub(in crate::store) fn lock(&mut self, locks: impl IntoIterator<Item = Lock>) -> StoreResult<()> {
        let mut wanted: Vec<Lock> = locks
            .into_iter()
            .filter(|lock| !self.held_locks.contains(lock))
            .collect();
        if wanted.is_empty() || self.access == Access::Read {
            return Ok(());
        }
        wanted.sort_unstable();
        wanted.dedup();
        self.sql.lock(&wanted)?;
        self.held_locks.extend(wanted);
        Ok(())
    }

    pub(in crate::store) fn execute(&mut self, statement: &str, params: Params<'_>) -> StoreResult<()> {
        self.sql()?.execute(statement, params)
    }

    pub(in crate::store) fn insert(&mut self, insert: &Insert<'_>, rows: Vec<Vec<Cell>>) -> StoreResult<()> {
        if rows.is_empty() {
            return Ok(());
        }
        self.sql()?.insert(insert, rows)
    }

    pub(in crate::store) fn for_each(
        &mut self,
        statement: &str,
        params: Params<'_>,
        mut visitor: impl FnMut(&mut ResultRow<'_>) -> StoreResult<()>,
    ) -> StoreResult<()> {
        self.sql()?
            .visit(statement, params, &mut |values| visitor(&mut ResultRow::new(values)))
    }

    pub(in crate::store) fn all<T>(
        &mut self,
        statement: &str,
        params: Params<'_>,
        read: impl FnMut(&mut ResultRow<'_>) -> StoreResult<T>,
    ) -> StoreResult<Vec<T>> {
        all_rows(self.sql()?, statement, params, read)
    }

    pub(in crate::store) fn first<T>(
        &mut self,
        statement: &str,
        params: Params<'_>,
        read: impl FnMut(&mut ResultRow<'_>) -> StoreResult<T>,
    ) -> StoreResult<Option<T>> {
        Ok(self.all(statement, params, read)?.into_iter().next())
    }

    /// The result of a statement that selects one integer. It is None for NULL, or if there is no row.
    pub(in crate::store) fn number(&mut self, statement: &str, params: Params<'_>) -> StoreResult<Option<i64>> {
        Ok(self.first(statement, params, |row| row.take())?.flatten())
    }

    pub(in crate::store) fn exists(&mut self, statement: &str, params: Params<'_>) -> StoreResult<bool> {
        Ok(self.first(statement, params, |_| Ok(()))?.is_some())
    }
}
