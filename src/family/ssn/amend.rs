//! Changes a message's header for a test run, and leaves the rest of it as it is.

use super::claims::message_in;
use crate::model::Raw;
use crate::xml::{self, Limits, Tree, as_utf8_document};

/// Sets attributes of the header. A message without a readable header stays as it is, for the hub to refuse.
pub fn amend_header(raw: Raw, values: &[(&str, &str)]) -> Raw {
    if values.is_empty() {
        return raw;
    }
    with_header_attributes(&raw, values).unwrap_or(raw)
}

fn with_header_attributes(raw: &Raw, values: &[(&str, &str)]) -> Option<Raw> {
    let text = xml::decode(&raw.bytes, raw.charset.as_deref()).ok()?;
    let tree = Tree::parse(&text, Limits::NONE).ok()?;
    let message = message_in(tree.root().ok()?).ok()?;
    let header = message.child("Header")?;
    let before = &text[..header.range().start];
    let after = &text[header.range().end..];
    let amended = [before, &header.with_attributes(values), after].concat();
    Some(Raw::of(as_utf8_document(&amended)))
}

/// Reads the flag `--test-id`. A blank one would count as none, and so as live traffic.
pub fn parse_test_id(text: &str) -> Result<String, &'static str> {
    let fits = !text.trim().is_empty() && text.chars().count() <= 8 && text.chars().all(crate::model::is_printable);
    if !fits {
        return Err("a TestId has 1 to 8 characters");
    }
    Ok(text.to_owned())
}
