//! The tokens of several callers, as `init` writes them.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::anyhow;

use crate::config::document::syntax_hint;
use crate::config::read_text;
use crate::model::Dn;

#[derive(Clone, Default)]
pub struct Tokens(BTreeMap<String, CallerToken>);

#[derive(Clone)]
struct CallerToken {
    /// The caller's id or DN, as the file spells it.
    caller: String,
    token: String,
}

/// Normalises a caller's name, so that ids and DNs match as they do in the directory.
pub(super) fn lookup_key(caller: &str) -> String {
    match Dn::parse(caller) {
        Ok(dn) => dn.key().to_owned(),
        Err(_) => caller.trim().to_uppercase(),
    }
}

/// Describes a syntax error without the parser's own message, which would quote the line and with it a token.
fn syntax_error(path: &Path, text: &str, error: &toml::de::Error) -> anyhow::Error {
    let offset = error.span().map_or(0, |span| span.start);
    let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
    let hint = text.lines().nth(line - 1).and_then(syntax_hint);
    let cause = hint.unwrap_or("write each holder once, as HOLDER = \"token\", with a DN in quotes too");
    anyhow!("{}, line {line}: {cause}", path.display())
}

impl Tokens {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let text = read_text(path)?;
        let read: BTreeMap<String, String> =
            toml::from_str(&text).map_err(|error| syntax_error(path, &text, &error))?;
        anyhow::ensure!(
            !read.is_empty(),
            "{} holds no token; write HOLDER = \"token\" lines",
            path.display()
        );
        let mut tokens = Self::default();
        for (caller, token) in read {
            tokens.insert(caller, token);
        }
        Ok(tokens)
    }

    pub fn insert(&mut self, caller: String, token: String) {
        self.0.insert(lookup_key(&caller), CallerToken { caller, token });
    }

    pub fn of(&self, caller: &str) -> Option<&str> {
        self.0.get(&lookup_key(caller)).map(|entry| &*entry.token)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Lists the callers in the order of their names.
    pub fn callers(&self) -> impl Iterator<Item = &str> {
        self.0.values().map(|entry| &*entry.caller)
    }

    /// The technical address, if there is exactly one.
    pub fn only_dn(&self) -> Option<&str> {
        let mut dns = self.callers().filter(|caller| Dn::parse(caller).is_ok());
        let first = dns.next()?;
        match dns.next() {
            None => Some(first),
            Some(_) => None,
        }
    }
}
