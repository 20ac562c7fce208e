//! `fairway evidence watch`

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde_json::json;
use url::Url;

use super::keys::read_verifier_key;
use crate::cli::remote::base_url;
use crate::cli::{Common, Exit};
use crate::harness::{Client, Login, one_line};
use crate::model::decode_text;
use crate::model::evidence::{ConsistencyProof, TreeHead, VerifierKey};

#[derive(clap::Args)]
pub struct Args {
    /// The hub, such as http://127.0.0.1:8080
    #[arg(long, value_name = "BASE", value_parser = base_url)]
    url: Url,
    /// A file with the hub's verifier key, as GET /evidence/key gives it
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// Keeps the last good checkpoint; the first run makes it
    #[arg(long, value_name = "FILE")]
    state: PathBuf,
    /// A root to trust beside the system's
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,
}

/// The sizes of the tree in two checkpoints that agree.
struct Sizes {
    /// The first run has no earlier checkpoint.
    from: Option<u64>,
    to: u64,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let key = read_verifier_key(&args.key)?;
    let kept = read_state(&args.state)?;
    let login = Login {
        ca: args.ca.clone(),
        ..Login::default()
    };
    let client = Client::new(args.url.as_str(), login)?;
    let latest = client.get_text("/evidence/checkpoint").await?;
    let compared = compare(&client, &key, kept.as_deref(), &latest).await?;
    if compared.is_ok() {
        write_state(&args.state, &latest).with_context(|| format!("cannot write {}", args.state.display()))?;
    }
    match &compared {
        Ok(Sizes { from, to }) if common.json => say!("{}", json!({ "valid": true, "from": from, "to": to })),
        Ok(Sizes { from: Some(from), to }) => say!("the tree of {to} leaves extends the kept one of {from}"),
        Ok(Sizes { from: None, to }) => say!("kept a first checkpoint, of {to} leaves"),
        Err(cause) if common.json => say!("{}", json!({ "valid": false, "cause": cause, "checkpoint": latest })),
        Err(cause) => {
            say!("{}", one_line(cause));
            say!("{} is left as it was", args.state.display());
        }
    }
    Ok(Exit::fine_if(compared.is_ok()))
}

/// The inner error says what is wrong with the hub's tree. The outer one says that the hub could not be asked.
async fn compare(
    client: &Client,
    key: &VerifierKey,
    kept: Option<&str>,
    latest: &str,
) -> anyhow::Result<Result<Sizes, String>> {
    let (earlier, later) = match open_both(key, kept, latest) {
        Ok((Some(earlier), later)) => (earlier, later),
        Ok((None, later)) => {
            return Ok(Ok(Sizes {
                from: None,
                to: later.size,
            }));
        }
        Err(cause) => return Ok(Err(cause)),
    };
    let from = earlier.size;
    let to = later.size;
    let extends = if to < from {
        Err(format!("it has {to} leaves, and the kept checkpoint has {from}"))
    } else {
        let proof: ConsistencyProof = client
            .get(&format!("/evidence/consistency?from={from}&to={to}"))
            .await?;
        proof.verify(&earlier, &later)
    };
    Ok(match extends {
        Ok(()) => Ok(Sizes { from: Some(from), to }),
        Err(cause) => Err(format!(
            "the tree has forked, as after a restore or a failover that lost commits: {cause}"
        )),
    })
}

fn open_both(key: &VerifierKey, kept: Option<&str>, latest: &str) -> Result<(Option<TreeHead>, TreeHead), String> {
    const NEW_TREE: &str = "a hub changes its origin when its tree has forked, so ask its operator";
    const NEW_STATE: &str = "a new key or origin needs a new file for --state";
    let later = key
        .open(latest)
        .map_err(|cause| format!("at the hub, {cause}; {NEW_TREE}"))?;
    let earlier = kept.map(|note| key.open(note)).transpose();
    let earlier = earlier.map_err(|cause| format!("in the file of --state, {cause}; {NEW_STATE}"))?;
    Ok((earlier.map(|checkpoint| checkpoint.tree), later.tree))
}

/// An empty file, such as `mktemp` makes, counts as none.
fn read_state(path: &Path) -> anyhow::Result<Option<String>> {
    let bytes = match std::fs::read(path) {
        Ok(bytes) if bytes.is_empty() => return Ok(None),
        Ok(bytes) => bytes,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(error).with_context(|| format!("cannot read {}", path.display())),
    };
    // What is no text is refused like any other damaged checkpoint.
    let text = decode_text(&bytes).unwrap_or_default();
    // An editor or Git may have changed the ends of lines, and the signature fits only those that the hub wrote.
    let lines: Vec<&str> = text.trim().lines().map(str::trim).collect();
    Ok(Some(lines.join("\n") + "\n"))
}

/// Replaces the file in one step, so that a crash leaves the old checkpoint or the new one.
fn write_state(path: &Path, note: &str) -> std::io::Result<()> {
    let path = std::path::absolute(path)?;
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
    file.write_all(note.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    Ok(())
}
