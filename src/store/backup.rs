//! A consistent copy of a store, into a new one of either kind.

use std::sync::Arc;

use super::sql::Param;
use super::{IfAbsent, Memory, Store, Turn, Tx, open_backend, sqlite};
use crate::config::StoreUrl;
use crate::model::{Clock, StoreError, Stored};

pub(super) const TABLES: &[&str] = &[
    "revisions",
    "changes",
    "messages",
    "blocks",
    "summaries",
    "postings",
    "claims",
    "claim_hashes",
    "swept",
    "latest",
    "folded",
    "dialogues",
    "deliveries",
    "attempts",
    "credential_uses",
    "events",
    "seals",
    "traffic",
    "passwords",
    "sessions",
    "approvals",
    "sign_in_failures",
    "names",
];

impl Store {
    /// Overwrites nothing, and leaves no copy that is not whole.
    pub async fn back_up(&self, from: &StoreUrl, to: &StoreUrl) -> Stored<()> {
        let (from, to, readers) = (from.clone(), to.clone(), Arc::clone(&self.readers));
        let copy = move || match (&from, &to) {
            (StoreUrl::Sqlite(from), StoreUrl::Sqlite(to)) => sqlite::copy_file(from, to),
            (_, StoreUrl::Sqlite(to)) => sqlite::into_new_file(to, |partial| {
                readers.read(|tx| tx.copy_to(&StoreUrl::Sqlite(partial.to_owned())))
            }),
            (_, StoreUrl::Postgres(_)) => readers.read(|tx| tx.copy_to(&to)),
        };
        tokio::task::spawn_blocking(copy).await.map_err(StoreError::new)?
    }
}

impl Tx<'_> {
    fn copy_to(&mut self, url: &StoreUrl) -> Stored<()> {
        let mut target = open_backend(url, Clock::system(), IfAbsent::Create)?.connect()?;
        target.begin_write()?;
        for table in TABLES {
            if !target.query(&format!("SELECT 1 FROM {table} LIMIT 1"), &[])?.is_empty() {
                return Err(StoreError::new(format!("{url} is in use already; name an empty database")));
            }
        }
        for table in TABLES {
            let mut insert = None;
            self.sql.visit(&format!("SELECT * FROM {table}"), &[], &mut |cells| {
                let places = || (1..=cells.len()).map(|place| format!("?{place}")).collect::<Vec<_>>().join(", ");
                let insert = insert.get_or_insert_with(|| format!("INSERT INTO {table} VALUES ({})", places()));
                target.run(insert, &cells.iter().map(|cell| cell as &dyn Param).collect::<Vec<_>>())
            })?;
        }
        Tx::new(&mut *target, &mut Memory::default(), &mut Turn::default()).sweep_all_claims()?;
        target.commit()
    }
}
