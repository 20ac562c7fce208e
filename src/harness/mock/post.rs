//! A message that the mock took: its line of output, and its record on disk.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use anyhow::Context;
use bytes::Bytes;
use serde::Serialize;

use crate::harness::label::Label;

#[derive(Clone, Serialize)]
pub struct ReceivedPost {
    #[serde(skip)]
    pub number: usize,
    pub path: String,
    pub headers: BTreeMap<String, String>,
    /// The HTTP status with which the mock answers.
    pub status: u16,
    #[serde(skip)]
    pub body: Bytes,
}

impl ReceivedPost {
    /// Gives the facts of the line of output as JSON.
    pub fn to_json(&self) -> serde_json::Value {
        let Label { message, fields, .. } = Label::of(&self.body);
        serde_json::json!({
            "number": self.number,
            "path": self.path,
            "message": message,
            "header": BTreeMap::from_iter(fields),
            "status": self.status,
        })
    }

    pub(super) fn record(&self, folder: &Path) -> anyhow::Result<()> {
        self.write_file(folder, "json", &serde_json::to_vec_pretty(self)?)?;
        self.write_file(folder, "xml", &self.body)
    }

    /// Writes under another name and then renames, so that whoever watches the folder never reads half a file.
    fn write_file(&self, folder: &Path, extension: &str, bytes: &[u8]) -> anyhow::Result<()> {
        let path = folder.join(format!("{:06}.{extension}", self.number));
        let partial = folder.join(".partial");
        let cannot_write = || format!("cannot write {}", path.display());
        std::fs::write(&partial, bytes).with_context(cannot_write)?;
        std::fs::rename(&partial, &path).with_context(cannot_write)
    }
}

impl fmt::Display for ReceivedPost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Label { message, fields, .. } = Label::of(&self.body);
        write!(
            f,
            "{:06} {} {}",
            self.number,
            self.path,
            message.as_deref().unwrap_or("(no XML)")
        )?;
        for (name, value) in &fields {
            write!(f, " {name}={value}")?;
        }
        write!(f, " -> {}", self.status)
    }
}

/// Makes the folder if need be, and returns the highest number among its records, or 0.
pub(super) fn last_record(folder: &Path) -> anyhow::Result<usize> {
    let cannot_record = || format!("cannot record in {}", folder.display());
    std::fs::create_dir_all(folder).with_context(cannot_record)?;
    let files = folder.read_dir().with_context(cannot_record)?;
    let numbers = files.flatten().filter_map(|file| record_number(&file.path()));
    Ok(numbers.max().unwrap_or_default())
}

fn record_number(file: &Path) -> Option<usize> {
    file.file_stem()?.to_str()?.parse().ok()
}
