//! `fairway schemas`

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use serde_json::json;

use super::{Common, Exit};
use crate::config::Server;
use crate::engine::load_ssn;
use crate::family::ssn::Service;

#[derive(clap::Args)]
pub struct Args {
    /// The folder to make or fill; files of the same names are replaced
    dir: PathBuf,
}

pub fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let config = common.config_or_default()?;
    let ssn = load_ssn(&config, None)?;
    let contract = ssn.contract();
    let hub = address_of(&config.server);
    let mut files = vec![
        (args.dir.join("hub.wsdl"), contract.wsdl(Service::Hub, &hub, "")),
        (args.dir.join("partner.wsdl"), contract.wsdl(Service::Partner, &hub, "")),
    ];
    for schema in &contract.schemas {
        files.push((args.dir.join(&schema.name), schema.text.clone()));
    }

    for (path, text) in &files {
        ensure!(
            !would_change_an_original(path, text, &contract.originals),
            "{} is a schema of [[ssn.types]], and would be replaced by its published copy; name another folder",
            path.display()
        );
    }
    fs::create_dir_all(&args.dir).with_context(|| format!("cannot make {}", args.dir.display()))?;
    for (path, text) in &files {
        fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }

    let paths: Vec<_> = files.iter().map(|(path, _)| path.to_string_lossy()).collect();
    if common.json {
        say!("{}", json!({ "files": paths, "warnings": contract.warnings }));
        return Ok(Exit::Fine);
    }
    for warning in &contract.warnings {
        eprintln!("warning: {warning}");
    }
    say!("{}", paths.join("\n"));
    Ok(Exit::Fine)
}

fn address_of(server: &Server) -> String {
    match (&server.public_url, &server.tls_cert) {
        (Some(public_url), _) => public_url.to_string(),
        (None, Some(_)) => format!("https://{}", server.listen),
        (None, None) => format!("http://{}", server.listen),
    }
}

fn would_change_an_original(path: &Path, text: &str, originals: &[String]) -> bool {
    let Ok(existing) = path.canonicalize() else {
        return false;
    };
    let is_original = originals
        .iter()
        .any(|original| fs::canonicalize(original).is_ok_and(|original| original == existing));
    is_original && !fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes())
}
