//! Kinds of argument that several commands take.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::Context;

use crate::clock::Clock;
use crate::model::{Time, parse_time};

/// A file, or standard input for `-`.
pub fn open_input(path: &Path) -> anyhow::Result<Box<dyn Read>> {
    if path.to_str() == Some("-") {
        return Ok(Box::new(std::io::stdin()));
    }
    let file = File::open(path).with_context(|| cannot_read(path))?;
    Ok(Box::new(file))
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
    match time_ago(text) {
        Some(time) => Ok(time),
        None => parse_time(text).map_err(|cause| format!("{cause}, or an age like 7d")),
    }
}

fn time_ago(age: &str) -> Option<Time> {
    let age = humantime::parse_duration(age).ok()?;
    let age = chrono::TimeDelta::from_std(age).ok()?;
    Clock::system().now().checked_sub_signed(age)
}
