//! Finds the passphrase of a file.
//!
//! The sources belong to the process, as its environment and its terminal do. Every passphrase that was given is
//! tried, so keys with different ones can be used side by side.

use std::fs::File;
use std::io::{IsTerminal, Read, stderr, stdin};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, bail};

use super::locked::Failure;
use crate::model::decode_text;

const VARIABLE: &str = "FAIRWAY_KEY_PASSPHRASE";
/// Only the first line of a file counts, so no more than this is read.
const LONGEST_FILE: u64 = 4096;

pub struct PassphraseSources {
    /// The file of `--passphrase-file`.
    pub file: Option<PathBuf>,
    /// Gives the configuration's files. It is called only if they are needed, since many commands read no
    /// configuration.
    pub configured: Box<dyn Fn() -> anyhow::Result<Vec<PathBuf>> + Send>,
}

struct Passphrases {
    sources: Option<PassphraseSources>,
    /// Those that have opened a file. A prompt or a pipe gives a passphrase only once, and a reload needs it again.
    proven: Vec<String>,
    may_prompt: bool,
}

static PASSPHRASES: Mutex<Passphrases> = Mutex::new(Passphrases {
    sources: None,
    proven: Vec::new(),
    may_prompt: false,
});

fn passphrases() -> MutexGuard<'static, Passphrases> {
    PASSPHRASES.lock().unwrap_or_else(PoisonError::into_inner)
}

impl PassphraseSources {
    pub fn install(self) {
        let mut passphrases = passphrases();
        passphrases.sources = Some(self);
        passphrases.may_prompt = stdin().is_terminal() || stderr().is_terminal();
    }
}

/// A running hub must not wait for somebody to type.
pub fn stop_prompting() {
    passphrases().may_prompt = false;
}

/// Tries `open` with one passphrase after another.
pub fn unlock<T>(path: &Path, open: impl Fn(&str) -> Result<T, Failure>) -> anyhow::Result<T> {
    let attempt = |passphrase: &str| match open(passphrase) {
        Ok(opened) => Ok(Some(opened)),
        Err(Failure::WrongPassphrase) => Ok(None),
        Err(Failure::Unusable(cause)) => Err(anyhow::Error::msg(cause)),
    };
    let mut passphrases = passphrases();
    for passphrase in &passphrases.proven {
        if let Some(opened) = attempt(passphrase)? {
            return Ok(opened);
        }
    }
    let (passphrase, opened) = passphrases.find_new(path, attempt)?;
    passphrases.proven.push(passphrase);
    Ok(opened)
}

impl Passphrases {
    fn find_new<T>(
        &self,
        path: &Path,
        attempt: impl Fn(&str) -> anyhow::Result<Option<T>>,
    ) -> anyhow::Result<(String, T)> {
        let mut wrong = Vec::new();
        // The configuration is read last, so that a fault in it stops no command that does not need it.
        for source in [Self::given_to_command, Self::configured] {
            for (origin, passphrase) in source(self)? {
                // On Windows, `echo secret > file` also writes the space before the `>`.
                let mut spellings = vec![passphrase.as_str(), passphrase.trim_end()];
                spellings.dedup();
                for spelling in spellings {
                    if let Some(opened) = attempt(spelling)? {
                        return Ok((spelling.to_owned(), opened));
                    }
                }
                wrong.push(origin);
            }
        }
        // A PKCS #12 store that was exported without a passphrase is encrypted with the empty one.
        if let Some(opened) = attempt("")? {
            return Ok((String::new(), opened));
        }
        if !wrong.is_empty() {
            bail!("wrong passphrase: the one from {} does not open it", wrong.join(" or "));
        }
        let Some(typed) = self.prompt(path) else {
            bail!(
                "it needs a passphrase; give it in {VARIABLE}, with --passphrase-file FILE, \
                 or as passphrase_file in the configuration"
            );
        };
        let opened = attempt(&typed)?.context("wrong passphrase: the one that was typed does not open it")?;
        Ok((typed, opened))
    }

    /// Gives each passphrase behind the name of its origin.
    fn given_to_command(&self) -> anyhow::Result<Vec<(String, String)>> {
        let mut given = Vec::new();
        if let Some(file) = self.sources.as_ref().and_then(|sources| sources.file.as_ref()) {
            given.push(from_file(file)?);
        }
        if let Some(passphrase) = std::env::var(VARIABLE).ok().filter(|value| !value.is_empty()) {
            given.push((VARIABLE.to_owned(), passphrase));
        }
        Ok(given)
    }

    fn configured(&self) -> anyhow::Result<Vec<(String, String)>> {
        let Some(sources) = &self.sources else {
            return Ok(Vec::new());
        };
        (sources.configured)()?.iter().map(|file| from_file(file)).collect()
    }

    fn prompt(&self, path: &Path) -> Option<String> {
        if !self.may_prompt {
            return None;
        }
        rpassword::prompt_password(format!("Passphrase for {}: ", path.display())).ok()
    }
}

fn from_file(path: &Path) -> anyhow::Result<(String, String)> {
    let cannot_read = || format!("cannot read the passphrase in {}", path.display());
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(LONGEST_FILE).read_to_end(&mut bytes));
    read.with_context(cannot_read)?;
    let text = decode_text(&bytes).map_err(anyhow::Error::msg);
    let text = text.with_context(cannot_read)?;
    let first_line = text.lines().next().unwrap_or_default();
    Ok((path.display().to_string(), first_line.to_owned()))
}
