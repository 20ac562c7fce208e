//! Loads what a directory is checked against.

use std::path::Path;

use anyhow::anyhow;

use crate::config::{Config, read_text};
use crate::directory::{Catalogue, Context};

pub fn load_context(config: &Config) -> anyhow::Result<Context> {
    let file = config.catalogue_file();
    Ok(Context::new(
        config,
        file.map_or_else(|| Ok(Catalogue::built_in()), read_catalogue)?,
    ))
}

fn read_catalogue(file: &Path) -> anyhow::Result<Catalogue> {
    Catalogue::parse(&read_text(file)?).map_err(|faults| {
        anyhow!(
            faults
                .iter()
                .map(|fault| format!("{}, {fault}", file.display()))
                .collect::<Vec<_>>()
                .join("\n")
        )
    })
}
