//! `fairway directory import`

use std::path::PathBuf;

use anyhow::{Context as _, bail};
use serde_json::json;

use crate::cli::input::read_input;
use crate::cli::{Common, Exit};
use crate::config::Config;
use crate::directory::changes;
use crate::directory::maritime::import::{ImportError, import};
use crate::engine::load_context;
use crate::model::nearest;

#[derive(clap::Args)]
pub struct Args {
    /// A sheet saved as CSV, whose columns are the keys of [[authority]]; - reads standard input
    file: PathBuf,
    /// The parent of new authorities that name none; a row outside its subtree is a fault
    #[arg(long, value_name = "ID")]
    under: Option<String>,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let name = args.file.display();
    let bytes = read_input(&args.file)?;
    let config = Config::load(&common.config)?;
    let store = common.existing_store()?;
    let current = store.current_directory().await?;
    let find = |id: &str| {
        current.authority(id).map(AsRef::as_ref).with_context(|| {
            let near = nearest(id, current.authorities().map(|authority| authority.id.as_str()));
            let hint = near.map(|id| format!("; did you mean {id}?")).unwrap_or_default();
            format!("--under: the directory has no authority {id:?}{hint}")
        })
    };
    let under = args.under.as_deref().map(find).transpose()?;
    // Standard output is the new file, so whatever is for people goes to standard error.
    match import(&current, &bytes, under, &load_context(&config)?) {
        Ok(imported) => {
            let changes = changes(&current, &imported.directory);
            let warnings = imported.warnings;
            let toml = imported.toml;
            if common.json {
                say!(
                    "{}",
                    json!({ "valid": true, "faults": [], "warnings": warnings, "changes": changes, "toml": toml })
                );
            } else {
                for warning in &warnings {
                    eprintln!("warning: {name}: {warning}");
                }
                say!("{}", toml.trim_end());
                eprintln!(
                    "authorities added or changed: {}; `directory apply` makes it so",
                    changes.len()
                );
            }
            Ok(Exit::Fine)
        }
        Err(ImportError::Unreadable(cause)) => bail!("cannot read {name}: {cause}"),
        Err(ImportError::Faults(faults)) => {
            if common.json {
                say!("{}", json!({ "valid": false, "faults": faults, "warnings": [] }));
            } else {
                for fault in &faults {
                    eprintln!("{name}: {fault}");
                }
            }
            Ok(Exit::Refused)
        }
    }
}
