//! The tokens of several holders, as `init` writes them.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::anyhow;

use crate::config::document::syntax_hint;
use crate::config::read_text;
use crate::model::Dn;

#[derive(Clone, Default)]
pub struct Tokens(BTreeMap<String, Held>);

#[derive(Clone)]
struct Held {
    /// As the file spells it.
    holder: String,
    token: String,
}

/// Ids and DNs match as they do in the directory.
fn folded(holder: &str) -> String {
    Dn::parse(holder).map_or_else(|_| holder.trim().to_uppercase(), |dn| dn.key().to_owned())
}

impl Tokens {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let text = read_text(path)?;
        // The parser's own message would quote the line, and with it a token.
        let read: BTreeMap<String, String> = toml::from_str(&text).map_err(|error| {
            let line = error.span().map_or(1, |span| {
                text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1
            });
            let hint = text.lines().nth(line - 1).and_then(syntax_hint);
            let cause = hint.unwrap_or("write each holder once, as HOLDER = \"token\", with a DN in quotes too");
            anyhow!("{}, line {line}: {cause}", path.display())
        })?;
        anyhow::ensure!(
            !read.is_empty(),
            "{} holds no token; write HOLDER = \"token\" lines",
            path.display()
        );
        Ok(Self(
            read.into_iter()
                .map(|(holder, token)| (folded(&holder), Held { holder, token }))
                .collect(),
        ))
    }

    pub fn of(&self, holder: &str) -> Option<&str> {
        self.0.get(&folded(holder)).map(|held| &*held.token)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// In name order.
    pub fn holders(&self) -> impl Iterator<Item = &str> {
        self.0.values().map(|held| &*held.holder)
    }

    /// The technical address, if there is exactly one.
    pub fn only_dn(&self) -> Option<&str> {
        let mut dns = self.holders().filter(|holder| Dn::parse(holder).is_ok());
        dns.next().filter(|_| dns.next().is_none())
    }
}
