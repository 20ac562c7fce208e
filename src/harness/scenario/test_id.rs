//! Keeps a scenario's SafeSeaNet messages apart from live traffic.

use std::sync::LazyLock;

use regex::Regex;

use super::values::Target;
use crate::family::ssn::{amend_header, message_in};
use crate::model::Raw;
use crate::xml::{Limits, Tree};

static HEADER_TAG: LazyLock<Regex> = LazyLock::new(|| fixed_regex(r"<(?:[\w.-]+:)?Header\b"));
static TEST_ID: LazyLock<Regex> = LazyLock::new(|| fixed_regex(r#"\sTestId\s*=\s*(?:"[^"<]*"|'[^'<]*')"#));

fn fixed_regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is a constant")
}

/// The message with this TestId, in place of any that it had.
pub fn with_test_id(message: &str, test_id: &str) -> String {
    let tree = Tree::parse(message, Limits::NONE);
    let is_readable = tree.is_ok_and(|tree| tree.root().is_ok_and(|root| message_in(root).is_ok()));
    if !is_readable {
        return with_test_id_in_broken(message, test_id);
    }
    let amended = amend_header(Raw::of(message.to_owned()), &[("TestId", test_id)]);
    String::from_utf8_lossy(&amended.bytes).into_owned()
}

/// Edits the text, so that a message that is broken on purpose stays broken in the same way.
fn with_test_id_in_broken(message: &str, test_id: &str) -> String {
    // A SOAP envelope has a Header of its own, before the message.
    let (envelope, rest) = message.split_at(message.find("MS2SSN_").unwrap_or_default());
    let rest = TEST_ID.replace_all(rest, "");
    let escaped = Target::Xml.escape(test_id);
    let marked = HEADER_TAG.replace_all(&rest, |tag: &regex::Captures<'_>| {
        format!(r#"{} TestId="{escaped}""#, &tag[0])
    });
    [envelope, &marked].concat()
}
