//! Recognises a body that was sent in the wrong way: wrapped, packed, or under the wrong encoding.

use std::borrow::Cow;

use encoding_rs::Encoding;
use memchr::memmem;

use super::NotXml;
use crate::model::{Raw, cut};

impl NotXml {
    /// Says what the body is instead, if it is something that people often post in place of XML.
    pub(crate) fn naming_what_it_is(self, body: &[u8]) -> Self {
        let start = body[..body.len().min(1024)].trim_ascii();
        let has = |sign: &str| memmem::find(start, sign.as_bytes()).is_some();
        let is_word = start.iter().all(u8::is_ascii_graphic);
        let what = match start {
            [b'<', ..] => return self,
            [b'-', b'-', ..] if has("form-data") => "a multipart form, as curl -F sends",
            [0x1F, 0x8B, ..] | [b'P', b'K', 3, 4, ..] => "compressed",
            [b'{' | b'[' | b'"', ..] => "JSON",
            _ if start.starts_with(b"&lt;") => "XML whose < is escaped as &lt;",
            _ if start.starts_with(b"PD94bWw") => "XML in base64",
            _ if has("%3C") || has("=<") => "a web form",
            _ if is_word && start.ends_with(b".xml") => "the name of a file",
            _ => return self,
        };
        Self {
            line: 1,
            cause: format!(
                "the body is {what}; send the XML file itself as the body, as with curl --data-binary @FILE"
            ),
        }
    }
}

/// Warns if `text`, which is `raw` decoded by its label, has probably got other letters than its sender wrote.
pub(crate) fn doubt_about_encoding(raw: &Raw, text: &str) -> Option<String> {
    let bytes = &raw.bytes[..];
    // Text that is borrowed from the bytes is UTF-8 or ASCII, so nearly every message leaves here.
    let is_unconverted = bytes.as_ptr_range().contains(&text.as_ptr());
    if is_unconverted || bytes.is_ascii() || bytes.contains(&0) {
        return None;
    }
    let (likely, name) = match str::from_utf8(bytes) {
        Ok(as_utf8) => (Cow::Borrowed(as_utf8), "UTF-8"),
        Err(_) => {
            super::decode::declared(bytes)?;
            let charset = Encoding::for_label(raw.charset.as_deref()?.as_bytes())?;
            let as_charset = charset.decode_without_bom_handling_and_without_replacement(bytes)?;
            (as_charset, charset.name())
        }
    };
    let (read, meant) = words(text).zip(words(&likely)).find(|(read, meant)| read != meant)?;
    let label = match super::decode::declared(bytes) {
        Some(label) => format!("the XML declaration says {}", cut(&label, 20)),
        None => format!("the Content-Type says {}", cut(raw.charset.as_deref()?, 20)),
    };
    Some(format!(
        "{label}, but the bytes look like {name}: {:?} was read as {:?}; write encoding=\"{name}\" in the declaration",
        cut(meant, 25),
        cut(read, 25)
    ))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric())
}
