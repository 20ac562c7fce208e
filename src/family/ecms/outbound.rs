//! The application's messages to a party: the hub adds a header, signs, and sends to each subscribed address.

use std::sync::Arc;

use uuid::Uuid;

use super::business::{malformed, type_of};
use super::duplicates::{content_of, repeat_of, retry_key, reused};
use super::header::{NewHeader, check_bare};
use super::posting::nacked;
use super::{Ecms, FAMILY, dep};
use crate::directory::{TechnicalAddress, area_principal};
use crate::family::{Arrival, Settle, Settled, exact_digest, key};
use crate::model::{Answer, Effect, Entry, Facts, IdempotencyRecord, Needs, Raw, Refusal, StoreResult, Verdict};

pub struct Outbound {
    entry: Entry,
    /// Finds a retry even after its party has left the directory.
    retry_key: String,
    /// The party and the reference, and the digest of the document.
    keyed: Option<(String, [u8; 32])>,
    exact: [u8; 32],
    result: Result<Vec<Effect>, Refusal>,
}

impl Outbound {
    pub fn new(ecms: &Ecms, arrival: &Arrival, mut entry: Entry) -> Self {
        let (party, reference) = (arrival.parameter("party"), arrival.parameter("reference"));
        let item = &mut entry.item;
        (item.sender, item.from) = (Some("application".into()), Some(ecms.bic.to_string()));
        (item.to, item.reference) = (Some(arrival.directory.spelling(&party)), Some(reference.clone()));
        entry.checks.pass("credential", "application");

        let mut keyed = None;
        let result = arrival.with_tree(ecms.limits, &mut entry, |tree, entry| {
            let document = tree.root()?;
            let name = check_bare(document, &reference)?;
            entry.item.message = Some(name.to_owned());
            entry.checks.pass("malformed", name);

            let directory = &arrival.directory;
            // An instruction gives the hub as the parent of an NCB.
            let named = party.strip_prefix(&format!("{}/", ecms.bic)).unwrap_or(&party);
            let party = directory
                .party_named(named)
                .map_err(|cause| Refusal::new("unknown-party", 422, cause))?;
            keyed = Some((
                key(&[FAMILY, "out", party.principal.key(), &reference]),
                content_of(document),
            ));
            if !party.active {
                return Err(Refusal::new(
                    "unknown-party",
                    422,
                    format!("{} is switched off", party.bic),
                ));
            }
            entry.checks.pass("unknown-party", &party.bic);
            let subscribers = directory.subscribers(party, type_of(name));
            if subscribers.is_empty() {
                let detail = format!(
                    "{} has subscribed no address for {}; its NCB can add one",
                    party.bic,
                    type_of(name)
                );
                return Err(Refusal::new("no-subscription", 422, detail));
            }
            entry
                .checks
                .pass("no-subscription", format_args!("{} subscribed", subscribers.len()));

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
                let mut sent = Entry::written(Uuid::now_v7(), FAMILY, arrival.now, directory.revision(), raw.clone());
                (sent.viewers.caller, sent.viewers.owner) =
                    (entry.viewers.caller.clone(), Some(area_principal(party, type_of(name))));
                ecms.send_to(sent, name, &reference, &address.dn, &address.dn.to_string())
            };
            Ok(subscribers.iter().flat_map(send).collect())
        });
        let exact = exact_digest(&key(&[&party, &reference]), &arrival.raw.bytes);
        Self {
            entry,
            retry_key: retry_key(exact),
            keyed,
            exact,
            result,
        }
    }

    fn verdict(&self, facts: &mut dyn Facts) -> StoreResult<Verdict> {
        if let Some(first) = facts.idempotency_record(&self.retry_key)? {
            return Ok(repeat_of(&first));
        }
        let (id, at, mut entry) = (self.entry.item.id, self.entry.item.received_at, self.entry.clone());
        let first = self
            .keyed
            .as_ref()
            .map(|(key, _)| facts.idempotency_record(key))
            .transpose()?
            .flatten();
        Ok(match (&self.result, first.zip(self.keyed.as_ref())) {
            (_, Some((first, (_, content)))) if first.content == *content => repeat_of(&first),
            (Err(refusal), _) => nacked(id, Some(entry), refusal),
            (Ok(_), Some((first, _))) => nacked(id, Some(entry), &reused(&first)),
            (Ok(sendings), None) => {
                entry.checks.pass("reference-reused", "first use");
                let claim = |(key, content)| {
                    Effect::TakeKey(IdempotencyRecord {
                        key,
                        message: id,
                        at,
                        content,
                        exact: self.exact,
                        answer: None,
                    })
                };
                let claims = self
                    .keyed
                    .clone()
                    .into_iter()
                    .chain([(self.retry_key.clone(), self.exact)])
                    .map(claim);
                let effects = claims
                    .chain([Effect::Journal(Box::new(entry))])
                    .chain(sendings.iter().cloned())
                    .collect();
                Verdict {
                    answer: dep::ack(id, at, []),
                    effects,
                }
            }
        })
    }
}

impl Settle for Outbound {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        self.verdict(facts).map(Settled::Verdict)
    }

    fn needs(&self) -> Needs {
        let reference_key = self.keyed.iter().map(|(key, _)| key.clone());
        Needs {
            duplicate_keys: reference_key.chain([self.retry_key.clone()]).collect(),
            ordering_keys: self.result.iter().flatten().filter_map(Effect::ordering_key).collect(),
            bytes: self.entry.raw.bytes.len() * self.result.as_ref().map_or(1, Vec::len),
            ..Needs::default()
        }
    }

    fn early_refusal(&self) -> Option<String> {
        self.result.as_ref().err().map(|refusal| refusal.rule.to_owned())
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        dep::nack(self.entry.item.id, refusal)
    }
}
