//! The families that a configuration switches on, with the files that they need.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};

use super::keys::load_keys;
use crate::config::Config;
use crate::directory::{self, Locations};
use crate::family::ecms::Ecms;
use crate::family::ssn::{Contract, Ssn};
use crate::family::{Family, Ingress};
use crate::model::{StoreError, StoreResult};
use crate::xml::{Schema, Sources};

pub struct Families {
    all: Vec<Arc<dyn Family>>,
    ssn: Arc<Ssn>,
    ecms: Option<Arc<Ecms>>,
}

impl Families {
    pub fn load(config: &Config, context: &directory::Context) -> anyhow::Result<Self> {
        let ssn = Arc::new(load_ssn(config, context.locations.clone())?);
        let mut families: Vec<Arc<dyn Family>> = vec![ssn.clone()];
        let mut ecms = None;
        if let Some(settings) = &config.ecms {
            let schemas = settings
                .schemas
                .as_deref()
                .map(|folder| load_schemas(folder, &schema_files()))
                .transpose()?;
            let keys = load_keys(settings)?;
            let family = Arc::new(Ecms::new(
                config,
                settings,
                Arc::clone(&context.catalogue),
                schemas,
                keys,
            ));
            families.push(family.clone());
            ecms = Some(family);
        }
        Ok(Self {
            all: families,
            ssn,
            ecms,
        })
    }

    /// The WSDL documents and their schemas.
    pub fn contract(&self) -> &Contract {
        self.ssn.contract()
    }

    /// Reads the signer, the trust and the CRLs again. An error changes nothing.
    pub fn reload_keys(&self, config: &Config) -> anyhow::Result<()> {
        if let Some((ecms, settings)) = self.ecms.as_ref().zip(config.ecms.as_ref()) {
            ecms.replace_keys(load_keys(settings)?);
        }
        Ok(())
    }

    /// For each ingress, its family's name and its route.
    pub fn routes(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.all.iter().flat_map(|family| {
            Arc::clone(family)
                .ingresses()
                .into_iter()
                .map(|ingress| (family.name(), ingress.route()))
        })
    }

    pub fn all(&self) -> impl Iterator<Item = &dyn Family> {
        self.all.iter().map(|family| &**family)
    }

    pub fn named(&self, name: &str) -> Option<&dyn Family> {
        self.all().find(|family| family.name() == name)
    }

    /// The family that stored work names.
    pub(in crate::engine) fn required(&self, name: &str) -> StoreResult<&dyn Family> {
        self.named(name)
            .ok_or_else(|| StoreError::damaged(format!("its family {name:?} is unknown or switched off")))
    }

    #[cfg(test)]
    pub(in crate::engine) fn with(mut self, family: Arc<dyn Family>) -> Self {
        self.all.push(family);
        self
    }

    /// The ingress of a route, and the route's query string.
    pub fn ingress<'r>(&self, route: &'r str) -> Option<(Arc<dyn Ingress>, &'r str)> {
        let (path, query) = route.split_once('?').unwrap_or((route, ""));
        let ingress = self.ingresses().find(|ingress| ingress.route() == path)?;
        Some((ingress, query))
    }

    pub fn ingresses(&self) -> impl Iterator<Item = Arc<dyn Ingress>> {
        self.all.iter().flat_map(|family| Arc::clone(family).ingresses())
    }
}

pub fn load_ssn(config: &Config, locations: Option<Arc<Locations>>) -> anyhow::Result<Ssn> {
    Ssn::new(config, &schema_files(), locations).map_err(anyhow::Error::msg)
}

fn schema_files() -> Sources {
    Arc::new(|path| std::fs::read(path).map_err(|error| format!("cannot read {path}: {error}")))
}

/// Finds the schemas in a folder. Each is compiled only when a message first needs it.
fn load_schemas(folder: &Path, files: &Sources) -> anyhow::Result<HashMap<String, Schema>> {
    let mut schemas = HashMap::new();
    let listing = folder
        .read_dir()
        .with_context(|| format!("cannot read the schemas in {}", folder.display()))?;
    for file in listing {
        let path = file?.path();
        let is_schema = path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("xsd"));
        if is_schema && let Some(name) = path.file_stem() {
            let schema = Schema::new(&path.to_string_lossy(), Arc::clone(files));
            let schema = schema.map_err(|cause| anyhow!("the schema {}: {cause}", path.display()))?;
            schemas.insert(name.to_string_lossy().to_ascii_lowercase(), schema);
        }
    }
    ensure!(
        !schemas.is_empty(),
        "{} holds no schema; name them like sese.023.001.11.xsd",
        folder.display()
    );
    Ok(schemas)
}
