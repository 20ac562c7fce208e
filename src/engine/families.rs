//! The families that a configuration switches on, with the files that they need.

use std::sync::Arc;

use crate::config::Config;
use crate::family::ssn::Ssn;
use crate::family::{Door, Family};
use crate::xml::Sources;

pub struct Families(Vec<Arc<dyn Family>>);

impl Families {
    pub fn load(config: &Config) -> anyhow::Result<Self> {
        let files: Sources =
            Arc::new(|path| std::fs::read(path).map_err(|error| format!("cannot read {path}: {error}")));
        Ok(Self(vec![Arc::new(Ssn::new(config, &files).map_err(anyhow::Error::msg)?)]))
    }

    pub fn named(&self, name: &str) -> Option<&dyn Family> {
        self.0.iter().map(|family| &**family).find(|family| family.name() == name)
    }

    pub fn doors(&self) -> impl Iterator<Item = Arc<dyn Door>> {
        self.0.iter().flat_map(|family| Arc::clone(family).doors())
    }
}
