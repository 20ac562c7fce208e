//! A message that the mock took: its line of output, and its record on disk.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use anyhow::Context;
use bytes::Bytes;
use serde::Serialize;

use crate::harness::label::Label;

#[derive(Clone, Serialize)]
pub struct Taken {
    #[serde(skip)]
    pub number: usize,
    pub path: String,
    pub headers: BTreeMap<String, String>,
    /// That of the mock's answer.
    pub status: u16,
    #[serde(skip)]
    pub body: Bytes,
}

impl Taken {
    /// What its line says.
    pub fn to_json(&self) -> serde_json::Value {
        let Label { message, fields, .. } = Label::of(&self.body);
        let (
            Self {
                number, path, status, ..
            },
            header,
        ) = (self, BTreeMap::from_iter(fields));
        serde_json::json!({ "number": number, "path": path, "message": message, "header": header, "status": status })
    }

    pub(super) fn record(&self, folder: &Path) -> anyhow::Result<()> {
        let write = |ending: &str, bytes: &[u8]| {
            // Renamed into place, so that whoever watches the folder never reads half a file.
            let (path, partial) = (
                folder.join(format!("{:06}.{ending}", self.number)),
                folder.join(".partial"),
            );
            let written = std::fs::write(&partial, bytes).and_then(|()| std::fs::rename(&partial, &path));
            written.with_context(|| format!("cannot write {}", path.display()))
        };
        write("json", &serde_json::to_vec_pretty(self)?)?;
        write("xml", &self.body)
    }
}

impl fmt::Display for Taken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Label { message, fields, .. } = Label::of(&self.body);
        write!(
            f,
            "{:06} {} {}",
            self.number,
            self.path,
            message.as_deref().unwrap_or("(no XML)")
        )?;
        fields
            .iter()
            .try_for_each(|(name, value)| write!(f, " {name}={value}"))?;
        write!(f, " -> {}", self.status)
    }
}

pub(super) fn last_record(folder: &Path) -> anyhow::Result<usize> {
    let files = std::fs::create_dir_all(folder).and_then(|()| folder.read_dir());
    let files = files.with_context(|| format!("cannot record in {}", folder.display()))?;
    Ok(files
        .filter_map(|file| file.ok()?.path().file_stem()?.to_str()?.parse().ok())
        .max()
        .unwrap_or_default())
}
