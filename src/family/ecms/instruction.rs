//! One business message, alone or from a file: from its rules to its place in the application's line.

use std::collections::HashMap;
use std::sync::OnceLock;

use uuid::Uuid;

use super::business::{Business, name_of, parts_in};
use super::duplicates::{content_of, instruction_key, repeat_of, reused};
use super::header::Claimed;
use super::receipt::NO_REFERENCE;
use super::rules::Authorised;
use super::{Ecms, FAMILY, dep};
use crate::directory::{Directory, INBOX, application_principal, party_principal};
use crate::family::exact_digest;
use crate::model::{Dn, Effect, Entry, IdempotencyRecord, Needs, Outgoing, Refusal, Target, Verdict};
use crate::xml::Element;

/// What the gateway learned about the way by which a message came.
#[derive(Clone)]
pub struct Carriage {
    pub technical_sender: Dn,
    pub nsp: String,
    pub channel: &'static str,
}

/// A message after every rule that needs no stored state.
pub struct Instruction {
    claimed: Claimed,
    /// Known even for a refused message, which may be a retry of one that was accepted.
    key: Option<String>,
    exact: [u8; 32],
    result: Result<Admitted, Verdict>,
    /// The signed refusal for reusing the reference of the message with this id, once it has been written.
    refusal_as_reused: OnceLock<(Uuid, Verdict)>,
}

pub struct Admitted {
    entry: Entry,
    pub content: [u8; 32],
    delivery: Outgoing,
}

/// Names an entry by what its message claims, as far as that can be read.
pub fn claims_in(tops: &[Element<'_>], directory: &Directory, entry: &mut Entry) -> Claimed {
    let (headers, documents) = parts_in(tops);
    let claimed = headers.first().map(|&header| Claimed::of(header)).unwrap_or_default();
    let item = &mut entry.item;
    item.message = documents.first().and_then(|&document| name_of(document)).map(str::to_owned);
    item.from = claimed.party.as_deref().map(|bic| directory.spelling(bic));
    item.to = claimed.to.as_deref().map(|bic| directory.spelling(bic));
    item.reference = claimed.reference.clone();
    claimed
}

impl Instruction {
    pub fn new(
        ecms: &Ecms,
        tops: &[Element<'_>],
        carriage: &Carriage,
        directory: &Directory,
        mut entry: Entry,
    ) -> Self {
        let claimed = claims_in(tops, directory, &mut entry);
        let found = Business::find(tops);
        let bytes = found.as_ref().map(|it| [it.header.source(), it.document.source()].concat()).unwrap_or_default();
        let exact = exact_digest(carriage.technical_sender.key(), bytes.as_bytes());
        let key = claimed
            .party_under(&ecms.bic)
            .zip(claimed.valid_reference())
            .map(|((parent, bic), reference)| instruction_key(&party_principal(parent.as_ref(), &bic), reference));
        let result = match found.and_then(|message| ecms.judge(message, &claimed, directory, &mut entry)) {
            Ok(authorised) => Ok(Admitted::new(ecms, &authorised, carriage, entry)),
            Err(refusal) => Err(ecms.refuse(entry, &claimed, &carriage.technical_sender, &refusal)),
        };
        Self { claimed, key, exact, result, refusal_as_reused: OnceLock::new() }
    }

    /// A file that is refused as a whole.
    pub fn refused(ecms: &Ecms, carriage: &Carriage, entry: Entry, refusal: &Refusal) -> Self {
        let result = Err(ecms.refuse(entry, &Claimed::default(), &carriage.technical_sender, refusal));
        Self { claimed: Claimed::default(), key: None, exact: [0; 32], result, refusal_as_reused: OnceLock::new() }
    }

    pub fn early_refusal(&self) -> Option<&str> {
        self.result.as_ref().err()?.answer.rule()
    }

    pub fn add_needs(&self, needs: &mut Needs) {
        needs.duplicate_keys.extend(self.key.clone());
        match &self.result {
            Ok(admitted) => needs.ordering_keys.extend(admitted.ordering_key()),
            Err(refused) => needs.ordering_keys.extend(refused.effects.iter().filter_map(Effect::ordering_key)),
        }
    }

    pub fn reference(&self) -> &str {
        self.claimed.valid_reference().unwrap_or(NO_REFERENCE)
    }

    pub fn duplicate_key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// `taken` has its key if the store or an earlier message of its file has that. If it is accepted, it adds the key.
    pub fn verdict(&self, ecms: &Ecms, carriage: &Carriage, taken: &mut HashMap<String, IdempotencyRecord>) -> Verdict {
        let first = self.key.as_ref().and_then(|key| taken.get(key));
        let same_content =
            |first: &IdempotencyRecord| self.result.as_ref().is_ok_and(|ours| ours.content == first.content);
        match (&self.result, first) {
            (_, Some(first)) if first.exact == self.exact || same_content(first) => repeat_of(first),
            (Err(refused), _) => refused.clone(),
            (Ok(admitted), Some(first)) => {
                let refuse =
                    || ecms.refuse(admitted.entry.clone(), &self.claimed, &carriage.technical_sender, &reused(first));
                match self.refusal_as_reused.get_or_init(|| (first.message, refuse())) {
                    (message, refusal) if *message == first.message => refusal.clone(),
                    _ => refuse(),
                }
            }
            (Ok(admitted), None) => {
                let (record, verdict) = admitted.accept(self.key.clone().unwrap_or_default(), self.exact);
                taken.insert(record.key.clone(), record);
                verdict
            }
        }
    }
}

impl Admitted {
    pub fn ordering_key(&self) -> Option<String> {
        self.delivery.ordering_key.clone()
    }

    pub fn accept(&self, key: String, exact: [u8; 32]) -> (IdempotencyRecord, Verdict) {
        let (id, at, mut entry) = (self.entry.item.id, self.entry.item.received_at, self.entry.clone());
        entry.checks.pass("reference-reused", "first use");
        let claim = IdempotencyRecord { key, message: id, at, content: self.content, exact, answer: None };
        let effects =
            vec![Effect::TakeKey(claim.clone()), Effect::Journal(Box::new(entry)), Effect::Send(self.delivery.clone())];
        (claim, Verdict { answer: dep::ack(id, at, []), effects })
    }

    pub fn new(ecms: &Ecms, authorised: &Authorised<'_>, carriage: &Carriage, mut entry: Entry) -> Self {
        let (message, signer, party, user) = authorised.parts();
        let mut out = dep::start("Instruction");
        dep::stamp(&mut out, entry.item.id, entry.item.received_at)
            .attribute("TechnicalSender", entry.item.sender.as_deref().unwrap_or_default())
            .attribute("BusinessSender", &signer.to_string())
            .attribute("Channel", carriage.channel)
            .attribute("Nsp", &carriage.nsp)
            .attribute("User", &user.id)
            .attribute("Party", party.bic.as_str())
            .attribute("Parent", ecms.parent_of(party).as_str());
        let [header, document] = message.copy();
        let application = application_principal();
        entry.viewers.audience = Some(application.clone());
        let target = Target { recipient: application, route: INBOX.into() };
        let delivery = Outgoing {
            ordering_key: Some(party.principal.to_string()),
            body: Some(out.markup(&header).markup(&document).finish() + "\n"),
            ..Outgoing::of(FAMILY, entry.item.id, target, "application")
        };
        Self { entry, content: content_of(message.document), delivery }
    }
}
