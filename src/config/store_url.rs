//! Where the store is.

use std::fmt;
use std::path::{Path, PathBuf};

use super::PostgresUrl;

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
        // The parameters are left out, since they can hold a password too.
        let PostgresUrl {
            scheme,
            user,
            password,
            hosts,
            database,
            ..
        } = PostgresUrl::split(url);
        match (user, password) {
            ("", None) => write!(f, "{scheme}://{hosts}")?,
            (user, None) => write!(f, "{scheme}://{user}@{hosts}")?,
            (user, Some(_)) => write!(f, "{scheme}://{user}:***@{hosts}")?,
        }
        if database.is_empty() {
            Ok(())
        } else {
            write!(f, "/{database}")
        }
    }
}

impl fmt::Debug for StoreUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
