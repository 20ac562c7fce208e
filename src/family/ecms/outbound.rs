//! The application's messages to a party: the hub adds a header, signs, and sends to each subscribed address.

use std::sync::Arc;

use super::business::{malformed, type_of};
use super::duplicates::{content_of, outbound_key, repeat_with_warnings, reused};
use super::header::{Author, NewHeader, check_bare};
use super::rule::EcmsRule;
use super::tracking::{Reading, Tracker};
use super::{Ecms, FAMILY, dep};
use crate::directory::{Party, area_principal};
use crate::family::{
    Arrival, Fingerprint, KeyUse, Settle, Settled, exact_digest, first_with_key, first_with_same_bytes, key, retry_key,
};
use crate::model::{
    Answer, Authorisation, CommonRule, DecidedEntry, Effect, Entry, Facts, MessageId, Needs, Raw, Refusal, Rule,
    StoreResult, Verdict,
};
use crate::xml::Element;

pub struct Outbound {
    entry: Entry,
    /// The duplicate key, made of the party and the reference. None if the party is unknown.
    key: Option<String>,
    fingerprint: Fingerprint,
    result: Result<Sendings, Refusal>,
}

/// What follows from a message that has passed the last rule. It is made only then, and so counts as proof.
struct Sendings {
    /// They journal and send the signed message, once for each subscribed address.
    effects: Vec<Effect>,
    /// The ids of those signed messages.
    copies: Vec<MessageId>,
    reading: Reading,
}

impl Authorisation for Sendings {}

/// A well-formed document for a party that is in the directory.
struct OutboundMessage<'a> {
    document: Element<'a>,
    name: &'a str,
    reference: &'a str,
    party: &'a Party,
}

impl OutboundMessage<'_> {
    /// Applies the rest of `unknown-party`, `no-subscription` and `schema`. Then it signs and addresses each copy.
    fn check_and_sign(self, ecms: &Ecms, arrival: &Arrival, entry: &mut Entry) -> Result<Sendings, Refusal> {
        let Self {
            document,
            name,
            reference,
            party,
        } = self;
        let directory = &arrival.directory;
        let kind = type_of(name);
        if !party.active {
            let detail = format!("{} is switched off", party.bic);
            return Err(Refusal::new(EcmsRule::UnknownParty, detail));
        }
        entry.checks.pass(EcmsRule::UnknownParty, &party.bic);
        let subscribers = directory.subscribers(party, kind);
        if subscribers.is_empty() {
            let detail = format!(
                "{} has subscribed no address for {kind}; its NCB can add one",
                party.bic
            );
            return Err(Refusal::new(EcmsRule::NoSubscription, detail));
        }
        entry.checks.pass(
            EcmsRule::NoSubscription,
            format_args!("{} subscribed", subscribers.len()),
        );
        ecms.validate_outbound(document, name, entry)?;

        let header = NewHeader {
            author: Author::Hub,
            hub: &ecms.bic,
            party: &party.bic,
            parent: Some(ecms.parent_of(party)),
            reference,
            created: arrival.now,
        };
        let signed = ecms
            .sign_own(&header, document)
            .map_err(|cause| malformed(document, cause))?;
        let raw = Raw::of(signed);
        let mut effects = Vec::new();
        let mut copies = Vec::new();
        for address in subscribers {
            let id = MessageId::generate();
            copies.push(id);
            let mut sent = Entry::written(id, FAMILY, arrival.now, directory.revision(), raw.clone());
            sent.viewers.caller = entry.viewers.caller.clone();
            sent.viewers.owner = Some(area_principal(party, kind));
            effects.extend(ecms.send_to(sent, name, reference, &address.dn, &address.dn.to_string()));
        }
        Ok(Sendings {
            effects,
            copies,
            reading: Reading::of_answer(&ecms.catalogue.tracking, party, name, document),
        })
    }
}

impl Outbound {
    pub fn new(ecms: &Ecms, arrival: &Arrival, mut entry: Entry) -> Self {
        let party = arrival.parameter("party");
        let reference = arrival.parameter("reference");
        let item = &mut entry.item;
        item.sender = Some("application".into());
        item.from = Some(ecms.bic.to_string());
        item.to = Some(arrival.directory.spelling(&party));
        item.reference = Some(reference.clone());
        entry.checks.pass(CommonRule::Credential, "application");

        let mut duplicate_key = None;
        let mut content = None;
        let result = arrival.with_tree(ecms.limits, &mut entry, |tree, entry| {
            let document = tree.root()?;
            let name = check_bare(document, &reference)?;
            entry.item.message = Some(name.to_owned());
            entry.checks.pass(EcmsRule::Malformed, name);

            let directory = &arrival.directory;
            // The application may copy the name from an instruction, which gives the hub as the parent of an NCB.
            let named = party.strip_prefix(&format!("{}/", ecms.bic)).unwrap_or(&party);
            let party = directory
                .party_named(named)
                .map_err(|cause| Refusal::new(EcmsRule::UnknownParty, cause))?;
            duplicate_key = Some(outbound_key(party.name(), &reference));
            content = Some(content_of(document));

            let message = OutboundMessage {
                document,
                name,
                reference: &reference,
                party,
            };
            message.check_and_sign(ecms, arrival, entry)
        });
        let exact = exact_digest(&key(&[&party, &reference]), &arrival.raw.bytes);
        Self {
            entry,
            key: duplicate_key,
            fingerprint: Fingerprint { exact, content },
            result,
        }
    }

    fn retry_key(&self) -> String {
        retry_key(FAMILY, self.fingerprint.exact)
    }

    fn verdict(&self, facts: &mut dyn Facts) -> StoreResult<Verdict> {
        // This finds a retry even after its party has left the directory.
        if let Some(first) = first_with_same_bytes(FAMILY, self.fingerprint.exact, facts)? {
            return repeat_with_warnings(&first, facts);
        }
        let earlier = first_with_key(self.key.as_deref(), facts)?;
        let refuse = |refusal: &Refusal| dep::refuse_with_nack(self.entry.item.id, Some(self.entry.clone()), refusal);
        Ok(match (self.fingerprint.compare(earlier), &self.result) {
            (KeyUse::Repeat(first), _) => repeat_with_warnings(&first, facts)?,
            (_, Err(refusal)) => refuse(refusal),
            (KeyUse::Reused(first), Ok(_)) => refuse(&reused(&first)),
            (KeyUse::First, Ok(sendings)) => self.accept(sendings, facts)?,
        })
    }

    fn accept(&self, sendings: &Sendings, facts: &mut dyn Facts) -> StoreResult<Verdict> {
        let item = &self.entry.item;
        let mut effects = Vec::new();
        if let Some(key) = self.key.clone() {
            effects.push(Effect::TakeKey(self.fingerprint.record(key, item)));
        }
        let of_bytes_alone = Fingerprint {
            content: None,
            ..self.fingerprint
        };
        effects.push(Effect::TakeKey(of_bytes_alone.record(self.retry_key(), item)));

        let mut entry = self.entry.clone();
        entry.checks.pass(CommonRule::ReferenceReused, "first use");
        effects.push(Effect::Journal(DecidedEntry::accepted(entry, sendings)));
        effects.extend(sendings.effects.iter().cloned());
        let mut tracker = Tracker::new(facts.records());
        effects.extend(tracker.follow_answer(&sendings.reading, &self.entry, sendings.copies.clone())?);
        Ok(Verdict {
            answer: dep::ack_with_warnings(item.id, item.received_at, &item.warnings),
            effects,
        })
    }
}

impl Settle for Outbound {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        self.verdict(facts).map(Settled::Verdict)
    }

    fn needs(&self) -> Needs {
        let mut needs = Needs {
            bytes: self.entry.raw.bytes.len(),
            ..Needs::default()
        };
        needs.duplicate_keys.extend(self.key.clone());
        needs.duplicate_keys.push(self.retry_key());
        if let Ok(Sendings { effects, reading, .. }) = &self.result {
            needs.records = reading.record_keys(self.entry.item.id);
            needs.ordering_keys = effects.iter().filter_map(Effect::ordering_key).collect();
            needs.bytes *= effects.len();
        }
        needs
    }

    fn early_refusal(&self) -> Option<Rule> {
        self.result.as_ref().err().map(|refusal| refusal.rule)
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        dep::nack(self.entry.item.id, refusal)
    }
}
