//! Where scenario files and their messages are read from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::config::read_text;
use crate::xml;

/// The disk, and texts that are built into the program. A built-in text hides a file at the same path.
#[derive(Default)]
pub struct Sources {
    pub built_in: BTreeMap<PathBuf, &'static str>,
}

impl Sources {
    pub(super) fn scenario(&self, path: &Path) -> anyhow::Result<String> {
        match self.built_in.get(path) {
            Some(text) => Ok((*text).to_owned()),
            None => read_text(path),
        }
    }

    /// A message is decoded as the hub would, by its byte order mark or its declaration.
    pub(super) fn message(&self, path: &Path) -> anyhow::Result<String> {
        if let Some(text) = self.built_in.get(path) {
            return Ok((*text).to_owned());
        }
        let cannot_read = || format!("cannot read {}", path.display());
        let bytes = std::fs::read(path).with_context(cannot_read)?;
        let text = xml::decode(&bytes, None).with_context(cannot_read)?;
        Ok(text.into_owned())
    }
}
