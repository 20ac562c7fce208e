//! The flags of the commands that call a hub.

use std::path::PathBuf;

use url::Url;

use crate::harness::{Client, Login, Tokens};

#[derive(clap::Args)]
pub struct Remote {
    /// The hub, such as http://127.0.0.1:8080
    #[arg(long, value_name = "BASE", value_parser = base_url)]
    url: Option<Url>,
    /// The caller's token
    #[arg(long, env = "FAIRWAY_TOKEN", hide_env_values = true, value_name = "T")]
    token: Option<String>,
    /// A file of HOLDER = "token" lines; each message goes with its dispatcher's
    #[arg(long, value_name = "FILE", requires = "url")]
    tokens: Option<PathBuf>,
    /// The caller's client certificate
    #[arg(long, value_name = "FILE", requires_all = ["key", "url"])]
    cert: Option<PathBuf>,
    /// The key of --cert
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// A root to trust beside the system's
    #[arg(long, value_name = "FILE", requires = "url")]
    ca: Option<PathBuf>,
}

pub fn base_url(text: &str) -> Result<Url, &'static str> {
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        _ => Err("write it like http://127.0.0.1:8080 or https://hub.example"),
    }
}

impl Remote {
    pub fn required_client(&self) -> anyhow::Result<Client> {
        self.client()?
            .ok_or_else(|| anyhow::anyhow!("name the hub with --url BASE"))
    }

    /// Returns `None` if `--url` was not given.
    pub fn client(&self) -> anyhow::Result<Option<Client>> {
        let identity = self.cert.clone().zip(self.key.clone());
        let tokens = match &self.tokens {
            Some(file) => Tokens::load(file)?,
            None => Tokens::default(),
        };
        let login = Login {
            token: self.token.clone(),
            tokens,
            identity,
            ca: self.ca.clone(),
        };
        match &self.url {
            Some(url) => Ok(Some(Client::new(url.as_str(), login)?)),
            None => Ok(None),
        }
    }
}
