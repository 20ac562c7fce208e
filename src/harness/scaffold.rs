//! A first configuration, directory and samples, for `init` and the demo.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, anyhow, bail};

use crate::config::Config;
use crate::directory::{Credential, Directory, new_token};
use crate::engine::load_context;
use crate::model::Clock;
use crate::store::{IfAbsent, Store};

pub const NOTIFICATION: &str = "samples/1-port-notification.xml";
pub const HAZMAT_NOTIFICATION: &str = "samples/2-hazmat-notification.xml";
pub const HAZMAT_REQUEST: &str = "samples/3-hazmat-request.xml";

/// In each, `{name}` stands for a value of the plan or for a holder's credential.
const TEMPLATES: [(&str, &str); 5] = [
    ("fairway.toml", include_str!("../../data/start/fairway.toml")),
    ("directory.toml", include_str!("../../data/start/directory.toml")),
    (NOTIFICATION, include_str!("../../data/start/samples/1-port-notification.xml")),
    (HAZMAT_NOTIFICATION, include_str!("../../data/start/samples/2-hazmat-notification.xml")),
    (HAZMAT_REQUEST, include_str!("../../data/start/samples/3-hazmat-request.xml")),
];

const HOLDERS: [&str; 6] = ["NCAESMAD1", "PORESBCN01", "CSTESTR02", "NCADEBON1", "PORDEHAM01", "operator"];

pub struct Plan<'a> {
    pub listen: &'a str,
    /// Where each Member State takes posts.
    pub spain: &'a str,
    pub germany: &'a str,
}

pub struct Made {
    pub folder: PathBuf,
    pub config: Config,
    pub tokens: BTreeMap<&'static str, String>,
}

struct File {
    name: &'static str,
    content: String,
    is_secret: bool,
}

/// Writes nothing if any of its files exists.
pub async fn make(folder: &Path, plan: &Plan<'_>, author: String) -> anyhow::Result<Made> {
    let folder = std::path::absolute(folder)?;
    let tokens: BTreeMap<_, _> = HOLDERS.into_iter().map(|holder| (holder, new_token())).collect();
    let mut values =
        vec![("listen", plan.listen.into()), ("spain", plan.spain.into()), ("germany", plan.germany.into())];
    values.push(("now", Clock::system().now().format("%FT%T").to_string()));
    values.extend(tokens.iter().map(|(holder, token)| (*holder, Credential::of_token(token).to_string())));
    let fill = |text: &str| {
        values.iter().fold(text.to_owned(), |text, (name, value)| text.replace(&format!("{{{name}}}"), value))
    };

    let mut files = Vec::from(TEMPLATES.map(|(name, text)| File { name, content: fill(text), is_secret: false }));
    files.push(File { name: "tokens.toml", content: toml::to_string(&tokens)?, is_secret: true });
    let names = files.iter().map(|file| file.name).chain(["hub.db"]);
    if let Some(taken) = names.map(|name| folder.join(name)).find(|path| path.symlink_metadata().is_ok()) {
        bail!("{} exists, and init never overwrites; name an empty folder", taken.display());
    }
    for file in &files {
        let path = folder.join(file.name);
        write_new(&path, file).with_context(|| format!("cannot write {}", path.display()))?;
    }

    let mut config = Config::load(&folder.join("fairway.toml"))?;
    // An override in the environment may name a store that is in use.
    config.store.url = crate::config::StoreUrl::Sqlite(folder.join("hub.db"));
    let parsed = Directory::parse(&crate::config::read_text(&folder.join("directory.toml"))?, &load_context(&config)?);
    let content = parsed.map_err(|faults| anyhow!("the built-in directory is faulty: {faults:?}"))?.directory.to_toml();
    let store = Store::open(&config.store.url, Clock::system(), IfAbsent::Create)?;
    store.write(move |tx| tx.add_revision(None, &author, &content).map(drop)).await?;
    Ok(Made { folder, config, tokens })
}

fn write_new(path: &Path, file: &File) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if file.is_secret { 0o600 } else { 0o644 });
    options.write(true).create_new(true).open(path)?.write_all(file.content.as_bytes())
}

impl Made {
    /// The command that posts the first sample.
    pub fn curl(&self, url: &str, token: &str) -> String {
        let sample = quoted(&self.folder.join(NOTIFICATION));
        format!("curl -i -H \"Authorization: Bearer {token}\" --data-binary @{sample} {url}/ssn")
    }
}

/// A path as a shell reads it.
pub fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
    if plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
