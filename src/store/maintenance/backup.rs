//! A consistent copy of a store, into a new one of either kind.

use std::sync::Arc;

use super::backfill::{Backfill, Backfills};
use crate::clock::Clock;
use crate::config::StoreUrl;
use crate::model::{StoreError, StoreResult};
use crate::store::sql::{Access, Backend, Cell, CellRef, Insert, Param, WHOLE_STORE_TIMEOUT};
use crate::store::sqlite::partial;
use crate::store::sqlite::partial::PartialFile;
use crate::store::transaction::connection::LazyConnection;
use crate::store::{Purpose, Store, Tx, on_own_thread, open_backend};

/// The copy derives these tables by itself, or needs none of their rows.
pub(in crate::store) const TABLES_NOT_COPIED: &[&str] =
    &["message_terms", "spans", "ship_names", "commits", "backfills"];

/// The tables whose rows are copied, which both databases have alike.
pub(in crate::store) const TABLES: &[&str] = &[
    "revisions",
    "changes",
    "change_ranges",
    "names",
    "underived_revisions",
    "messages",
    "withdrawals",
    "idempotency_records",
    "latest",
    "dialogues",
    "deliveries",
    "attempts",
    "probes",
    "probe_periods",
    "downtimes",
    "records",
    "record_fields",
    "record_parts",
    "reminders",
    "events",
    "unsealed",
    "seals",
    "tree_nodes",
    "inherited_chain",
    "erased_digests",
    "traffic",
    "authority_states",
    "report_sums",
    "awaited_times",
    "credential_uses",
    "certifications",
    "passwords",
    "sessions",
    "approvals",
    "submissions",
    "sign_in_failures",
];

const BYTES_AT_ONCE: usize = 1 << 20;
const ROWS_INDEXED_AT_ONCE: usize = 20_000;

impl Store {
    /// Overwrites nothing, and leaves no copy that is not whole, also when the caller stops waiting.
    pub async fn back_up(&self, from: &StoreUrl, to: &StoreUrl) -> StoreResult<()> {
        let source = Arc::clone(&self.backend);
        let StoreUrl::Sqlite(path) = to else {
            let to = to.clone();
            return on_own_thread(move || copy_rows(&source, &to)).await;
        };
        let file = PartialFile::begin(path)?;
        let partial_path = file.path();
        match from.clone() {
            StoreUrl::Sqlite(from) => on_own_thread(move || partial::copy_file(&from, &partial_path)).await?,
            StoreUrl::Postgres(_) => on_own_thread(move || copy_rows(&source, &StoreUrl::Sqlite(partial_path))).await?,
        }
        file.finish()
    }
}

/// It uses one transaction on each side, so the copy is of one moment and appears whole or not at all.
fn copy_rows(source: &Arc<dyn Backend>, to: &StoreUrl) -> StoreResult<()> {
    let mut target = LazyConnection::new(&open_backend(to, Clock::system(), Purpose::Create)?);
    target.write(Access::Migrate, WHOLE_STORE_TIMEOUT, |copy| {
        check_is_empty(copy, to)?;
        fill(copy, source)
    })?;
    Ok(())
}

fn check_is_empty(copy: &mut Tx<'_>, url: &StoreUrl) -> StoreResult<()> {
    for table in TABLES {
        if copy.exists(&format!("SELECT 1 FROM {table} LIMIT 1"), &[])? {
            return Err(StoreError::unavailable(format!(
                "{url} is in use already; name an empty database"
            )));
        }
    }
    Ok(())
}

fn fill(copy: &mut Tx<'_>, source: &Arc<dyn Backend>) -> StoreResult<()> {
    LazyConnection::new(source).read(WHOLE_STORE_TIMEOUT, |original| {
        for table in TABLES {
            copy_table(table, original, copy)?;
        }
        Ok(())
    })?;
    let restart_numbers = copy.dialect().restart_numbers;
    copy.sql()?.execute_script(restart_numbers)?;
    copy.start_backfill(Backfill::SearchIndex)?;
    loop {
        let progress = copy.backfill_step(Backfills::All, ROWS_INDEXED_AT_ONCE)?;
        if progress.is_none() {
            return Ok(());
        }
    }
}

fn copy_table(table: &str, original: &mut Tx<'_>, copy: &mut Tx<'_>) -> StoreResult<()> {
    let columns: Vec<String> = copy.all(copy.dialect().columns_of_table, &[&table], |row| row.take())?;
    let columns: Vec<&str> = columns.iter().map(String::as_str).collect();
    let insert = Insert {
        table,
        columns: &columns,
        on_conflict: "",
    };
    let mut rows = Vec::<Vec<Cell>>::new();
    let mut bytes = 0;
    original.for_each(&format!("SELECT {} FROM {table}", columns.join(", ")), &[], |row| {
        rows.push(row.rest().iter().map(Param::cell).collect());
        bytes += row.rest().iter().map(CellRef::size).sum::<usize>();
        if bytes >= BYTES_AT_ONCE {
            bytes = 0;
            copy.insert(&insert, std::mem::take(&mut rows))?;
        }
        Ok(())
    })?;
    copy.insert(&insert, rows)
}
