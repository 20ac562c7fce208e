//! ECMS: signed ISO 20022 instructions in, by either route, and signed messages out.
//!
//! The hub is the network provider, the gateway and the business interface. The application behind it does the rest.
//!
//! The rules are declared in `rule.rs`. An instruction passes them in this order, and the first that fails refuses it.
//!
//! | function | rules |
//! |---|---|
//! | `EcmsIngress::admit` in `ingresses.rs` | `credential` |
//! | `Ecms::judge_built_in` in `gateway.rs` | `closed-user-group`, `too-large`, `not-xml` |
//! | or `Ecms::judge_outside` in `gateway.rs` | `too-large`, `not-xml`, `envelope` to `wrong-channel` |
//! | `check_count` in `file.rs`, `Business::find` and `header::check` | `malformed` |
//! | `Ecms::judge` in `authorise.rs` | `signature`, `stale`, `INTF007`, `INTF002` |
//! | `Ecms::check_content` in `authorise.rs` | `AARR001`, `schema`, `AARR002` |
//! | `Instruction::decide` | `reference-reused` |
//!
//! `envelope-id-reused` needs the store, so `Posting::progress` checks it in the transaction. Its refusal still takes
//! precedence over those from `malformed` on.
//!
//! A person's instruction is checked in `person.rs`, and shares `check_content` with the others. The application's
//! messages are checked in `outbound.rs`, which adds `unknown-party` and `no-subscription`. The rule
//! `schema` is in `schemas.rs` for both directions.
//!
//! Every accepted message then goes to `tracking`, which keeps the status of each instruction.

mod admitted;
mod authorise;
mod business;
mod dep;
mod duplicates;
mod erasure;
mod file;
mod gateway;
mod header;
mod ingresses;
mod instruction;
mod outbound;
mod own;
mod person;
mod posting;
mod receipt;
mod reply;
mod rule;
mod schemas;
mod scope;
mod signing;
mod step;
pub mod tracking;

#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::sync::Arc;

use arc_swap::ArcSwap;

pub use business::{Business, ISO, is_bare_document, name_of, type_of};
pub use dep::{NAMESPACE as DEP, Wrapping};
pub(super) use erasure::EcmsEraser;
pub use header::{Author, NewHeader, check_reference, is_reference};
pub use scope::privileges_needed;
pub use signing::{envelop, sign_messages, signers_of, with_header};

use super::{Family, Ingress, Reply};
use crate::config::{self, Config};
use crate::directory::{Catalogue, Party};
use crate::model::{Bic, Certificate};
use crate::xml::signature::{Signer, Trust};
use crate::xml::{self, Schema};

pub const FAMILY: &str = "ecms";
pub const BUILT_IN_ROUTE: &str = "/nsp/ecms";
pub const OUTSIDE_ROUTE: &str = "/ecms";
pub const PERSON_ROUTE: &str = "/console/ecms";
pub const OUTBOUND_ROUTE: &str = "/ecms/outbound";

pub struct Ecms {
    bic: Bic,
    max_age: Option<std::time::Duration>,
    most_bytes: usize,
    limits: xml::Limits,
    catalogue: Arc<Catalogue>,
    /// The schemas by message name in lower case. None if documents are not validated.
    schemas: Option<HashMap<String, Schema>>,
    refuses_invalid_outbound: bool,
    keys: ArcSwap<Keys>,
}

pub struct Keys {
    pub signer: Signer,
    /// Whose signatures count on business messages.
    pub trust: Trust,
    /// Whose signatures count on envelopes.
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
            refuses_invalid_outbound: settings.validate_outbound,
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
        if self.schemas.is_some() {
            return None;
        }
        Some("ECMS documents are not validated; name the official XSDs in [ecms] schemas")
    }

    fn certificate(&self) -> Option<(&'static str, Vec<Certificate>)> {
        Some(("/ecms/certificate", self.keys.load().signer.chain().to_vec()))
    }

    fn receipt_in(&self, content: &[xml::Element<'_>]) -> Option<Reply> {
        reply::receipt_in(content)
    }

    fn ingresses(self: Arc<Self>) -> Vec<Arc<dyn Ingress>> {
        let ingress = |route| {
            Arc::new(ingresses::EcmsIngress {
                ecms: Arc::clone(&self),
                route,
            }) as Arc<dyn Ingress>
        };
        [BUILT_IN_ROUTE, OUTSIDE_ROUTE, OUTBOUND_ROUTE, PERSON_ROUTE]
            .map(ingress)
            .into()
    }
}
