//! `fairway directory check`, `apply` and `export`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context as _;
use serde_json::json;

use super::common::author;
use super::{Common, Exit};
use crate::clock::Clock;
use crate::config::{Config, StoreUrl, read_text};
use crate::directory::{Directory, Fault, Parsed};
use crate::engine::{Reader, load_context};
use crate::model::{StoreError, StoreResult};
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
    #[command(after_help = examples!["fairway directory import ports.csv --under NCAESMAD1 > next.toml"])]
    Import(super::import::Args),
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
    Plan(super::plan::Args),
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
        Command::Import(args) => super::import::run(&args, common).await,
        Command::Apply { file, force } => apply(&file, force, common).await,
        Command::Plan(args) => super::plan::run(&args, common).await,
        Command::Export { revision } => export(revision, common).await,
    }
}

/// Reports the faults, if there are any.
pub fn parse(file: &Path, config: &Config, common: &Common) -> anyhow::Result<Option<Parsed>> {
    let listed = |kind: &str, faults: &[Fault]| {
        faults
            .iter()
            .for_each(|it| eprintln!("{kind}: {}: {it}", file.display()))
    };
    match Directory::parse(&read_text(file)?, &load_context(config)?) {
        Ok(parsed) => {
            listed("warning", &parsed.warnings);
            Ok(Some(parsed))
        }
        Err(faults) if common.json => {
            say!("{}", json!({ "valid": false, "faults": faults, "warnings": [] }));
            Ok(None)
        }
        Err(faults) => {
            faults.iter().for_each(|fault| say!("{}: {fault}", file.display()));
            Ok(None)
        }
    }
}

/// Adds and reports the warnings that only the store can give: what the file would do to messages and deliveries.
pub async fn warn_of_consequences(file: &Path, parsed: &mut Parsed, store: &Store) -> StoreResult<()> {
    // A revision that no longer loads must not stop the one that mends it.
    let current = store.current_directory().await.unwrap_or_default();
    let added = current.names_added_by(&parsed.directory);
    // The read runs on another thread, so the new directory is lent to it and taken back afterwards.
    let new = Arc::new(std::mem::take(&mut parsed.directory));
    let reader = Reader::of_operator(store, Arc::new(current));
    let causes = reader.warnings_of(Arc::clone(&new), added).await?;
    parsed.directory = Arc::into_inner(new).ok_or_else(|| StoreError::internal("the directory is still in use"))?;
    for cause in causes {
        eprintln!("warning: {}: {cause}", file.display());
        parsed.warnings.push(Fault { line: None, cause });
    }
    Ok(())
}

async fn check(file: &Path, common: &Common) -> anyhow::Result<Exit> {
    let config = common.config_or_default()?;
    let Some(mut parsed) = parse(file, &config, common)? else {
        return Ok(Exit::Refused);
    };
    let summary = parsed.directory.summary();
    // A file can be checked where there is no store, or none within reach.
    let is_absent = matches!(&config.store.url, StoreUrl::Sqlite(path) if !path.exists());
    if !is_absent {
        let compared = async {
            let store = Store::open(&config.store, Clock::system(), Purpose::Inspect)?;
            warn_of_consequences(file, &mut parsed, &store).await
        };
        if let Err(error) = compared.await {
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

async fn apply(file: &Path, force: bool, common: &Common) -> anyhow::Result<Exit> {
    let config = Config::load(&common.config)?;
    let Some(mut parsed) = parse(file, &config, common)? else {
        return Ok(Exit::Refused);
    };
    let summary = parsed.directory.summary();
    // A failed `export > FILE` or `import > FILE` leaves an empty file, which may only be the first revision.
    let is_blank = parsed.directory.to_toml().is_empty() && parsed.based_on.is_none();
    let based_on = if is_blank { Some(0) } else { parsed.based_on }.filter(|_| !force);
    let store = Store::open(&config.store, Clock::system(), Purpose::Create)?;
    warn_of_consequences(file, &mut parsed, &store).await?;
    let (revision, cause) = match store.apply_directory(parsed.directory, based_on, author()).await? {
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
    match &cause {
        _ if common.json => {
            let (applied, faults) = (cause.is_none(), cause.as_slice());
            say!(
                "{}",
                json!({ "applied": applied, "revision": revision, "faults": faults, "warnings": parsed.warnings })
            );
        }
        Some(fault) => say!("{}: {fault}", file.display()),
        None => say!("applied as revision {revision}: {summary}"),
    }
    Ok(if cause.is_none() { Exit::Fine } else { Exit::Refused })
}

async fn export(number: Option<u64>, common: &Common) -> anyhow::Result<Exit> {
    let store = common.existing_store()?;
    let current = store.current_revision().await?;
    let revision = store.revision(number.unwrap_or(current)).await?;
    let revision = revision.with_context(|| format!("there is no such revision; the store has {current}"))?;
    let (number, author, at) = (revision.number, &revision.author, revision.applied_at);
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
