//! `fairway evidence new-key` and `key`, and the keys that the other commands read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use serde_json::json;

use crate::cli::{Common, Exit};
use crate::config::{Config, Evidence, read_text};
use crate::engine::load_checkpoint_signer;
use crate::harness::scaffold::write_new_evidence_key;
use crate::model::evidence::{CheckpointSigner, VerifierKey};

const DEFAULT_FILE: &str = "evidence.key";

#[derive(clap::Args)]
pub struct NewKeyArgs {
    /// The file to write, which must not exist; by default the one that evidence.key names, or else ./evidence.key
    file: Option<PathBuf>,
}

pub fn make(args: &NewKeyArgs, common: &Common) -> anyhow::Result<Exit> {
    let settings = common.config_or_default()?.evidence;
    let file = args.file.as_ref().or(settings.key.as_ref());
    let file = std::path::absolute(file.map_or(Path::new(DEFAULT_FILE), PathBuf::as_path))?;
    ensure!(
        file.symlink_metadata().is_err(),
        "{} exists, and a key is never overwritten; name a new file",
        file.display()
    );
    write_new_evidence_key(&file)?;

    let is_configured = settings.key.as_ref() == Some(&file);
    let signer = signer_of(&Evidence {
        key: Some(file.clone()),
        ..settings
    })?;
    let verifier_key = signer.verifier_key().to_string();
    if common.json {
        say!(
            "{}",
            json!({ "file": file.to_string_lossy(), "verifier_key": verifier_key })
        );
        return Ok(Exit::Fine);
    }
    eprintln!("Wrote the private key to {}.", file.display());
    if !is_configured {
        eprintln!("To sign with it, name it as `key` in the configuration's table [evidence], and restart the hub.");
    }
    eprintln!("Partners need its verifier key:");
    say!("{verifier_key}");
    Ok(Exit::Fine)
}

pub fn print(common: &Common) -> anyhow::Result<Exit> {
    let signer = signer_of(&Config::load(&common.config)?.evidence)?;
    let verifier_key = signer.verifier_key().to_string();
    if common.json {
        say!("{}", json!({ "verifier_key": verifier_key }));
    } else {
        say!("{verifier_key}");
    }
    Ok(Exit::Fine)
}

pub fn signer_of(settings: &Evidence) -> anyhow::Result<Arc<CheckpointSigner>> {
    let signer = load_checkpoint_signer(settings)?;
    signer.context("the configuration has no evidence.key, so nothing is signed; `fairway evidence new-key` makes one")
}

pub fn read_verifier_key(path: &Path) -> anyhow::Result<VerifierKey> {
    let key = read_text(path)?.parse();
    key.map_err(|cause| anyhow!("cannot use {}: {cause}", path.display()))
}
