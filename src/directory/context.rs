//! What the configuration adds to a directory.

use std::sync::Arc;

use super::{Catalogue, Handling, Locations, ssn_types};
use crate::config::{Application, Config, SsnType};
use crate::model::Credential;

/// What the configuration lets a directory refer to.
#[derive(Clone, Debug)]
pub struct Context {
    pub ssn_types: Vec<String>,
    added_types: Vec<SsnType>,
    pub catalogue: Arc<Catalogue>,
    /// The program behind the hub, which is named in the configuration and not in the directory.
    pub application: Option<Application>,
    /// The file that `ssn.locations` names.
    pub locations: Option<Arc<Locations>>,
}

impl Context {
    pub fn new(config: &Config, catalogue: Catalogue) -> Self {
        Self {
            ssn_types: ssn_types(&config.ssn.types),
            added_types: config.ssn.types.clone(),
            catalogue: Arc::new(catalogue),
            application: config.application(),
            locations: None,
        }
    }

    pub fn handling(&self, ssn_type: &str) -> Handling {
        Handling::of(ssn_type, &self.added_types)
    }

    pub fn application_credentials(&self) -> &[Credential] {
        self.application
            .as_ref()
            .map_or(&[], |application| &application.credentials)
    }

    #[cfg(test)]
    pub fn of(config: &Config) -> Self {
        Self::new(config, Catalogue::built_in())
    }
}
