//! `[console]` and `[console.oidc]`: how people sign in.

use std::path::{Path, PathBuf};
use std::time::Duration;

use url::{Host, Url};

use super::document::{Table, Value};
use super::values::{duration, path};

#[derive(Clone, Debug, PartialEq)]
pub struct Console {
    pub passwords: bool,
    /// A session ends after this time without use.
    pub idle: Duration,
    pub oidc: Option<Oidc>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Oidc {
    pub issuer: String,
    pub client_id: String,
    /// None for a public client, which proves itself by PKCE alone.
    pub client_secret_file: Option<PathBuf>,
    /// Roots for the provider's certificate, beside the system's.
    pub ca: Option<PathBuf>,
    /// Whom a person is to ask if the directory does not know them.
    pub contact: Option<String>,
}

impl Default for Console {
    fn default() -> Self {
        Self {
            passwords: true,
            idle: Duration::from_secs(3600),
            oidc: None,
        }
    }
}

impl Console {
    pub(super) fn read(table: &mut Table, folder: &Path) -> Self {
        let default = Self::default();
        Self {
            passwords: table.get("passwords", Value::flag).unwrap_or(default.passwords),
            idle: table.get("idle", duration).unwrap_or(default.idle),
            oidc: table
                .get("oidc", |value| value.table(|table| Oidc::read(table, folder)))
                .flatten(),
        }
    }
}

impl Oidc {
    /// Returns `None` only after it has recorded a fault in the document.
    fn read(table: &mut Table, folder: &Path) -> Option<Self> {
        table.require(&["issuer", "client_id"]);
        let issuer = table.get("issuer", issuer);
        let client_id = table.get("client_id", some_text);
        let client_secret_file = table.get("client_secret_file", |value| path(value, folder));
        let ca = table.get("ca", |value| path(value, folder));
        let contact = table.get("contact", some_text);
        Some(Self {
            issuer: issuer?,
            client_id: client_id?,
            client_secret_file,
            ca,
            contact,
        })
    }

    pub fn is_on_loopback(&self) -> bool {
        Url::parse(&self.issuer).is_ok_and(|url| is_loopback(&url))
    }

    /// Whether the hub may use this address of the provider's. Plain HTTP must never leave the machine.
    pub fn allows(&self, url: &Url) -> bool {
        is_protected(url) && (url.scheme() == "https" || self.is_on_loopback())
    }
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        Some(Host::Domain(name)) => name == "localhost",
        None => false,
    }
}

fn is_protected(url: &Url) -> bool {
    url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url))
}

fn some_text(value: &Value) -> Result<String, String> {
    match value.text()?.trim() {
        "" => Err("is empty".into()),
        text => Ok(text.to_owned()),
    }
}

fn issuer(value: &Value) -> Result<String, String> {
    let text = some_text(value)?;
    let Ok(url) = Url::parse(&text) else {
        return Err(format!(
            r#"is {text:?}; it must be an address like "https://login.example""#
        ));
    };
    if !url.username().is_empty() || url.password().is_some() {
        return Err("holds a user or a password; leave them out".into());
    }
    if !is_protected(&url) {
        return Err(format!(
            "is {text:?}; it must begin with https://, or with http:// on loopback"
        ));
    }
    if url.query().is_some() || url.fragment().is_some() || url.path().contains("/.well-known/") {
        return Err(format!("is {text:?}; it must end before any /.well-known/, ? or #"));
    }
    Ok(text)
}
