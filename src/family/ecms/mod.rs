//! ECMS: signed ISO 20022 instructions in, through either ingress, and signed messages out.
//!
//! The hub is the network provider, the gateway and the business interface. The application behind it does the rest.

mod authorise;
mod business;
mod dep;
mod duplicates;
mod file;
mod header;
mod ingresses;
mod instruction;
mod outbound;
mod own;
mod person;
mod posting;
mod receipt;
mod rule;
mod scope;
mod signing;
mod step;

#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::sync::Arc;

use arc_swap::ArcSwap;

pub use business::Business;
pub use dep::{NAMESPACE as DEP, Wrapping};
pub use header::{NewHeader, is_reference};
pub use signing::{envelop, sign_messages, signers_of, with_header};

use super::{Family, Ingress};
use crate::config::{self, Config};
use crate::directory::{Catalogue, Party};
use crate::model::{Bic, Certificate};
use crate::xml::signature::{Signer, Trust};
use crate::xml::{self, Schema};

pub const FAMILY: &str = "ecms";
pub const BUILT_IN_DOOR: &str = "/nsp/ecms";
pub const OUTSIDE_DOOR: &str = "/ecms";
pub const PERSON_DOOR: &str = "/console/ecms";
pub const OUTBOUND_DOOR: &str = "/ecms/outbound";

pub struct Ecms {
    bic: Bic,
    max_age: Option<std::time::Duration>,
    most_bytes: usize,
    limits: xml::Limits,
    catalogue: Arc<Catalogue>,
    /// By message name, in lower case. None if documents are not validated.
    schemas: Option<HashMap<String, Schema>>,
    keys: ArcSwap<Keys>,
}

pub struct Keys {
    pub signer: Signer,
    /// For the signatures of business messages.
    pub trust: Trust,
    /// For those of envelopes.
    pub nsp_trust: Trust,
}

impl Ecms {
    pub fn new(
        config: &Config,
        settings: &config::Ecms,
        catalogue: Arc<Catalogue>,
        schemas: Option<HashMap<String, Schema>>,
        keys: Keys,
    ) -> Self {
        Self {
            bic: settings.bic.clone(),
            max_age: settings.max_age,
            most_bytes: config.limits.ecms_bytes,
            limits: (&config.limits).into(),
            catalogue,
            schemas,
            keys: ArcSwap::from_pointee(keys),
        }
    }

    /// In a header, the parent of an NCB is the hub.
    fn parent_of<'a>(&'a self, party: &'a Party) -> &'a Bic {
        party.parent.as_ref().unwrap_or(&self.bic)
    }

    pub fn replace_keys(&self, keys: Keys) {
        self.keys.store(Arc::new(keys));
    }
}

impl Family for Ecms {
    fn name(&self) -> &'static str {
        FAMILY
    }

    fn warning(&self) -> Option<&'static str> {
        self.schemas
            .is_none()
            .then_some("ECMS documents are not validated; name the official XSDs in [ecms] schemas")
    }

    fn certificate(&self) -> Option<(&'static str, Vec<Certificate>)> {
        Some(("/ecms/certificate", self.keys.load().signer.chain().to_vec()))
    }

    fn ingresses(self: Arc<Self>) -> Vec<Arc<dyn Ingress>> {
        let ingress = |route| {
            Arc::new(ingresses::EcmsIngress {
                ecms: Arc::clone(&self),
                route,
            }) as Arc<dyn Ingress>
        };
        [BUILT_IN_DOOR, OUTSIDE_DOOR, OUTBOUND_DOOR, PERSON_DOOR]
            .map(ingress)
            .into()
    }
}
