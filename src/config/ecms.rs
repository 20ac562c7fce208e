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
    pub trust: Vec<PathBuf>,
    pub nsp_trust: Vec<PathBuf>,
    pub crls: Vec<PathBuf>,
    /// `None` is no limit.
    pub max_age: Option<Duration>,
    pub schemas: Option<PathBuf>,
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

    /// `None` only with a fault in the document.
    pub(super) fn read(table: &mut Table, folder: &Path) -> Option<Self> {
        let file = |value: &Value| path(value, folder);
        let files = |value: &Value| value.each(file);
        let some_files = |value: &Value| match value.list(file)? {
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
        let (cert, key, trust) = (
            table.get("cert", file),
            table.get("key", file),
            table.get("trust", some_files),
        );
        let (nsp_trust, crls) = (table.get("nsp_trust", files), table.get("crls", files));
        let max_age = table.get("max_age", duration);
        let (schemas, catalogue) = (table.get("schemas", file), table.get("catalogue", file));
        let application_url = table.get("application_url", |value| Address::parse(&value.text()?));
        let application_credentials = table.get("application_credentials", |value| value.each(credential));
        Some(Self {
            bic: bic?,
            cert: cert?,
            key: key?,
            nsp_trust: nsp_trust.or_else(|| trust.clone())?,
            trust: trust?,
            crls: crls.unwrap_or_default(),
            max_age,
            schemas,
            catalogue,
            application_url: application_url?,
            application_credentials: application_credentials.unwrap_or_default(),
        })
    }
}
