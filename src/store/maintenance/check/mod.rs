//! Looks for damage beside a running hub: in the database's files, in what is derived, in the invariants of
//! `docs/store.md`, and in the hash chain. Each part is checked on one snapshot.

mod derived;
mod invariants;

use std::sync::Arc;

use serde::Serialize;

use crate::model::StoreResult;
use crate::store::sql::WHOLE_STORE_TIMEOUT;
use crate::store::transaction::connection::Connection;
use crate::store::{Store, Tx, on_own_thread};

/// Something that is wrong with the store.
#[derive(Debug, Serialize)]
pub struct Damage {
    pub part: &'static str,
    pub detail: String,
    /// Whether `store reindex` mends it.
    pub is_derived: bool,
}

/// Gives a sentence for each thing that is wrong with its part.
type Check = fn(&mut Tx<'_>) -> StoreResult<Vec<String>>;

/// Each part with its check, and whether it is derived.
const CHECKS: [(&str, Check, bool); 7] = [
    ("database", |tx| tx.sql()?.damage(), false),
    ("search index", derived::search_index, true),
    ("latest notifications", derived::latest, true),
    ("duplicate keys", invariants::duplicate_keys, false),
    ("deliveries", invariants::deliveries, false),
    ("dialogues", invariants::dialogues, false),
    ("records", invariants::records, false),
];

impl Store {
    pub async fn check(&self) -> StoreResult<Vec<Damage>> {
        let mut found = Vec::new();
        for (part, check, is_derived) in CHECKS {
            let backend = Arc::clone(&self.backend);
            let checked = on_own_thread(move || Connection::new(&backend).read(WHOLE_STORE_TIMEOUT, check)).await;
            let details = or_its_failure(checked)?;
            found.extend(details.into_iter().map(|detail| Damage {
                part,
                detail,
                is_derived,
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
