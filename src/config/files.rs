//! Reads the text files that an operator names. Every error names the file.

use std::fs;
use std::path::Path;

use anyhow::Context;

use crate::model::decode_text;

pub fn read_text(path: &Path) -> anyhow::Result<String> {
    let cannot_read = || format!("cannot read {}", path.display());
    let bytes = fs::read(path).with_context(cannot_read)?;
    decode_text(&bytes)
        .map_err(anyhow::Error::msg)
        .with_context(cannot_read)
}
