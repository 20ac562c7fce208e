//! Loads what a directory is checked against.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context as _, anyhow};

use crate::config::{Config, read_text};
use crate::directory::{Catalogue, Context, Fault, Locations};

pub fn load_context(config: &Config) -> anyhow::Result<Context> {
    let catalogue = match config.catalogue_file() {
        Some(file) => read_catalogue(file)?,
        None => Catalogue::built_in(),
    };
    let locations = config.ssn.locations.as_deref().map(read_locations).transpose()?;
    let mut context = Context::new(config, catalogue);
    context.locations = locations.map(Arc::new);
    Ok(context)
}

fn read_catalogue(file: &Path) -> anyhow::Result<Catalogue> {
    Catalogue::parse(&read_text(file)?).map_err(|faults| faults_in(file, &faults))
}

fn read_locations(file: &Path) -> anyhow::Result<Locations> {
    let bytes = std::fs::read(file).with_context(|| format!("cannot read ssn.locations, {}", file.display()))?;
    Locations::parse(&bytes).map_err(|faults| faults_in(file, &faults))
}

fn faults_in(file: &Path, faults: &[Fault]) -> anyhow::Error {
    let lines: Vec<_> = faults
        .iter()
        .map(|fault| format!("{}, {fault}", file.display()))
        .collect();
    anyhow!(lines.join("\n"))
}
