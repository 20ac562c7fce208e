//! The built-in plan: the scenario files of `data/plan`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::harness::scenario::Sources;

/// The folder that a report names for a built-in file.
const FOLDER: &str = "built-in";

/// The cases, in the order in which they run.
const CASES: &[(&str, &str)] = &embedded![
    "plan":
    "11-provider-url.toml",
    "12-requester-url.toml",
    "13-alert-url.toml",
    "21-takes-leg-2.toml",
    "22-in-time.toml",
    "23-valid.toml",
    "24-ssnrefid.toml",
    "25-testid.toml",
    "26-from.toml",
    "27-from-below.toml",
    "28-not-found.toml",
    "29-repeat.toml",
    "30-non-ascii.toml",
    "41-leg-4-not-found.toml",
    "42-leg-4-details.toml",
    "43-leg-4-contact.toml",
    "44-leg-4-timeout.toml",
    "45-leg-4-not-available.toml",
    "46-leg-4-access-denied.toml",
    "47-leg-4-invalid-format.toml",
    "48-leg-4-server-error.toml",
    "49-leg-4-calls.toml",
    "50-incident.toml",
    "61-sends-port.toml",
    "62-sends-ship.toml",
    "63-sends-hazmat.toml",
    "64-sends-security.toml",
    "65-sends-alert.toml",
    "66-sends-portplus.toml",
    "67-sends-update.toml",
    "68-sends-cancellation.toml",
    "69-sends-for-a-port.toml",
];

const PARTS: &[(&str, &str)] = &embedded![
    "plan":
    "parts/answer.toml",
    "parts/as-requester.toml",
    "parts/ask-for-calls.toml",
    "parts/ask-the-system.toml",
    "parts/ask.toml",
    "parts/notify-with-contact.toml",
    "parts/notify.toml",
    "parts/take-leg-4.toml",
];

pub fn sources() -> Sources {
    let files = CASES.iter().chain(PARTS);
    Sources {
        built_in: files
            .map(|(name, text)| (Path::new(FOLDER).join(name), *text))
            .collect(),
    }
}

pub fn cases() -> Vec<PathBuf> {
    CASES.iter().map(|(name, _)| Path::new(FOLDER).join(name)).collect()
}

/// Writes the files into a new folder, as the start of an operator's own plan.
pub fn copy_plan(folder: &Path) -> anyhow::Result<()> {
    let is_free = folder.read_dir().map_or(true, |mut files| files.next().is_none());
    ensure!(is_free, "{} is not empty; name a new folder", folder.display());
    let cannot_write = || format!("cannot write into {}", folder.display());
    fs::create_dir_all(folder.join("parts")).with_context(cannot_write)?;
    for (name, text) in CASES.iter().chain(PARTS) {
        fs::write(folder.join(name), text).with_context(cannot_write)?;
    }
    Ok(())
}
