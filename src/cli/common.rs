//! What every command starts from: the global flags, the configuration that they name, and who is calling.

use std::path::{Path, PathBuf};

use crate::clock::Clock;
use crate::config::{Config, PassphraseSources};
use crate::store::{Purpose, Store};

const DEFAULT_CONFIG: &str = "fairway.toml";

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Common {
    /// The configuration file
    #[arg(short, long, global = true, value_name = "FILE", default_value = DEFAULT_CONFIG)]
    pub config: PathBuf,
    /// Report as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// A file with the passphrase of a key; or set FAIRWAY_KEY_PASSPHRASE
    #[arg(long, global = true, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
}

impl Common {
    /// Gives the defaults if `-c` names no other file and `fairway.toml` is absent, for commands that need no hub.
    pub fn config_or_default(&self) -> anyhow::Result<Config> {
        let default_is_absent = self.config == Path::new(DEFAULT_CONFIG) && !self.config.exists();
        if default_is_absent {
            Ok(Config::default())
        } else {
            Config::load(&self.config)
        }
    }

    pub fn passphrase_sources(&self) -> PassphraseSources {
        let common = self.clone();
        PassphraseSources {
            file: self.passphrase_file.clone(),
            configured: Box::new(move || Ok(common.config_or_default()?.passphrase_files())),
        }
    }

    pub fn existing_store(&self) -> anyhow::Result<Store> {
        let config = Config::load(&self.config)?;
        Ok(Store::open(&config.store, Clock::system(), Purpose::Use)?)
    }
}

/// Who runs the command, as the system names them.
pub fn author() -> String {
    ["SUDO_USER", "USER", "USERNAME"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok())
        .unwrap_or("command line".into())
}
