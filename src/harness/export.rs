//! The journal as JSON Lines, Fairway's own format: each message, after the directory that judged it.

use std::io::Write;
use std::net::IpAddr;

use anyhow::Context;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};

use crate::model::{Entry, Item, Principal, Raw};
use crate::store::{Filter, Store};

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Line {
    /// The directory that is in force for the messages that follow it.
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
    /// What kind of caller that is.
    pub caller_kind: Option<String>,
    /// The IP address from which it was posted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    caller_address: Option<IpAddr>,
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
    fn of(entry: Entry) -> Self {
        let Entry {
            item,
            viewers,
            route,
            caller_address,
            raw,
            ..
        } = entry;
        let caller = viewers.caller.as_ref().map(|caller| caller.key().to_owned());
        let caller_kind = viewers.caller.as_ref().map(|caller| caller.kind().to_owned());
        let body = str::from_utf8(&raw.bytes).ok().map(str::to_owned);
        let body_base64 = match body {
            Some(_) => None,
            None => Some(BASE64_STANDARD.encode(&raw.bytes)),
        };
        Self {
            item,
            caller,
            caller_kind,
            caller_address,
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
        let text = self.body.take();
        let encoded = self.body_base64.take();
        let bytes = match text {
            Some(text) => text.into_bytes(),
            None => {
                let encoded = encoded.context("it has no body")?;
                BASE64_STANDARD.decode(encoded).context("its body is not base64")?
            }
        };
        Ok(Raw {
            bytes: bytes.into(),
            charset: self.charset.take(),
            cut_short: self.cut_short,
        })
    }
}

/// Writes the messages that match the filter, and returns how many there were.
pub async fn export(store: &Store, filter: Filter, out: &mut impl Write) -> anyhow::Result<usize> {
    let mut journal = store.scan(filter);
    let mut revision_in_force = None;
    let mut count = 0;
    while let Some(entry) = journal.next().await? {
        let revision = entry.item.directory_revision;
        if revision_in_force != Some(revision) {
            revision_in_force = Some(revision);
            let toml = store.directory_at(revision).await?.to_toml_without_credentials();
            write_line(out, &Line::Directory { revision, toml })?;
        }
        write_line(out, &Line::Message(Box::new(Recorded::of(entry))))?;
        count += 1;
    }
    out.flush()?;
    Ok(count)
}

/// Writes only ASCII, so that an editor or a shell that saves the export in another encoding changes no message.
fn write_line(out: &mut impl Write, line: &Line) -> std::io::Result<()> {
    let json = serde_json::to_string(line)?;
    let mut rest = json.as_str();
    while let Some((at, c)) = rest.char_indices().find(|(_, c)| !c.is_ascii()) {
        out.write_all(&rest.as_bytes()[..at])?;
        for unit in c.encode_utf16(&mut [0; 2]) {
            write!(out, "\\u{unit:04x}")?;
        }
        rest = &rest[at + c.len_utf8()..];
    }
    writeln!(out, "{rest}")
}
