//! How the store names those who see messages and those who receive them.

use std::borrow::Borrow;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::with_password;

/// Somebody who may see a message, as `kind:key`. The key is spelled one way, whatever the directory's spelling.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Principal(String);

impl Principal {
    pub fn new(kind: &str, key: &str) -> Self {
        Self([kind, ":", key].concat())
    }

    pub fn from_stored(text: String) -> Self {
        Self(text)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn kind(&self) -> &str {
        self.0.split_once(':').map_or("", |(kind, _)| kind)
    }

    pub fn key(&self) -> &str {
        self.0.split_once(':').map_or("", |(_, key)| key)
    }
}

impl Borrow<str> for Principal {
    fn borrow(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Principal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// One of a recipient's URLs, by name. The directory turns it into an [`Endpoint`] at each attempt.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Target {
    pub recipient: Principal,
    /// Which of the recipient's URLs, such as `provider`.
    pub route: String,
}

/// Where a [`Target`] leads now.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Endpoint {
    Push(url::Url),
    Pull,
    /// Nowhere, with the cause as a sentence.
    Missing(String),
}

/// Without a password.
impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Push(url) => f.write_str(with_password(url.as_str(), None).as_deref().unwrap_or(url.as_str())),
            Self::Pull => f.write_str("its mailbox"),
            Self::Missing(cause) => write!(f, "nowhere, since {cause}"),
        }
    }
}
