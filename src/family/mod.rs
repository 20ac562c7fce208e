//! The message families, which hold every rule. No I/O: the store is seen only through [`Facts`].
//!
//! A message is judged in two steps. [`Ingress::admit`] does the costly work outside any transaction.
//! [`Settle::settle`] is cheap and runs inside the one that commits its verdict. If what it finds in the store calls
//! for more costly work, it hands that back as a [`Preparation`], and is called again afterwards.
//!
//! To add a rule, start at the top of `ssn/mod.rs` or `ecms/mod.rs`, which list the checks in their order.

mod duplicates;
pub mod ecms;
mod erasure;
mod misdirected;
mod reply;
mod route;
pub mod ssn;

use core::net::IpAddr;
use std::sync::Arc;

use bytes::Bytes;

pub use erasure::eraser_of;
pub use reply::{Objection, Reply};
pub use route::{route_for, route_of};

use self::duplicates::{Fingerprint, KeyUse, exact_digest, first_with_key, first_with_same_bytes, key, retry_key};
use crate::directory::{Caller, Directory};
use crate::model::{
    Answer, Certificate, CommonRule, Dialogue, Effect, Entry, Facts, Item, MessageId, Needs, Outline, Principal, Raw,
    Refusal, Reminder, Rule, SearchField, StoreResult, Target, Time, Verdict,
};
use crate::xml::{self, Limits, Tree};

/// The search fields of all families, also of those that are switched off, since the journal may hold their messages.
pub fn search_fields() -> impl Iterator<Item = SearchField> {
    ssn::SEARCH_FIELDS.iter().copied()
}

/// One protocol, with its routes and the calls that the hub makes at deadlines and after deliveries.
pub trait Family: Send + Sync {
    fn name(&self) -> &'static str;

    fn ingresses(self: Arc<Self>) -> Vec<Arc<dyn Ingress>>;

    /// What the operator should know at start.
    fn warning(&self) -> Option<&'static str> {
        None
    }

    /// The route at which it shows the certificate that it signs with, and that certificate with its issuers.
    fn certificate(&self) -> Option<(&'static str, Vec<Certificate>)> {
        None
    }

    /// Answers in the provider's place, if the deadline has passed or the request to the provider has failed for good.
    /// `excerpt` is that of the dialogue's notification, once the family has asked for it.
    fn lapse(&self, _: &Dialogue, _excerpt: Option<&Excerpt>, _: &Directory, _: &mut dyn Facts) -> StoreResult<Lapsed> {
        Ok(Lapsed::With(Vec::new()))
    }

    /// Parses a stored message for [`Family::lapse`], outside any transaction.
    fn excerpt(&self, _: &Entry) -> Option<Excerpt> {
        None
    }

    /// Answers that the hub has failed, for a dialogue whose stored state [`Family::lapse`] could not read.
    fn abandon(&self, _: &Dialogue, _: &Directory, _: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
        Ok(Vec::new())
    }

    /// Wraps a message for a push to this target. None if it is sent as it is.
    fn wrap(&self, _message: &Bytes, _: &Target, _: &Directory) -> Option<Parcel> {
        None
    }

    /// A deadline that it set has passed, or a delivery that it gave a topic has ended or was resent.
    /// Each reminder takes effect exactly once, also across crashes and hubs.
    fn remind(&self, _: &Reminder, _: &Directory, _: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
        Ok(Vec::new())
    }

    /// Reads its receipt, if that is among the elements with which a recipient answered a delivery.
    fn receipt_in(&self, _content: &[xml::Element<'_>]) -> Option<Reply> {
        None
    }
}

/// A route to which messages are posted.
pub trait Ingress: Send + Sync {
    fn route(&self) -> &'static str;

    /// The console calls it for a person who has signed in; nothing is posted to it over HTTP.
    fn is_for_people(&self) -> bool {
        false
    }

    fn most_bytes(&self) -> usize;

    /// Applies the rule `too-large` to a body that is in memory already.
    fn refuse_size(&self, bytes: usize) -> Option<Refusal> {
        if bytes <= self.most_bytes() {
            return None;
        }
        Some(too_large(&bytes.to_string(), self.most_bytes()))
    }

    /// Whether judging this body is so quick that it will not noticeably hold up other callers.
    fn is_quick(&self, body: &Raw) -> bool {
        body.bytes.len() <= 64 * 1024
    }

    /// False if the caller will be refused whatever the body holds.
    fn reads_body_of(&self, caller: Option<&Caller>) -> bool;

    /// Applies every rule that needs no stored state.
    fn admit(&self, arrival: Arrival) -> Admission;
}

pub enum Admission {
    /// The message is answered without the store, because the caller is unknown or the hub is too busy.
    Answered(Answer),
    Pending(Arc<dyn Settle>),
}

/// A message that waits for the rules which need stored state.
pub trait Settle: Send + Sync {
    /// May run more than once, when a transaction is tried again.
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled>;

    /// What `settle` will look up in the store, so that a batch can lock and fetch it all at once.
    fn needs(&self) -> Needs;

    /// The rule that refuses it whatever the store holds, if one does.
    fn early_refusal(&self) -> Option<Rule>;

    /// The answer when the verdict could not be committed.
    fn turn_away(&self, refusal: &Refusal) -> Answer;
}

pub enum Settled {
    Verdict(Verdict),
    /// The effects of some messages of a file. Once they are committed, `rest` is settled in a new transaction.
    Partial {
        effects: Vec<Effect>,
        rest: Arc<dyn Settle>,
    },
    /// Nothing is decided yet.
    Unprepared(Preparation),
}

/// Work that is too slow for a write transaction. It leaves its result where the next [`Settle::settle`] finds it.
pub enum Preparation {
    /// Work that needs nothing from the store, such as signing a refusal.
    Alone(Box<dyn FnOnce() + Send>),
    /// Work on a stored message whose body the transaction has left out.
    WithBody {
        of: Box<Outline>,
        work: Box<dyn FnOnce(&Entry) + Send>,
    },
    /// Work that reads much from a snapshot of the store. If its result may be large, it waits for its caller's turn.
    Reading { is_large: bool, work: ReadingWork },
}

pub type ReadingWork = Box<dyn FnOnce(&mut dyn Facts) -> StoreResult<()> + Send>;

/// A message in the form that its recipient has asked for.
pub struct Parcel {
    /// The HTTP headers that belong to that form, `Content-Type` among them.
    pub headers: Vec<(&'static str, String)>,
    pub body: Bytes,
}

/// What follows from a dialogue's deadline.
pub enum Lapsed {
    With(Vec<Effect>),
    /// The answer quotes this message, whose body the transaction has left out.
    NeedsExcerpt(Box<Outline>),
}

/// The parts of a stored message that an answer may quote, as XML.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub message: MessageId,
    /// The whole content of the message's body.
    pub content: String,
    /// The part that says where further details are.
    pub pointer: Option<String>,
}

/// A posted message with all that the rules may know about it.
pub struct Arrival {
    pub id: MessageId,
    pub now: Time,
    pub directory: Arc<Directory>,
    /// The caller that the credential identifies, or the reason why it identifies nobody.
    pub caller: Result<Caller, String>,
    /// Only for the journal and the log: no rule looks at it.
    pub caller_address: Option<IpAddr>,
    /// The query string of the route.
    pub query: String,
    /// The `Content-Type` header, or empty.
    pub content_type: String,
    /// Whether it has the `SOAPAction` header, which marks a post of SOAP 1.1.
    pub has_soap_action: bool,
    pub raw: Raw,
    /// Why the body was not read to its end.
    pub unread: Option<Refusal>,
}

pub fn too_large(found: &str, most: usize) -> Refusal {
    let limit = bytesize::ByteSize(most as u64);
    Refusal::new(
        CommonRule::TooLarge,
        format!("the size limit is {most} bytes ({limit}), and the message has {found}"),
    )
}

impl Arrival {
    pub fn new(now: Time, directory: Arc<Directory>, caller: Result<Caller, String>, raw: Raw) -> Self {
        Self {
            id: MessageId::generate(),
            now,
            directory,
            caller,
            caller_address: None,
            query: String::new(),
            content_type: String::new(),
            has_soap_action: false,
            raw,
            unread: None,
        }
    }

    /// A journalled message as it would have arrived under this directory.
    pub fn again(item: &Item, caller: Option<&Principal>, query: &str, raw: Raw, directory: Arc<Directory>) -> Self {
        let known = caller.and_then(|caller| directory.caller_by_principal(caller));
        let mut caller = known.ok_or_else(|| "its caller is not in the directory".to_owned());
        if item.family == ssn::FAMILY
            && let Some(run) = ssn::run_in(query)
        {
            let certification = caller.and_then(|issuer| directory.certification(run, issuer));
            caller = certification.map(|certification| Caller::Certification(Arc::new(certification)));
        }
        Self {
            id: item.id,
            query: query.to_owned(),
            ..Self::new(item.received_at, directory, caller, raw)
        }
    }

    /// The value of a query parameter, which is empty if the parameter is absent.
    fn parameter(&self, name: &str) -> String {
        let mut given = url::form_urlencoded::parse(self.query.as_bytes());
        given
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.trim().to_owned())
            .unwrap_or_default()
    }

    /// Starts the journal entry, without names or an outcome yet.
    fn entry(&self, family: &str, route: &str) -> Entry {
        let mut entry = Entry::posted(self.id, family, self.now, self.directory.revision(), self.raw.clone());

        entry.viewers.caller = self.caller.as_ref().ok().map(|caller| caller.principal().clone());
        entry.route = Some(route.to_owned());
        entry.caller_address = self.caller_address;

        entry
    }

    /// Applies the rules `too-large` and `not-xml`, and then hands the parsed message to `judge`.
    fn with_tree<T>(
        &self,
        limits: Limits,
        entry: &mut Entry,
        judge: impl FnOnce(&mut Tree<'_>, &mut Entry) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        if let Some(refusal) = &self.unread {
            return Err(refusal.clone());
        }
        entry
            .checks
            .pass(CommonRule::TooLarge, format_args!("{} bytes", self.raw.bytes.len()));
        let not_xml = |fault: xml::NotXml| fault.naming_what_it_is(&self.raw.bytes);
        let text = xml::decode(&self.raw.bytes, self.raw.charset.as_deref()).map_err(not_xml)?;
        let mut tree = Tree::parse(&text, limits).map_err(not_xml)?;
        entry.item.warnings.extend(xml::doubt_about_encoding(&self.raw, &text));
        entry.checks.pass(CommonRule::NotXml, "well-formed");
        judge(&mut tree, entry)
    }

    /// The refusal that asks the caller to come back later, which is never journalled.
    fn postponed(&self) -> Option<&Refusal> {
        self.unread.as_ref().filter(|refusal| !refusal.rule.is_journalled)
    }
}
