//! `fairway store check`, `reindex` and `compact`

use std::io::IsTerminal;

use super::{Common, Exit};
use crate::store::{Cleaning, Remnant, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Look for damage in the files, the indexes, the queues and the hash chain; exit with 1 if there is any
    #[command(after_help = examples!["fairway store check"])]
    Check,
    /// Build the search index, the latest notifications and the directory's history anew
    #[command(after_help = examples!["fairway store reindex"])]
    Reindex,
    /// Write the store's files anew, so that they hold nothing that was pruned or erased; posts wait or get 503 meanwhile
    #[command(after_help = examples!["fairway store compact"])]
    Compact,
}

pub async fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    let store = common.existing_store()?;
    match command {
        Command::Check => check(&store, common).await,
        Command::Reindex => reindex(&store, common).await,
        Command::Compact => compact(&store, common).await,
    }
}

async fn check(store: &Store, common: &Common) -> anyhow::Result<Exit> {
    let damage = store.check().await?;
    if common.json {
        say!(
            "{}",
            serde_json::json!({ "sound": damage.is_empty(), "damage": damage })
        );
    } else {
        for found in &damage {
            say!("{}: {}", found.part, found.detail);
        }
        // Reindexing mends only what is derived from other data.
        let derived = damage.iter().filter(|found| found.is_derived).count();
        let advice = if damage.is_empty() {
            "the store is sound"
        } else if derived == 0 {
            "the store is damaged; restore a backup, or see docs/store.md for what each finding means"
        } else if derived == damage.len() {
            "the store is damaged; `fairway store reindex` mends all of this"
        } else {
            "the store is damaged; run `fairway store reindex` and check again, then restore a backup if need be"
        };
        say!("{advice}");
    }
    Ok(Exit::fine_if(damage.is_empty()))
}

async fn reindex(store: &Store, common: &Common) -> anyhow::Result<Exit> {
    let is_watched = std::io::stderr().is_terminal();
    let progress = if is_watched {
        indicatif::ProgressBar::new_spinner()
    } else {
        indicatif::ProgressBar::hidden()
    };
    let done = store.reindex(|step| progress.set_message(step.to_owned())).await;
    progress.finish_and_clear();
    let done = done?;
    if common.json {
        say!("{}", serde_json::json!(done));
    } else {
        say!(
            "indexed anew; messages: {}, revisions of the directory: {}",
            done.messages,
            done.revisions
        );
    }
    Ok(Exit::Fine)
}

async fn compact(store: &Store, common: &Common) -> anyhow::Result<Exit> {
    let remnants = store.clean_up(Cleaning::Complete).await?;
    let is_done = !remnants.contains(&Remnant::Log);
    let warnings: Vec<String> = remnants.iter().map(Remnant::to_string).collect();
    if common.json {
        say!("{}", serde_json::json!({ "compacted": is_done, "warnings": warnings }));
    } else {
        if is_done {
            say!("wrote the store's files anew");
        }
        for warning in warnings {
            say!("warning: {warning}");
        }
    }
    Ok(Exit::fine_if(is_done))
}
