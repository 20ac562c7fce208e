//! Where a recipient's messages go, as an operator writes it.

use url::Url;

use super::text::{cut, is_printable};

/// How a recipient gets its messages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Push(Url),
    Pull,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text == "pull" {
            return Ok(Self::Pull);
        }
        let bad = |cause: &str| format!("{:?} is a bad URL: {cause}", cut(text, 200));
        // The URL parser mends such slips in silence, and might mend them into another host.
        let is_http = |scheme: &str| ["http", "https"].iter().any(|known| known.eq_ignore_ascii_case(scheme));
        if !text.split_once("://").is_some_and(|(scheme, rest)| is_http(scheme) && !rest.starts_with('/')) {
            return Err(bad(r#"it must begin with http:// or https:// and a host, or be "pull""#));
        }
        if text.chars().any(|c| c.is_whitespace() || c == '\\' || !is_printable(c)) {
            return Err(bad("it holds a space, a backslash or a control character"));
        }
        match Url::parse(text) {
            Ok(url) if url.port() == Some(0) => Err(bad("nothing can listen on port 0")),
            Ok(url) => Ok(Self::Push(url)),
            Err(error) => Err(bad(&error.to_string())),
        }
    }
}
