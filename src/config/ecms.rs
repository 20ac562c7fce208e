//! The table `[ecms]`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::document::{Table, Value};
use super::values::{duration, path};
use crate::model::{Address, Bic, Credential};

#[derive(Clone, Debug, PartialEq)]
pub struct Ecms {
    pub bic: Bic,
    pub cert: PathBuf,
    pub key: PathBuf,
    pub passphrase_file: Option<PathBuf>,
    pub trust: Vec<PathBuf>,
    pub nsp_trust: Vec<PathBuf>,
    pub crls: Vec<PathBuf>,
    pub require_fresh_crls: bool,
    /// `None` means that there is no limit.
    pub max_age: Option<Duration>,
    pub schemas: Option<PathBuf>,
    /// Whether an outbound document that breaks its XSD is refused. Otherwise it gets a warning.
    pub validate_outbound: bool,
    pub catalogue: Option<PathBuf>,
    pub application_url: Address,
    pub application_credentials: Vec<Credential>,
}

/// The program to which accepted instructions go.
#[derive(Clone, Debug)]
pub struct Application {
    pub url: Address,
    pub credentials: Vec<Credential>,
}

impl Ecms {
    pub fn application(&self) -> Application {
        Application {
            url: self.application_url.clone(),
            credentials: self.application_credentials.clone(),
        }
    }

    /// Returns `None` only after it has recorded a fault in the document.
    pub(super) fn read(table: &mut Table, folder: &Path) -> Option<Self> {
        let file = |value: &Value| path(value, folder);
        let files = |value: &Value| value.each(file);
        let at_least_one_file = |value: &Value| match value.list(file)? {
            listed if listed.is_empty() => Err("is empty, so no signature could be trusted".into()),
            listed => Ok(listed.into_iter().flatten().collect::<Vec<_>>()),
        };
        let credential = |value: &Value| {
            value
                .text()?
                .parse()
                .map_err(|cause| format!("holds a bad one: {cause}"))
        };

        table.require(&["bic", "cert", "key", "trust", "application_url"]);
        let bic = table.get("bic", |value| value.text()?.trim().parse());
        let cert = table.get("cert", file);
        let key = table.get("key", file);
        let passphrase_file = table.get("passphrase_file", file);
        let trust = table.get("trust", at_least_one_file);
        let nsp_trust = table.get("nsp_trust", files);
        let crls = table.get("crls", files);
        let require_fresh_crls = table.get("require_fresh_crls", Value::flag);
        let max_age = table.get("max_age", duration);
        let schemas = table.get("schemas", file);
        let validate_outbound = table.get("validate_outbound", Value::flag);
        let catalogue = table.get("catalogue", file);
        let application_url = table.get("application_url", |value| Address::parse(&value.text()?));
        let application_credentials = table.get("application_credentials", |value| value.each(credential));
        Some(Self {
            bic: bic?,
            cert: cert?,
            key: key?,
            passphrase_file,
            nsp_trust: nsp_trust.or_else(|| trust.clone())?,
            trust: trust?,
            crls: crls.unwrap_or_default(),
            require_fresh_crls: require_fresh_crls.unwrap_or(false),
            max_age,
            schemas,
            validate_outbound: validate_outbound.unwrap_or(false),
            catalogue,
            application_url: application_url?,
            application_credentials: application_credentials.unwrap_or_default(),
        })
    }
}
