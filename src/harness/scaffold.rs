//! A first configuration, directory and samples, for `init` and the demo.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, anyhow, bail};
use chrono::TimeDelta;

use super::keys::{self, Pair};
use crate::clock::Clock;
use crate::config::{Config, StoreUrl};
use crate::directory::{Credential, Directory, new_token};
use crate::engine::load_context;
use crate::store::{Purpose, Store};

pub const NOTIFICATION: &str = "samples/1-port-notification.xml";
pub const HAZMAT_NOTIFICATION: &str = "samples/2-hazmat-notification.xml";
pub const HAZMAT_REQUEST: &str = "samples/3-hazmat-request.xml";
pub const CALL_NOTIFICATION: &str = "samples/4-portplus-notification.xml";
pub const CALL_REQUEST: &str = "samples/5-shipcall-request.xml";

pub const INSTRUCTION: &str = "samples/sese.023.xml";

const EVIDENCE_KEY: &str = "keys/evidence.key";

pub const NCB: &str = "NCBADEFFXXX";
pub const PARTY: &str = "PTYADEFFXXX";
pub const USER: &str = "A2AUserCollateralManager";
pub const PROVIDER: &str = "cn=UVW,o=Provider B";
pub const APPLICATION: &str = "application";

/// In each template, `{name}` stands for a value of the plan or for a caller's credential.
const TEMPLATES: [(&str, &str); 9] = [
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
    (
        CALL_NOTIFICATION,
        include_str!("../../data/start/samples/4-portplus-notification.xml"),
    ),
    (
        CALL_REQUEST,
        include_str!("../../data/start/samples/5-shipcall-request.xml"),
    ),
    (
        "samples/6-incident-report.xml",
        include_str!("../../data/start/samples/6-incident-report.xml"),
    ),
    (INSTRUCTION, include_str!("../../data/start/samples/sese.023.xml")),
];

/// These are written as they are. Their `{{name}}`s are for the scenario runner.
const SCENARIOS: [(&str, &str); 9] = embedded!(
    "start/scenarios":
    "1-notification.toml",
    "2-dialogue.toml",
    "3-unknown-ship.toml",
    "4-port-call.toml",
    "5-ecms.toml",
    "parts/hamburg-notifies.toml",
    "parts/hazmat-request.xml",
    "parts/port-notification.xml",
    "parts/sese.023.xml",
);

const WITH_LOCATIONS: &str = "[ssn]\nlocations = \"locations.csv\"";
const WITHOUT_LOCATIONS: &str = "# [ssn]\n# locations = \"locations.csv\"";

const CALLERS: [&str; 9] = [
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
    /// The content of a file for `ssn.locations`.
    pub locations: Option<&'a str>,
}

pub struct Scaffold {
    pub folder: PathBuf,
    pub config: Config,
    pub tokens: BTreeMap<&'static str, String>,
}

struct NewFile {
    name: String,
    content: String,
    is_secret: bool,
}

impl NewFile {
    fn public(name: String, content: String) -> Self {
        Self {
            name,
            content,
            is_secret: false,
        }
    }

    fn secret(name: String, content: String) -> Self {
        Self {
            name,
            content,
            is_secret: true,
        }
    }
}

/// Fills the folder and applies the first directory. It writes nothing if any of its files exists already.
pub async fn make(folder: &Path, plan: &Plan<'_>, store: Option<StoreUrl>, author: String) -> anyhow::Result<Scaffold> {
    let folder = std::path::absolute(folder)?;
    let tokens: BTreeMap<_, _> = CALLERS.into_iter().map(|caller| (caller, new_token())).collect();
    let files = new_files(plan, &tokens)?;
    write_all_new(&folder, &files)?;

    let mut config = Config::load(&folder.join("fairway.toml"))?;
    // The loaded URL is replaced, because an environment variable may have pointed it at a store that is in use.
    config.store.url = store.unwrap_or_else(|| StoreUrl::Sqlite(folder.join("hub.db")));
    let store = Store::open(&config.store, Clock::system(), Purpose::Create)?;
    if store.current_revision().await? > 0 {
        bail!(
            "the store {} is in use already; name an empty database",
            config.store.url
        );
    }
    let made = Scaffold { folder, config, tokens };
    made.apply_directory(&store, author).await?;
    store.seal().await?;
    Ok(made)
}

fn new_files(plan: &Plan<'_>, tokens: &BTreeMap<&'static str, String>) -> anyhow::Result<Vec<NewFile>> {
    let now = Clock::system().now();
    let mut values = vec![
        ("listen", plan.listen.to_owned()),
        ("spain", plan.spain.to_owned()),
        ("germany", plan.germany.to_owned()),
        ("finland", plan.finland.to_owned()),
        ("application_url", plan.application.to_owned()),
        ("provider_url", plan.provider.to_owned()),
        ("now", now.format("%FT%T").to_string()),
        ("today", now.format("%F").to_string()),
        ("tomorrow", (now + TimeDelta::days(1)).format("%F").to_string()),
        (
            "ssn",
            plan.locations.map_or(WITHOUT_LOCATIONS, |_| WITH_LOCATIONS).to_owned(),
        ),
    ];
    for (caller, token) in tokens {
        values.push((caller, Credential::of_token(token).to_string()));
    }

    let mut files = Vec::new();
    for (name, template) in TEMPLATES {
        files.push(NewFile::public(name.into(), fill_in(template, &values)));
    }
    for (name, text) in SCENARIOS {
        files.push(NewFile::public(format!("scenarios/{name}"), text.into()));
    }
    if let Some(locations) = plan.locations {
        files.push(NewFile::public("locations.csv".into(), locations.into()));
    }
    files.push(NewFile::secret("tokens.toml".into(), toml::to_string(tokens)?));
    files.push(NewFile::secret(EVIDENCE_KEY.into(), keys::evidence_key()?));
    for Pair { name, certificate, key } in keys::make(now)? {
        files.push(NewFile::public(format!("keys/{name}.pem"), certificate));
        files.push(NewFile::secret(format!("keys/{name}.key"), key));
    }
    Ok(files)
}

fn fill_in(template: &str, values: &[(&str, String)]) -> String {
    let mut text = template.to_owned();
    for (name, value) in values {
        text = text.replace(&format!("{{{name}}}"), value);
    }
    text
}

fn write_all_new(folder: &Path, files: &[NewFile]) -> anyhow::Result<()> {
    let names = files.iter().map(|file| file.name.as_str()).chain(["hub.db"]);
    for name in names {
        let path = folder.join(name);
        if path.symlink_metadata().is_ok() {
            bail!(
                "{} exists, and init never overwrites; name an empty folder",
                path.display()
            );
        }
    }
    for file in files {
        let path = folder.join(&file.name);
        write_new(&path, file).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

/// Writes a new key for checkpoints, which only its owner can read. It overwrites nothing.
pub fn write_new_evidence_key(path: &Path) -> anyhow::Result<()> {
    let file = NewFile::secret(path.display().to_string(), keys::evidence_key()?);
    write_new(path, &file).with_context(|| format!("cannot write {}", file.name))
}

fn write_new(path: &Path, file: &NewFile) -> std::io::Result<()> {
    if let Some(parent) = path.parent() {
        std::fs::create_dir_all(parent)?;
    }
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if file.is_secret { 0o600 } else { 0o644 });
    options
        .write(true)
        .create_new(true)
        .open(path)?
        .write_all(file.content.as_bytes())
}

impl Scaffold {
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
