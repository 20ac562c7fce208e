//! Changes a message's header for a test run, and leaves the rest of it as it is.

use super::heading::{child, message_in};
use crate::model::Raw;
use crate::xml::{self, Limits, Tree, as_utf8_document};

/// Sets attributes of the header. A message without a readable header stays as it is, for the hub to refuse.
pub fn amend_header(raw: Raw, values: &[(&str, &str)]) -> Raw {
    let amended = || {
        let text = xml::decode(&raw.bytes, raw.charset.as_deref()).ok()?;
        let tree = Tree::parse(&text, Limits::NONE).ok()?;
        let header = child(message_in(tree.root().ok()?).ok()?, "Header")?;
        let (before, after) = (&text[..header.range().start], &text[header.range().end..]);
        Some(Raw::of(as_utf8_document(
            &[before, &header.with_attributes(values), after].concat(),
        )))
    };
    if values.is_empty() {
        raw
    } else {
        amended().unwrap_or(raw)
    }
}

/// Reads the flag `--test-id`. A blank one would count as none, and so as live traffic.
pub fn parse_test_id(text: &str) -> Result<String, &'static str> {
    let fits = !text.trim().is_empty() && text.chars().count() <= 8 && text.chars().all(crate::model::is_printable);
    fits.then(|| text.to_owned()).ok_or("a TestId has 1 to 8 characters")
}
