//! `fairway directory import`

use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, anyhow, bail, ensure};
use bytesize::ByteSize;
use serde_json::json;

use crate::cli::input::open_input;
use crate::cli::{Common, Exit};
use crate::config::Config;
use crate::directory::changes;
use crate::directory::maritime::import::{
    CodePage, FileOptions, ImportOptions, SheetText, Unchanged, condensed, import, read_file,
};
use crate::engine::load_context;
use crate::model::nearest;

const LARGEST_FILE: u64 = 32 << 20;
const MOST_UNPACKED: usize = 64 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// An .xlsx, .ods or CSV file, whose columns are the keys of [[authority]]; - reads standard input
    file: PathBuf,
    /// The parent of new authorities that name none; a row outside its subtree is a fault
    #[arg(long, value_name = "ID")]
    under: Option<String>,
    /// The sheet of a workbook; by default the one whose header names the most keys
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The encoding of a CSV file, such as windows-1250; by default it is recognised
    #[arg(long, value_name = "LABEL")]
    encoding: Option<CodePage>,
    /// Give each new authority a token, and write the tokens to this new file
    #[arg(long, value_name = "FILE")]
    new_tokens: Option<PathBuf>,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let name = args.file.display();
    let SheetText { text, mut warnings } = read_sheet(args)?;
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
    let options = ImportOptions {
        under,
        unchanged: Unchanged::Written,
        new_tokens: args.new_tokens.is_some(),
    };
    let mut outcome = import(&current, &text, options, &load_context(&config)?).map_err(condensed);
    if let Ok(imported) = &mut outcome {
        warnings.append(&mut imported.warnings);
    }
    // Standard output is the new file, so whatever is for people goes to standard error.
    if !common.json {
        for warning in &warnings {
            eprintln!("warning: {name}: {warning}");
        }
    }
    let imported = match outcome {
        Ok(imported) => imported,
        Err(faults) if common.json => {
            say!("{}", json!({ "valid": false, "faults": faults, "warnings": warnings }));
            return Ok(Exit::Refused);
        }
        Err(faults) => {
            for fault in &faults {
                eprintln!("{name}: {fault}");
            }
            return Ok(Exit::Refused);
        }
    };
    // The tokens reach the disk first, so that no directory is printed whose tokens nobody has.
    if let Some(path) = &args.new_tokens {
        keep_tokens(path, &imported.tokens)?;
    }
    let changes = changes(&current, &imported.directory);
    let toml = imported.toml;
    if common.json {
        say!(
            "{}",
            json!({ "valid": true, "faults": [], "warnings": warnings, "changes": changes, "toml": toml })
        );
    } else {
        say!("{}", toml.trim_end());
        eprintln!(
            "authorities added or changed: {}; `directory apply` makes it so",
            changes.len()
        );
    }
    Ok(Exit::Fine)
}

fn read_sheet(args: &Args) -> anyhow::Result<SheetText> {
    let cannot_read = || format!("cannot read {}", args.file.display());
    let mut bytes = Vec::new();
    let mut input = open_input(&args.file)?.take(LARGEST_FILE + 1);
    input.read_to_end(&mut bytes).with_context(cannot_read)?;
    ensure!(
        bytes.len() as u64 <= LARGEST_FILE,
        "{}: it is too large: the limit is {}",
        cannot_read(),
        ByteSize(LARGEST_FILE)
    );
    let options = FileOptions {
        encoding: args.encoding,
        sheet: args.sheet.clone(),
        most_unpacked: MOST_UNPACKED,
    };
    read_file(&bytes, &options).map_err(|cause| anyhow!("{}: {cause}", cannot_read()))
}

/// Writes the tokens as `--tokens` reads them.
fn keep_tokens(path: &Path, tokens: &[(String, String)]) -> anyhow::Result<()> {
    let name = path.display();
    if tokens.is_empty() {
        eprintln!("no authority is new, so {name} was not written");
        return Ok(());
    }
    let table: toml::Table = tokens
        .iter()
        .map(|(id, token)| (id.clone(), token.as_str().into()))
        .collect();
    match write_private(path, &table.to_string()) {
        Ok(()) => eprintln!("tokens written to {name}: {}; the hub keeps no copy", tokens.len()),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!("--new-tokens: {name} exists already, and its tokens may be in use; name a new file")
        }
        Err(error) => bail!("--new-tokens: cannot write {name}: {error}"),
    }
    Ok(())
}

/// Makes a file that only its owner can read, whole or not at all. It replaces only an empty one, as `mktemp` leaves.
fn write_private(path: &Path, content: &str) -> std::io::Result<()> {
    let path = std::path::absolute(path)?;
    let folder = path.parent().unwrap_or(&path);
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(content.as_bytes())?;
    file.as_file().sync_all()?;
    if path
        .symlink_metadata()
        .is_ok_and(|found| found.is_file() && found.len() == 0)
    {
        std::fs::remove_file(&path)?;
    }
    file.persist_noclobber(&path)?;
    #[cfg(unix)]
    std::fs::File::open(folder)?.sync_all()?;
    Ok(())
}
