//! The journal as JSON Lines, Fairway's own format: each message, after the directory that judged it.

use std::io::Write;

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use crate::model::{Entry, Item, Principal, Raw};
use crate::store::{Filter, Store};

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Line {
    /// In force for the messages that follow it.
    Directory {
        revision: u64,
        toml: String,
    },
    Message(Box<Recorded>),
}

#[derive(Serialize, Deserialize)]
pub struct Recorded {
    #[serde(flatten)]
    pub item: Item,
    /// Who posted it, by id or DN.
    pub caller: Option<String>,
    /// What kind of holder that is.
    pub caller_kind: Option<String>,
    /// Where it was posted. None if it cannot be posted again.
    pub route: Option<String>,
    pub cut_short: bool,
    charset: Option<String>,
    /// Its bytes, if they are UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    body: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    body_base64: Option<String>,
}

impl Recorded {
    fn of(
        Entry {
            item,
            viewers,
            route,
            raw,
            ..
        }: Entry,
    ) -> Self {
        let (caller, caller_kind) = viewers
            .caller
            .map(|it| (it.key().to_owned(), it.kind().to_owned()))
            .unzip();
        let body = str::from_utf8(&raw.bytes).ok().map(str::to_owned);
        let body_base64 = body.is_none().then(|| BASE64_STANDARD.encode(&raw.bytes));
        Self {
            item,
            caller,
            caller_kind,
            route,
            cut_short: raw.cut_short,
            charset: raw.charset,
            body,
            body_base64,
        }
    }

    pub fn principal(&self) -> Option<Principal> {
        Some(Principal::new(self.caller_kind.as_deref()?, self.caller.as_deref()?))
    }

    pub fn take_raw(&mut self) -> anyhow::Result<Raw> {
        let bytes = match (self.body.take(), self.body_base64.take()) {
            (Some(text), _) => text.into_bytes(),
            (None, encoded) => BASE64_STANDARD
                .decode(encoded.context("it has no body")?)
                .context("its body is not base64")?,
        };
        Ok(Raw {
            bytes: bytes.into(),
            charset: self.charset.take(),
            cut_short: self.cut_short,
        })
    }
}

/// Gives the number of messages.
pub async fn export(store: &Store, filter: Filter, out: &mut impl Write) -> anyhow::Result<usize> {
    let (mut journal, mut in_force, mut count) = (store.scan(filter), None, 0);
    while let Some(entry) = journal.next().await? {
        let revision = entry.item.directory_revision;
        if in_force.replace(revision) != Some(revision) {
            let toml = store.directory_at(revision).await?.to_toml_without_credentials();
            write_line(out, &Line::Directory { revision, toml })?;
        }
        write_line(out, &Line::Message(Box::new(Recorded::of(entry))))?;
        count += 1;
    }
    out.flush()?;
    Ok(count)
}

/// In ASCII alone, so that an editor or a shell that saves it in another encoding changes no message.
fn write_line(out: &mut impl Write, line: &Line) -> std::io::Result<()> {
    let json = serde_json::to_string(line)?;
    let mut rest = json.as_str();
    while let Some((at, c)) = rest.char_indices().find(|(_, c)| !c.is_ascii()) {
        out.write_all(&rest.as_bytes()[..at])?;
        c.encode_utf16(&mut [0; 2])
            .iter()
            .try_for_each(|unit| write!(out, "\\u{unit:04x}"))?;
        rest = &rest[at + c.len_utf8()..];
    }
    writeln!(out, "{rest}")
}
