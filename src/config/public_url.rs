//! `server.public_url`: the hub's address as its callers see it.

use std::fmt;

use url::Url;

/// An `http` or `https` address, with a path if a proxy serves the hub under one. It is shown without a final slash,
/// so a route can be appended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicUrl {
    origin: String,
    path: String,
}

impl PublicUrl {
    /// The error continues a sentence that begins with the key's name.
    pub fn parse(text: &str) -> Result<Self, String> {
        let url = Url::parse(text.trim())
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))
            .ok_or_else(|| format!(r#"is {text:?}; it must be an address like "https://hub.example/fairway""#))?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("holds a user or a password, which every caller would be shown; leave them out".into());
        }
        if url.query().is_some() || url.fragment().is_some() {
            return Err(format!("is {text:?}; it must end with its path, without ? or #"));
        }
        // The path goes into links and cookies as it is, so it may hold nothing that has a meaning there.
        let path = url.path().trim_end_matches('/');
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "/-._~%".contains(c);
        if !path.chars().all(is_plain) || path.contains("//") {
            return Err(format!(
                "is {text:?}; its path may have only letters, digits and -._~% between single slashes"
            ));
        }
        Ok(Self {
            origin: url.origin().ascii_serialization(),
            path: path.to_owned(),
        })
    }

    /// The scheme, the host and any unusual port, as a browser writes them in `Origin`.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// Empty, or the proxy's sub-path like `/fairway`.
    pub fn path(&self) -> &str {
        &self.path
    }

    pub fn is_https(&self) -> bool {
        self.origin.starts_with("https:")
    }
}

impl fmt::Display for PublicUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.origin, self.path)
    }
}
