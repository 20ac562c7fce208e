//! `fairway directory` and its subcommands

mod import;
mod plan;

use std::path::{Path, PathBuf};

use anyhow::Context as _;
use serde_json::json;

use super::common::author;
use super::directory_file::{parse, warn_of_consequences};
use super::{Common, Exit};
use crate::clock::Clock;
use crate::config::{Config, StoreUrl};
use crate::directory::{Fault, Parsed};
use crate::model::StoreResult;
use crate::store::{Applied, Purpose, Store};

#[derive(clap::Subcommand)]
pub enum Command {
    /// List every fault of a directory file
    #[command(after_help = examples!["fairway directory check directory.toml"])]
    Check {
        /// The directory, in TOML
        file: PathBuf,
    },
    /// Print the directory with a spreadsheet's authorities added or updated
    #[command(after_help = examples!["fairway directory import ports.csv --under NCAESMAD1 > next.toml", "fairway directory import ports.xlsx --new-tokens new-tokens.toml > next.toml"])]
    Import(import::Args),
    /// Make a file the directory's next revision
    #[command(after_help = examples!["fairway directory apply directory.toml"])]
    Apply {
        /// The whole directory, in TOML
        file: PathBuf,
        /// Apply it even if the directory has changed since the file was exported, or the file is empty
        #[arg(long)]
        force: bool,
    },
    /// Show what a file would change, and the recent messages that it would judge differently
    #[command(after_help = examples!["fairway directory plan directory.toml --since 30d"])]
    Plan(plan::Args),
    /// Print a revision as a file that `apply` takes
    #[command(after_help = examples!["fairway directory export --revision 1 > first.toml"])]
    Export {
        /// The default is the current one
        #[arg(long, value_name = "N")]
        revision: Option<u64>,
    },
}

pub async fn run(command: Command, common: &Common) -> anyhow::Result<Exit> {
    match command {
        Command::Check { file } => check(&file, common).await,
        Command::Import(args) => import::run(&args, common).await,
        Command::Apply { file, force } => apply(&file, force, common).await,
        Command::Plan(args) => plan::run(&args, common).await,
        Command::Export { revision } => export(revision, common).await,
    }
}

async fn check(file: &Path, common: &Common) -> anyhow::Result<Exit> {
    let config = common.config_or_default()?;
    let Some(mut parsed) = parse(file, &config, common)? else {
        return Ok(Exit::Refused);
    };
    let summary = parsed.directory.summary();
    // The store is optional here, so that a file can be checked on a machine that has none or cannot reach it.
    let store_is_absent = matches!(&config.store.url, StoreUrl::Sqlite(path) if !path.exists());
    if !store_is_absent {
        let compared = compare_with_store(file, &mut parsed, &config).await;
        if let Err(error) = compared {
            eprintln!("note: the file was not compared with what is stored: {error}");
        }
    }
    if common.json {
        say!(
            "{}",
            json!({ "valid": true, "faults": [], "warnings": parsed.warnings })
        );
    } else {
        say!("{} is valid: {summary}", file.display());
    }
    Ok(Exit::Fine)
}

async fn compare_with_store(file: &Path, parsed: &mut Parsed, config: &Config) -> StoreResult<()> {
    let store = Store::open(&config.store, Clock::system(), Purpose::Inspect)?;
    warn_of_consequences(file, parsed, &store).await
}

async fn apply(file: &Path, force: bool, common: &Common) -> anyhow::Result<Exit> {
    let config = Config::load(&common.config)?;
    let Some(mut parsed) = parse(file, &config, common)? else {
        return Ok(Exit::Refused);
    };
    let summary = parsed.directory.summary();
    // A failed `export > FILE` or `import > FILE` leaves an empty file, which may only be the first revision.
    let is_blank = parsed.directory.to_toml().is_empty() && parsed.based_on.is_none();
    let based_on = if force {
        None
    } else if is_blank {
        Some(0)
    } else {
        parsed.based_on
    };
    let store = Store::open(&config.store, Clock::system(), Purpose::Create)?;
    warn_of_consequences(file, &mut parsed, &store).await?;
    let (revision, fault) = match store.apply_directory(parsed.directory, based_on, author()).await? {
        Applied::As(revision) => (revision, None),
        Applied::Behind(current) if is_blank => {
            let cause = "the file is empty, so it would remove everybody; if you mean that, add --force".into();
            (current, Some(Fault { line: None, cause }))
        }
        Applied::Behind(current) => {
            let base = based_on.unwrap_or_default();
            let cause = format!(
                "the file is based on revision {base}, but the current one is {current}; \
                 export again and repeat your change, or overwrite with --force"
            );
            (current, Some(Fault { line: None, cause }))
        }
    };
    store.seal().await?;
    if common.json {
        let report = json!({
            "applied": fault.is_none(),
            "revision": revision,
            "faults": fault.as_slice(),
            "warnings": parsed.warnings,
        });
        say!("{report}");
    } else if let Some(fault) = &fault {
        say!("{}: {fault}", file.display());
    } else {
        say!("applied as revision {revision}: {summary}");
    }
    Ok(Exit::fine_if(fault.is_none()))
}

async fn export(number: Option<u64>, common: &Common) -> anyhow::Result<Exit> {
    let store = common.existing_store()?;
    let current = store.current_revision().await?;
    let revision = store.revision(number.unwrap_or(current)).await?;
    let revision = revision.with_context(|| format!("there is no such revision; the store has {current}"))?;
    let number = revision.number;
    let author = &revision.author;
    let at = revision.applied_at;
    let text = format!(
        "revision = {number}\n# applied by {author:?} at {}\n\n{}",
        at.format("%FT%TZ"),
        revision.content
    );
    if common.json {
        say!(
            "{}",
            json!({ "revision": number, "author": author, "applied_at": at, "toml": text })
        );
    } else {
        say!("{}", text.trim_end());
    }
    Ok(Exit::Fine)
}
