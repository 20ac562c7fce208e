//! Looks for damage beside a running hub: in the database's files, in what is derived, in the invariants of
//! `docs/store.md`, and in the hash chain. Each part is checked on one snapshot.

mod derived;
mod invariants;

use std::sync::Arc;

use serde::Serialize;

use crate::model::StoreResult;
use crate::store::sql::WHOLE_STORE_TIMEOUT;
use crate::store::transaction::connection::LazyConnection;
use crate::store::{Store, Tx, on_own_thread};

/// Something that is wrong with the store.
#[derive(Debug, Serialize)]
pub struct Damage {
    pub part: &'static str,
    pub detail: String,
    /// Whether `store reindex` mends it.
    pub is_derived: bool,
}

/// A part of the store that is checked on a snapshot of its own.
struct StorePart {
    name: &'static str,
    /// Gives a sentence for each thing that is wrong with the part.
    check: fn(&mut Tx<'_>) -> StoreResult<Vec<String>>,
    is_derived: bool,
}

const PARTS: [StorePart; 9] = [
    StorePart {
        name: "database",
        check: |tx| tx.sql()?.damage(),
        is_derived: false,
    },
    StorePart {
        name: "search index",
        check: derived::search_index,
        is_derived: true,
    },
    StorePart {
        name: "latest notifications",
        check: derived::latest,
        is_derived: true,
    },
    StorePart {
        name: "ship names",
        check: derived::ship_names,
        is_derived: true,
    },
    StorePart {
        name: "withdrawals",
        check: invariants::withdrawals,
        is_derived: false,
    },
    StorePart {
        name: "duplicate keys",
        check: invariants::duplicate_keys,
        is_derived: false,
    },
    StorePart {
        name: "deliveries",
        check: invariants::deliveries,
        is_derived: false,
    },
    StorePart {
        name: "dialogues",
        check: invariants::dialogues,
        is_derived: false,
    },
    StorePart {
        name: "records",
        check: invariants::records,
        is_derived: false,
    },
];

impl Store {
    pub async fn check(&self) -> StoreResult<Vec<Damage>> {
        let mut found = Vec::new();
        for part in PARTS {
            let backend = Arc::clone(&self.backend);
            let checked =
                on_own_thread(move || LazyConnection::new(&backend).read(WHOLE_STORE_TIMEOUT, part.check)).await;
            let details = or_its_failure(checked)?;
            found.extend(details.into_iter().map(|detail| Damage {
                part: part.name,
                detail,
                is_derived: part.is_derived,
            }));
        }
        let chain = self.verify(None).await.map(|chain| chain.fault.into_iter().collect());
        let details = or_its_failure(chain)?;
        found.extend(details.into_iter().map(|detail| Damage {
            part: "hash chain",
            detail,
            is_derived: false,
        }));
        Ok(found)
    }
}

/// A part that cannot even be read is damaged, while a database that is away says nothing about it.
fn or_its_failure(checked: StoreResult<Vec<String>>) -> StoreResult<Vec<String>> {
    match checked {
        Err(error) if error.is_permanent() => Ok(vec![format!("it cannot be read: {error}")]),
        other => other,
    }
}

/// A sentence such as "messages that lack a key: 3", unless there are none.
fn counted(what: &str, count: usize) -> Option<String> {
    (count > 0).then(|| format!("{what}: {count}"))
}
