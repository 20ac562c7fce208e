//! Loads what a directory is checked against.

use std::path::Path;

use anyhow::anyhow;

use crate::config::{Config, read_text};
use crate::directory::{Catalogue, Context};

pub fn load_context(config: &Config) -> anyhow::Result<Context> {
    let catalogue = match config.catalogue_file() {
        Some(file) => read_catalogue(file)?,
        None => Catalogue::built_in(),
    };
    Ok(Context::new(config, catalogue))
}

fn read_catalogue(file: &Path) -> anyhow::Result<Catalogue> {
    Catalogue::parse(&read_text(file)?).map_err(|faults| {
        let lines: Vec<_> = faults
            .iter()
            .map(|fault| format!("{}, {fault}", file.display()))
            .collect();
        anyhow!(lines.join("\n"))
    })
}
