//! `fairway journal prune` and `erase`

use std::io::IsTerminal;

use serde_json::json;

use super::common::author;
use super::input::time_or_age;
use super::{Common, Exit, process};
use crate::clock::Clock;
use crate::config::{self, Config, StoreUrl};
use crate::engine::{self, Erasure, Pruned};
use crate::model::{MessageId, Outcome, Time};
use crate::store::{DueRule, NotErased, Purpose, Remnant, Reserve, Store};

const LONGEST_REASON: usize = 1000;

#[derive(clap::Args)]
pub struct PruneArgs {
    /// Those received before this time, or older than this age
    #[arg(long, value_name = "TIME", value_parser = time_or_age)]
    before: Time,
    /// Only messages of this name, such as MS2SSN_Ship_Not
    #[arg(long, value_name = "NAME")]
    message: Option<String>,
    /// Only messages with this outcome: accepted, refused or sent
    #[arg(long, value_parser = outcome)]
    outcome: Option<Outcome>,
    /// Only this dispatcher's messages
    #[arg(long, value_name = "ID")]
    sender: Option<String>,
    /// Count what would be deleted, and delete nothing
    #[arg(long)]
    dry_run: bool,
}

#[derive(clap::Args)]
pub struct EraseArgs {
    /// The message's id, as in its Fairway-Id
    id: MessageId,
    /// Why it is erased; the audit trail keeps this for ever, so name no person
    #[arg(long, value_name = "TEXT", value_parser = reason)]
    reason: String,
}

fn outcome(text: &str) -> Result<Outcome, &'static str> {
    text.parse().map_err(|_| "it must be accepted, refused or sent")
}

fn reason(text: &str) -> Result<String, String> {
    let text = text.trim();
    if text.is_empty() || text.chars().count() > LONGEST_REASON {
        return Err(format!("it must have 1 to {LONGEST_REASON} characters"));
    }
    Ok(text.to_owned())
}

pub async fn prune(args: PruneArgs, common: &Common) -> anyhow::Result<Exit> {
    let config = Config::load(&common.config)?;
    let pruned = if args.dry_run {
        let store = Store::open(&config.store, Clock::system(), Purpose::Inspect)?;
        prune_store(&store, &args, &config).await?
    } else if confirms_date(args.before)? {
        with_room_to_delete(&config.store, async |store| prune_store(store, &args, &config).await).await?
    } else {
        eprintln!("nothing was deleted");
        return Ok(Exit::Refused);
    };
    let Pruned {
        pruned: count, kept, ..
    } = pruned;
    if common.json {
        let mut report = json!(pruned);
        if args.dry_run {
            report["dry_run"] = true.into();
        }
        say!("{report}");
    } else if args.dry_run {
        say!("would prune {count} messages, and keep {kept} that are still needed");
    } else {
        say!("pruned {count} messages; kept {kept} that are still needed");
    }
    for remnant in &pruned.remnants {
        if count > 0 || *remnant == Remnant::Log {
            eprintln!("warning: {remnant}");
        }
    }
    Ok(Exit::Fine)
}

async fn prune_store(store: &Store, args: &PruneArgs, config: &Config) -> anyhow::Result<Pruned> {
    if let Some(name) = &args.message
        && let Some(doubt) = engine::doubt_about_name(name, config, store).await?
    {
        eprintln!("warning: {doubt}");
    }
    let sender = match &args.sender {
        Some(name) => Some(store.current_directory().await?.spelling(name)),
        None => None,
    };
    let rule = DueRule {
        before: args.before,
        message: args.message.clone(),
        outcome: args.outcome,
        sender,
        ..DueRule::default()
    };
    Ok(engine::prune(store, rule, args.dry_run, author()).await?)
}

/// A date in the future is most often a mistyped year. A script is not asked.
fn confirms_date(before: Time) -> anyhow::Result<bool> {
    if before <= Clock::system().now() || !std::io::stdin().is_terminal() {
        return Ok(true);
    }
    eprint!(
        "{} is in the future, so even the newest messages will be deleted. Go on? [y/N] ",
        before.format("%FT%TZ")
    );
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}

/// Even opening a SQLite store needs some room, so the space that is reserved for a full disk is released first.
async fn with_room_to_delete<T>(
    settings: &config::Store,
    work: impl AsyncFnOnce(&Store) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    process::survive_file_size_limit()?;
    let released = match &settings.url {
        StoreUrl::Sqlite(path) => Some(Reserve::of(path)).filter(Reserve::release),
        StoreUrl::Postgres(_) => None,
    };
    let result = match Store::open(settings, Clock::system(), Purpose::Use) {
        Ok(store) => work(&store).await,
        Err(error) => Err(error.into()),
    };
    if let Some(reserve) = released {
        reserve.restore();
    }
    result
}

pub async fn erase(args: EraseArgs, common: &Common) -> anyhow::Result<Exit> {
    let EraseArgs { id, reason } = args;
    let store = common.existing_store()?;
    let Erasure { erased, remnants } = match engine::erase(&store, id, reason, author()).await {
        Ok(erasure) => erasure,
        Err(NotErased::Store(error)) => return Err(error.into()),
        Err(refusal) if common.json => {
            say!(
                "{}",
                json!({ "id": id, "erased": false, "detail": refusal.to_string() })
            );
            return Ok(Exit::Refused);
        }
        Err(refusal) => {
            eprintln!("refused: {refusal}");
            return Ok(Exit::Refused);
        }
    };
    if common.json {
        let warnings: Vec<String> = remnants.iter().map(Remnant::to_string).collect();
        let report = json!({
            "id": id,
            "erased": true,
            "copies": erased.copies,
            "records": erased.records,
            "warnings": warnings,
        });
        say!("{report}");
    } else {
        if erased.has_changed {
            say!("erased the content of message {id}");
        } else {
            say!("the content of message {id} is erased already");
        }
        for copy in &erased.copies {
            say!("erased its copy, message {copy}");
        }
        if erased.records > 0 {
            say!("merged its record again without it");
        }
        for remnant in &remnants {
            say!("warning: {remnant}");
        }
    }
    Ok(Exit::fine_if(!remnants.contains(&Remnant::Log)))
}
