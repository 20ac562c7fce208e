//! `journal prune` and `journal erase`. They need a store but no hub, so they ask for no key's passphrase.

use serde::Serialize;

use crate::family::eraser_of;
use crate::model::{MessageId, StoreResult};
use crate::store::{Cleaning, DueRule, EraseRequest, Erased, NotErased, Remnant, Removal, Schedule, Store, Sweep};

#[derive(Serialize)]
pub struct Pruned {
    pub pruned: usize,
    pub kept: usize,
    #[serde(skip)]
    pub remnants: Vec<Remnant>,
}

pub struct Erasure {
    pub erased: Erased,
    pub remnants: Vec<Remnant>,
}

pub async fn prune(store: &Store, rule: DueRule, is_dry_run: bool, actor: String) -> StoreResult<Pruned> {
    if !is_dry_run {
        store.seal().await?;
    }
    let sweep = Sweep {
        schedule: Schedule {
            rules: vec![rule],
            default: None,
        },
        removal: Removal::Messages,
        lookback: None,
        is_dry_run,
        actor,
        erasers: eraser_of,
    };
    let swept = store.sweep(sweep).await?;
    let remnants = match swept.removed {
        _ if is_dry_run => Vec::new(),
        0 => store.clean_up(Cleaning::Routine).await?,
        _ => store.clean_up(Cleaning::Prompt).await?,
    };
    Ok(Pruned {
        pruned: swept.removed,
        kept: swept.kept,
        remnants,
    })
}

pub async fn erase(store: &Store, message: MessageId, reason: String, actor: String) -> Result<Erasure, NotErased> {
    let request = EraseRequest {
        message,
        reason,
        actor,
        erasers: eraser_of,
    };
    let erased = store.erase(request).await?;
    let remnants = store.clean_up(Cleaning::Prompt).await?;
    Ok(Erasure { erased, remnants })
}
