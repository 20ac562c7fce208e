//! SafeSeaNet: notifications, port calls, incidents, and the four-leg dialogue of a request.
//!
//! The rules are declared in `rule.rs`, and checked in this order. The first that fails refuses the message.
//!
//! | function | rules |
//! |---|---|
//! | `authorise::credential` | `credential` |
//! | `soap::unpack`, `Arrival::with_tree` | `too-large`, `not-xml` |
//! | `soap::AnswerForm::read_envelope`, at `/ssn/soap` | `unknown-message` and `schema`, for the envelope |
//! | `Ssn::read` in `read.rs` | `unknown-message`, `schema` |
//! | `certification::check_test_id`, and last of all `check_effects` | `outside-certification` |
//! | `authorise::prove` | `sender-mismatch` to `may-not-dispatch` |
//! | `ProvenOriginator::permit` in `authorise.rs` | `no-permission` |
//! | `PendingMessage::settle` in `settle.rs` | `reference-reused` |
//! | `calls::update::apply`, for a `PortPlus` | `call-times` to `call-arrived` |
//! | `Distribution::apply`, for an incident's report | `unknown-recipient` |
//! | `Withdrawal::apply`, for a withdrawal | `unknown-notification` |
//! | `OpenRequest::open_dialogue`, for a request | `no-requester-url` |
//! | `response::close_dialogue`, for a response | `unknown-request` to `too-late` |
//!
//! `PendingMessage::new` runs the rules from `too-large` to `no-permission`, which need no stored state.
//! `PendingMessage::settle` runs the rest inside the transaction.

mod amend;
mod authorise;
pub mod calls;
mod catalogue;
mod certification;
mod claims;
mod contract;
mod deadline;
mod erasure;
mod failure;
mod fault;
pub mod incidents;
mod legs;
mod notice;
mod person;
mod prepared;
mod read;
mod request;
mod response;
mod rule;
mod search;
mod settle;
mod soap;
mod withdrawal;
mod write;

#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use bytes::Bytes;

pub use amend::{amend_header, parse_test_id};
pub(super) use certification::run_in;
pub use claims::{Claims, PORT_PLUS, Vessel, imo_check_digit, message_in};
pub use contract::{Contract, Service};
pub(super) use erasure::SsnEraser;
pub use rule::SsnRule;
pub use search::{IMO, MMSI, SEARCH_FIELDS};
pub use soap::envelope_in_package;
pub use write::{Header, write_message};

use self::catalogue::MessageTypes;
use super::{Admission, Arrival, Excerpt, Family, Ingress, Lapsed, Objection, Parcel, Reply};
use crate::config::{self, Config};
use crate::directory::{Caller, Directory, Layout, Locations};
use crate::model::{Dialogue, Effect, Entry, Facts, Refusal, Reminder, StoreResult, Target};
use crate::xml::{self, Sources};

pub const FAMILY: &str = "ssn";
pub const ROUTE: &str = "/ssn";
pub const SOAP_ROUTE: &str = "/ssn/soap";
pub const WEB_ROUTE: &str = "/console/ssn";
pub const WEB_ROLE: &str = "ssn-web";
/// The layout of a journal item whose header has `From` and no `Sender`.
pub const LEGACY: &str = "legacy";
pub const NAMESPACE: &str = "urn:eu.emsa.ssn";
pub const VERSION: &str = "1.6";
/// The hub's own name in a header.
pub const HUB: &str = "SSN";

pub const STATUS_CODES: [&str; 7] = [
    "OK",
    "NotFound",
    "NotAvailable",
    "Timeout",
    "AccessDenied",
    "InvalidFormat",
    "ServerError",
];

pub struct Ssn {
    settings: config::Ssn,
    most_bytes: usize,
    limits: xml::Limits,
    catalogue: MessageTypes,
    /// Made on first use, since most commands never need it.
    contract: OnceLock<Contract>,
    locations: Option<Arc<Locations>>,
}

impl Ssn {
    /// `sources` gives the files of the operator's schemas.
    pub fn new(config: &Config, sources: &Sources, locations: Option<Arc<Locations>>) -> Result<Self, String> {
        Ok(Self {
            settings: config.ssn.clone(),
            most_bytes: config.limits.ssn_bytes,
            limits: (&config.limits).into(),
            catalogue: MessageTypes::new(&config.ssn.types, sources)?,
            contract: OnceLock::new(),
            locations,
        })
    }

    pub fn contract(&self) -> &Contract {
        self.contract
            .get_or_init(|| Contract::new(&self.catalogue, &self.settings.types))
    }
}

impl Family for Ssn {
    fn name(&self) -> &'static str {
        FAMILY
    }

    fn ingresses(self: Arc<Self>) -> Vec<Arc<dyn Ingress>> {
        let web = Arc::new(person::WebIngress(Arc::clone(&self)));
        let soap = Arc::new(soap::SoapIngress(Arc::clone(&self)));
        vec![web, self, soap]
    }

    fn lapse(
        &self,
        dialogue: &Dialogue,
        excerpt: Option<&Excerpt>,
        directory: &Directory,
        facts: &mut dyn Facts,
    ) -> StoreResult<Lapsed> {
        deadline::lapse(dialogue, excerpt, directory, facts)
    }

    fn wrap(&self, message: &Bytes, target: &Target, directory: &Directory) -> Option<Parcel> {
        let version = directory.authority(target.recipient.key())?.envelope?;
        soap::wrap(message, version)
    }

    fn excerpt(&self, notification: &Entry) -> Option<Excerpt> {
        Some(notice::excerpt_of(notification))
    }

    fn abandon(&self, dialogue: &Dialogue, directory: &Directory, facts: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
        deadline::abandon(dialogue, directory, facts)
    }

    fn remind(&self, reminder: &Reminder, directory: &Directory, facts: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
        incidents::remind(reminder, directory, facts)
    }

    fn receipt_in(&self, content: &[xml::Element<'_>]) -> Option<Reply> {
        let receipt = *content.iter().find(|element| element.name() == "SSN_Receipt")?;
        let code = Claims::of(receipt).status.unwrap_or_default();
        let known = STATUS_CODES.into_iter().find(|known| *known == code);
        let objection = (code != "OK").then(|| Objection {
            cause: format!("a receipt with {}", known.unwrap_or("no known StatusCode")),
            lasting: matches!(known, Some("InvalidFormat" | "AccessDenied")),
        });
        let message = receipt
            .child("Header")
            .and_then(|header| header.attribute("StatusMessage"));
        Some(Reply {
            objection,
            words: message.map(str::to_owned),
        })
    }
}

impl Ingress for Ssn {
    fn route(&self) -> &'static str {
        ROUTE
    }

    fn most_bytes(&self) -> usize {
        self.most_bytes
    }

    fn reads_body_of(&self, caller: Option<&Caller>) -> bool {
        matches!(caller, Some(Caller::Authority(_) | Caller::Certification(_)))
    }

    fn admit(&self, arrival: Arrival) -> Admission {
        self.admit_at(ROUTE, arrival)
    }
}

impl Ssn {
    /// Admits what an authority posts. The route decides only in which form it is answered.
    fn admit_at(&self, route: &str, arrival: Arrival) -> Admission {
        let refuse_unread = |to: &str, layout, refusal: &Refusal| {
            let receipt = write::Receipt {
                claims: &Claims::default(),
                to,
                layout,
                form: &soap::AnswerForm::expected(route, &arrival),
            };
            Admission::Answered(receipt.refuse(arrival.id, arrival.now, refusal))
        };
        let caller = match authorise::credential(&arrival.caller) {
            Ok(caller) => Arc::clone(caller),
            Err(refusal) => return refuse_unread(write::UNKNOWN, Layout::Sender, &refusal),
        };
        match arrival.postponed() {
            Some(refusal) => refuse_unread(&caller.id, caller.layout, refusal),
            None => Admission::Pending(Arc::new(settle::PendingMessage::new(self, route, arrival, caller))),
        }
    }
}
