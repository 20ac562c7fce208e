//! The application's messages to a party: the hub adds a header, signs, and sends to each subscribed address.

use std::sync::Arc;

use super::business::{malformed, type_of};
use super::duplicates::{content_of, repeat_of, retry_key, reused};
use super::header::{NewHeader, check_bare};
use super::posting::nacked;
use super::rule::EcmsRule;
use super::{Ecms, FAMILY, dep};
use crate::directory::{TechnicalAddress, area_principal};
use crate::family::{Arrival, Fingerprint, KeyUse, Settle, Settled, exact_digest, key};
use crate::model::{
    Answer, Authorisation, CommonRule, DecidedEntry, Effect, Entry, Facts, MessageId, Needs, Raw, Refusal, Rule,
    StoreResult, Verdict,
};

pub struct Outbound {
    entry: Entry,
    /// Finds a retry even after its party has left the directory.
    retry_key: String,
    /// Made of the party and the reference. None if the party is unknown.
    key: Option<String>,
    fingerprint: Fingerprint,
    result: Result<Sendings, Refusal>,
}

/// What journals and sends the signed message, once for each subscribed address. It is made after the last rule.
struct Sendings(Vec<Effect>);

impl Authorisation for Sendings {}

impl Outbound {
    pub fn new(ecms: &Ecms, arrival: &Arrival, mut entry: Entry) -> Self {
        let (party, reference) = (arrival.parameter("party"), arrival.parameter("reference"));
        let item = &mut entry.item;
        (item.sender, item.from) = (Some("application".into()), Some(ecms.bic.to_string()));
        (item.to, item.reference) = (Some(arrival.directory.spelling(&party)), Some(reference.clone()));
        entry.checks.pass(CommonRule::Credential, "application");

        let mut duplicate_key = None;
        let mut content = None;
        let result = arrival.with_tree(ecms.limits, &mut entry, |tree, entry| {
            let document = tree.root()?;
            let name = check_bare(document, &reference)?;
            entry.item.message = Some(name.to_owned());
            entry.checks.pass(EcmsRule::Malformed, name);

            let directory = &arrival.directory;
            // An instruction gives the hub as the parent of an NCB.
            let named = party.strip_prefix(&format!("{}/", ecms.bic)).unwrap_or(&party);
            let party = directory
                .party_named(named)
                .map_err(|cause| Refusal::new(EcmsRule::UnknownParty, cause))?;
            duplicate_key = Some(key(&[FAMILY, "out", party.principal.key(), &reference]));
            content = Some(content_of(document));
            if !party.active {
                return Err(Refusal::new(
                    EcmsRule::UnknownParty,
                    format!("{} is switched off", party.bic),
                ));
            }
            entry.checks.pass(EcmsRule::UnknownParty, &party.bic);
            let subscribers = directory.subscribers(party, type_of(name));
            if subscribers.is_empty() {
                let detail = format!(
                    "{} has subscribed no address for {}; its NCB can add one",
                    party.bic,
                    type_of(name)
                );
                return Err(Refusal::new(EcmsRule::NoSubscription, detail));
            }
            entry.checks.pass(
                EcmsRule::NoSubscription,
                format_args!("{} subscribed", subscribers.len()),
            );

            let (to, to_parent) = (&party.bic, Some(ecms.parent_of(party)));
            let header = NewHeader {
                from: &ecms.bic,
                user: None,
                from_parent: None,
                to,
                to_parent,
                reference: &reference,
                created: arrival.now,
            };
            let raw = Raw::of(
                ecms.sign_own(&header, document)
                    .map_err(|cause| malformed(document, cause))?,
            );
            let send = |address: &&Arc<TechnicalAddress>| {
                let mut sent = Entry::written(
                    MessageId::generate(),
                    FAMILY,
                    arrival.now,
                    directory.revision(),
                    raw.clone(),
                );
                (sent.viewers.caller, sent.viewers.owner) =
                    (entry.viewers.caller.clone(), Some(area_principal(party, type_of(name))));
                ecms.send_to(sent, name, &reference, &address.dn, &address.dn.to_string())
            };
            Ok(Sendings(subscribers.iter().flat_map(send).collect()))
        });
        let exact = exact_digest(&key(&[&party, &reference]), &arrival.raw.bytes);
        Self {
            entry,
            retry_key: retry_key(exact),
            key: duplicate_key,
            fingerprint: Fingerprint { exact, content },
            result,
        }
    }

    fn verdict(&self, facts: &mut dyn Facts) -> StoreResult<Verdict> {
        if let Some(first) = facts.idempotency_record(&self.retry_key)? {
            return Ok(repeat_of(&first));
        }
        let earlier = match &self.key {
            Some(key) => facts.idempotency_record(key)?,
            None => None,
        };
        let refuse = |refusal: &Refusal| nacked(self.entry.item.id, Some(self.entry.clone()), refusal);
        Ok(match (self.fingerprint.compare(earlier), &self.result) {
            (KeyUse::Repeat(first), _) => repeat_of(&first),
            (_, Err(refusal)) => refuse(refusal),
            (KeyUse::Reused(first), Ok(_)) => refuse(&reused(&first)),
            (KeyUse::First, Ok(sendings)) => self.accept(sendings),
        })
    }

    fn accept(&self, sendings: &Sendings) -> Verdict {
        let item = &self.entry.item;
        let mut effects = Vec::new();
        if let Some(key) = self.key.clone() {
            effects.push(Effect::TakeKey(self.fingerprint.record(key, item)));
        }
        let of_bytes_alone = Fingerprint {
            content: None,
            ..self.fingerprint
        };
        effects.push(Effect::TakeKey(of_bytes_alone.record(self.retry_key.clone(), item)));

        let mut entry = self.entry.clone();
        entry.checks.pass(CommonRule::ReferenceReused, "first use");
        effects.push(Effect::Journal(DecidedEntry::accepted(entry, sendings)));
        effects.extend(sendings.0.iter().cloned());
        Verdict {
            answer: dep::ack(item.id, item.received_at, []),
            effects,
        }
    }
}

impl Settle for Outbound {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        self.verdict(facts).map(Settled::Verdict)
    }

    fn needs(&self) -> Needs {
        let reference_key = self.key.iter().cloned();
        Needs {
            duplicate_keys: reference_key.chain([self.retry_key.clone()]).collect(),
            ordering_keys: self
                .result
                .iter()
                .flat_map(|sendings| &sendings.0)
                .filter_map(Effect::ordering_key)
                .collect(),
            bytes: self.entry.raw.bytes.len() * self.result.as_ref().map_or(1, |sendings| sendings.0.len()),
            ..Needs::default()
        }
    }

    fn early_refusal(&self) -> Option<Rule> {
        self.result.as_ref().err().map(|refusal| refusal.rule)
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        dep::nack(self.entry.item.id, refusal)
    }
}
