//! `fairway.toml`, the environment variables that override it, and the files that it names.

mod console;
pub mod document;
mod ecms;
mod environment;
mod evidence;
mod files;
mod keys;
mod postgres_url;
mod public_url;
mod retention;
mod sections;
pub mod server_verifier;
mod store_url;
#[cfg(test)]
mod tests;
mod values;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};

pub use console::{Console, Oidc};
use document::{Document, Fault};
pub use ecms::{Application, Ecms};
pub use evidence::Evidence;
pub use files::read_text;
#[cfg(any(fuzzing, test))]
pub use keys::read_any;
pub use keys::{
    PassphraseSources, crypto, read_certificates, read_crls, read_ed25519_key, read_identity, read_key_and_chain,
    stop_prompting,
};
pub use postgres_url::{POSTGRES_PARAMETERS, PostgresUrl};
pub use public_url::PublicUrl;
pub use retention::Retention;
pub use sections::{Delivery, Dispatch, Limits, Server, Ssn, SsnType, Store};
pub use store_url::StoreUrl;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config {
    pub passphrase_file: Option<PathBuf>,
    pub server: Server,
    pub store: Store,
    pub delivery: Delivery,
    pub limits: Limits,
    pub evidence: Evidence,
    pub console: Console,
    pub retention: Retention,
    pub ssn: Ssn,
    /// `None` if the file has no `[ecms]`, which turns the ECMS family off.
    pub ecms: Option<Ecms>,
}

impl Config {
    /// Reads the file and the process's overrides. The error lists every fault; paths come out absolute.
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let name = path.display();
        if matches!(path.try_exists(), Ok(false)) {
            return Err(anyhow!(
                "{name} does not exist; name a configuration with -c, or make one with `fairway init`"
            ));
        }
        let text = read_text(path)?;
        let file = std::path::absolute(path).with_context(|| format!("cannot find the folder of {name}"))?;
        let folder = file.parent().unwrap_or(&file);
        Self::parse(&text, folder, std::env::vars_os()).map_err(|faults| anyhow!(describe_faults(path, &faults)))
    }

    pub fn application(&self) -> Option<Application> {
        self.ecms.as_ref().map(Ecms::application)
    }

    /// The file of roles and privileges that replaces the built-in one.
    pub fn catalogue_file(&self) -> Option<&Path> {
        self.ecms.as_ref()?.catalogue.as_deref()
    }

    /// The keys that name files of certificates, each with its files.
    pub fn certificate_files(&self) -> Vec<(&'static str, &[PathBuf])> {
        let mut files = vec![
            ("server.tls_cert", self.server.tls_cert.as_slice()),
            ("server.client_ca", self.server.client_ca.as_slice()),
            ("server.client_intermediates", &self.server.client_intermediates),
            ("delivery.cert", self.delivery.cert.as_slice()),
            ("delivery.ca", self.delivery.ca.as_slice()),
        ];
        if let Some(ecms) = &self.ecms {
            files.push(("ecms.cert", std::slice::from_ref(&ecms.cert)));
            files.push(("ecms.trust", &ecms.trust));
            files.push(("ecms.nsp_trust", &ecms.nsp_trust));
        }
        files
    }

    /// The `passphrase_file` of each table that names a key, and then that of the top level.
    pub fn passphrase_files(&self) -> Vec<PathBuf> {
        let files = [
            self.server.passphrase_file.as_ref(),
            self.store.passphrase_file.as_ref(),
            self.delivery.passphrase_file.as_ref(),
            self.evidence.passphrase_file.as_ref(),
            self.ecms.as_ref().and_then(|ecms| ecms.passphrase_file.as_ref()),
            self.passphrase_file.as_ref(),
        ];
        files.into_iter().flatten().cloned().collect()
    }

    fn parse(
        text: &str,
        folder: &Path,
        variables: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Result<Self, Vec<Fault>> {
        let mut document = Document::parse(text)?;
        environment::overlay(&mut document, variables);
        let config = document.read(|top| Self {
            passphrase_file: top.get("passphrase_file", |value| values::path(value, folder)),
            server: top
                .get("server", |value| value.table(|table| Server::read(table, folder)))
                .unwrap_or_default(),
            store: top
                .get("store", |value| value.table(|table| Store::read(table, folder)))
                .unwrap_or_else(|| Store::within(folder)),
            delivery: top
                .get("delivery", |value| value.table(|table| Delivery::read(table, folder)))
                .unwrap_or_default(),
            limits: top.get("limits", |value| value.table(Limits::read)).unwrap_or_default(),
            evidence: top
                .get("evidence", |value| value.table(|table| Evidence::read(table, folder)))
                .unwrap_or_default(),
            console: top
                .get("console", |value| value.table(|table| Console::read(table, folder)))
                .unwrap_or_default(),
            retention: top
                .get("retention", |value| value.table(Retention::read))
                .unwrap_or_default(),
            ssn: top
                .get("ssn", |value| value.table(|table| Ssn::read(table, folder)))
                .unwrap_or_default(),
            ecms: top
                .get("ecms", |value| value.table(|table| Ecms::read(table, folder)))
                .flatten(),
        });
        document.conclude(config)
    }
}

/// Writes one fault a line. A fault without a line number comes from an environment variable, so it names no file.
fn describe_faults(path: &Path, faults: &[Fault]) -> String {
    let describe = |fault: &Fault| match fault.line {
        Some(_) => format!("{}, {fault}", path.display()),
        None => fault.to_string(),
    };
    let lines: Vec<_> = faults.iter().map(describe).collect();
    lines.join("\n")
}
