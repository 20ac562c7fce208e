//! Where the store is.

use std::fmt;
use std::path::{Path, PathBuf};

/// Neither `Display` nor `Debug` shows a password.
#[derive(Clone, PartialEq, Eq)]
pub enum StoreUrl {
    Sqlite(PathBuf),
    Postgres(String),
}

impl StoreUrl {
    /// An error does not quote the text, which may hold a password.
    pub fn parse(text: &str, folder: &Path) -> Result<Self, String> {
        match text.split_once(':') {
            Some(("sqlite", path)) => match path.strip_prefix("//").unwrap_or(path) {
                "" | ":memory:" => Err(r#"must name a file, like "sqlite:hub.db""#.into()),
                path => Ok(Self::Sqlite(folder.join(path))),
            },
            Some(("postgres" | "postgresql", rest)) if rest.starts_with("//") => Ok(Self::Postgres(text.to_owned())),
            _ => Err(r#"must be "sqlite:FILE" or "postgres://USER:PASSWORD@HOST/DATABASE""#.into()),
        }
    }
}

impl fmt::Display for StoreUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let url = match self {
            Self::Sqlite(path) => return write!(f, "sqlite:{}", path.display()),
            Self::Postgres(url) => url,
        };
        // Not by a URL parser: a password with a bare `/`, `?` or `@` must stay hidden too. Parameters can hold one.
        let (scheme, rest) = url.split_once("://").unwrap_or(("postgres", url));
        let rest = rest.find("password=").map_or(rest, |at| &rest[..at]);
        let (login, place) = rest.rsplit_once('@').unwrap_or(("", rest));
        let place = place.split_once('?').map_or(place, |(place, _)| place);
        match login.split_once(':') {
            Some((user, _)) => write!(f, "{scheme}://{user}:***@{place}"),
            None if login.is_empty() => write!(f, "{scheme}://{place}"),
            None => write!(f, "{scheme}://{login}@{place}"),
        }
    }
}

impl fmt::Debug for StoreUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
