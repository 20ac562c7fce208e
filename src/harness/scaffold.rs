//! A first configuration, directory and samples, for `init` and the demo.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, anyhow, bail};

use super::keys::{self, Pair};
use crate::clock::Clock;
use crate::config::{Config, StoreUrl};
use crate::directory::{Credential, Directory, new_token};
use crate::engine::load_context;
use crate::store::{Purpose, Store};

pub const NOTIFICATION: &str = "samples/1-port-notification.xml";
pub const HAZMAT_NOTIFICATION: &str = "samples/2-hazmat-notification.xml";
pub const HAZMAT_REQUEST: &str = "samples/3-hazmat-request.xml";

pub const INSTRUCTION: &str = "samples/sese.023.xml";

pub const NCB: &str = "NCBADEFFXXX";
pub const PARTY: &str = "PTYADEFFXXX";
pub const USER: &str = "A2AUserCollateralManager";
pub const PROVIDER: &str = "cn=UVW,o=Provider B";
pub const APPLICATION: &str = "application";

/// In each, `{name}` stands for a value of the plan or for a holder's credential.
const TEMPLATES: [(&str, &str); 6] = [
    ("fairway.toml", include_str!("../../data/start/fairway.toml")),
    ("directory.toml", include_str!("../../data/start/directory.toml")),
    (
        NOTIFICATION,
        include_str!("../../data/start/samples/1-port-notification.xml"),
    ),
    (
        HAZMAT_NOTIFICATION,
        include_str!("../../data/start/samples/2-hazmat-notification.xml"),
    ),
    (
        HAZMAT_REQUEST,
        include_str!("../../data/start/samples/3-hazmat-request.xml"),
    ),
    (INSTRUCTION, include_str!("../../data/start/samples/sese.023.xml")),
];

const HOLDERS: [&str; 9] = [
    "NCAESMAD1",
    "PORESBCN01",
    "CSTESTR02",
    "NCADEBON1",
    "PORDEHAM01",
    "NCAFIHEL1",
    "operator",
    PROVIDER,
    APPLICATION,
];

pub struct Plan<'a> {
    pub listen: &'a str,
    /// Where each Member State takes posts.
    pub spain: &'a str,
    pub germany: &'a str,
    pub finland: &'a str,
    /// The URLs of the ECMS application and of the bank's provider, or `pull`.
    pub application: &'a str,
    pub provider: &'a str,
}

pub struct Made {
    pub folder: PathBuf,
    pub config: Config,
    pub tokens: BTreeMap<&'static str, String>,
}

struct File {
    name: String,
    content: String,
    is_secret: bool,
}

/// Writes nothing if any of its files exists.
pub async fn make(folder: &Path, plan: &Plan<'_>, store: Option<StoreUrl>, author: String) -> anyhow::Result<Made> {
    let folder = std::path::absolute(folder)?;
    let tokens: BTreeMap<_, _> = HOLDERS.into_iter().map(|holder| (holder, new_token())).collect();
    let mut values = vec![("listen", plan.listen.into()), ("spain", plan.spain.into())];
    values.extend([("germany", plan.germany.into()), ("finland", plan.finland.into())]);
    let now = Clock::system().now();
    values.extend([
        ("application_url", plan.application.into()),
        ("provider_url", plan.provider.into()),
    ]);
    values.extend([
        ("now", now.format("%FT%T").to_string()),
        ("today", now.format("%F").to_string()),
    ]);
    values.extend(
        tokens
            .iter()
            .map(|(holder, token)| (*holder, Credential::of_token(token).to_string())),
    );
    let fill = |text: &str| {
        values.iter().fold(text.to_owned(), |text, (name, value)| {
            text.replace(&format!("{{{name}}}"), value)
        })
    };

    let mut files = Vec::from(TEMPLATES.map(|(name, text)| File {
        name: name.into(),
        content: fill(text),
        is_secret: false,
    }));
    files.push(File {
        name: "tokens.toml".into(),
        content: toml::to_string(&tokens)?,
        is_secret: true,
    });
    for Pair { name, certificate, key } in keys::make(now)? {
        files.push(File {
            name: format!("keys/{name}.pem"),
            content: certificate,
            is_secret: false,
        });
        files.push(File {
            name: format!("keys/{name}.key"),
            content: key,
            is_secret: true,
        });
    }
    let names = files.iter().map(|file| &*file.name).chain(["hub.db"]);
    if let Some(taken) = names
        .map(|name| folder.join(name))
        .find(|path| path.symlink_metadata().is_ok())
    {
        bail!(
            "{} exists, and init never overwrites; name an empty folder",
            taken.display()
        );
    }
    for file in &files {
        let path = folder.join(&file.name);
        write_new(&path, file).with_context(|| format!("cannot write {}", path.display()))?;
    }

    let mut config = Config::load(&folder.join("fairway.toml"))?;
    // An override in the environment may name a store that is in use.
    config.store.url = store.unwrap_or_else(|| StoreUrl::Sqlite(folder.join("hub.db")));
    let store = Store::open(&config.store, Clock::system(), Purpose::Create)?;
    if store.current_revision().await? > 0 {
        bail!(
            "the store {} is in use already; name an empty database",
            config.store.url
        );
    }
    let made = Made { folder, config, tokens };
    made.apply_directory(&store, author).await?;
    store.seal().await?;
    Ok(made)
}

fn write_new(path: &Path, file: &File) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if file.is_secret { 0o600 } else { 0o644 });
    options
        .write(true)
        .create_new(true)
        .open(path)?
        .write_all(file.content.as_bytes())
}

impl Made {
    pub async fn apply_directory(&self, store: &Store, author: String) -> anyhow::Result<()> {
        let text = crate::config::read_text(&self.folder.join("directory.toml"))?;
        let parsed = Directory::parse(&text, &load_context(&self.config)?);
        let directory = parsed
            .map_err(|faults| anyhow!("the built-in directory is faulty: {faults:?}"))?
            .directory;
        store.apply_directory(directory, None, author).await?;
        Ok(())
    }
}
