//! The table `[evidence]`: the key that signs checkpoints, and the name under which it does.

use std::path::{Path, PathBuf};

use super::document::{Table, Value};
use super::values::path;
use crate::model::evidence::check_origin;

#[derive(Clone, Debug, PartialEq)]
pub struct Evidence {
    /// Without it the tree is kept, and nothing is signed.
    pub key: Option<PathBuf>,
    pub origin: String,
    pub passphrase_file: Option<PathBuf>,
}

impl Default for Evidence {
    fn default() -> Self {
        Self {
            key: None,
            origin: "fairway".into(),
            passphrase_file: None,
        }
    }
}

impl Evidence {
    pub(super) fn read(table: &mut Table, folder: &Path) -> Self {
        Self {
            key: table.get("key", |value| path(value, folder)),
            origin: table.get("origin", origin).unwrap_or(Self::default().origin),
            passphrase_file: table.get("passphrase_file", |value| path(value, folder)),
        }
    }
}

fn origin(value: &Value) -> Result<String, String> {
    let text = value.text()?;
    check_origin(&text).map_err(|cause| format!("is {text:?}; {cause}"))?;
    Ok(text)
}
