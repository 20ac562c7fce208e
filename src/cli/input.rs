//! Kinds of argument that several commands take.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Context;

use crate::clock::Clock;
use crate::model::{Time, parse_time};

/// A file, or standard input for `-`.
pub fn open_input(path: &Path) -> anyhow::Result<Box<dyn Read>> {
    Ok(match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(File::open(path).with_context(|| cannot_read(path))?),
    })
}

pub fn read_input(path: &Path) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open_input(path)?
        .read_to_end(&mut bytes)
        .with_context(|| cannot_read(path))?;
    Ok(bytes)
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}

/// A time, or how long ago it was, such as `7d`.
pub fn time_or_age(text: &str) -> Result<Time, String> {
    let ago = |age| {
        Clock::system()
            .now()
            .checked_sub_signed(chrono::TimeDelta::from_std(age).ok()?)
    };
    let age = humantime::parse_duration(text).ok().and_then(ago);
    age.map_or_else(
        || parse_time(text).map_err(|cause| format!("{cause}, or an age like 7d")),
        Ok,
    )
}
