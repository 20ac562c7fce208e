//! One business message, alone or from a file: from its rules to its place in the application's line.

use super::authorise::Authorised;
use super::business::{Business, name_of, parts_in};
use super::duplicates::{content_of, instruction_key, repeat_of, reused};
use super::header::Claimed;
use super::posting::nacked;
use super::receipt::NO_REFERENCE;
use super::{Ecms, FAMILY, dep};
use crate::directory::{Directory, INBOX, application_principal, party_principal};
use crate::family::{Fingerprint, KeyUse, exact_digest};
use crate::model::{
    Authorisation, CommonRule, DecidedEntry, Dn, Effect, Entry, IdempotencyRecord, Needs, Outgoing, Refusal, Target,
    Verdict,
};
use crate::xml::Element;

/// What the gateway learned about the way by which a message came.
#[derive(Clone)]
pub struct Transport {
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
    result: Result<Admitted, Refused>,
    /// What an earlier message of its file will take its key with, unless the store has that key already.
    pub(super) earlier_in_file: Option<IdempotencyRecord>,
    /// Whether a refusal is answered with an admi.007 of its own.
    pub(super) gets_receipt: bool,
}

struct Refused {
    entry: Entry,
    refusal: Refusal,
}

/// What follows for a message, short of signing anything.
pub enum Ruling {
    Decided(Verdict),
    /// [`Instruction::sign_refusal`] makes its verdict.
    Refuse(Refusal),
}

pub struct Admitted {
    entry: Entry,
    content: [u8; 32],
    delivery: Outgoing,
}

/// Names an entry by what its message claims, as far as that can be read.
pub fn claims_in(tops: &[Element<'_>], directory: &Directory, entry: &mut Entry) -> Claimed {
    let (headers, documents) = parts_in(tops);
    let claimed = headers.first().map(|&header| Claimed::of(header)).unwrap_or_default();
    let item = &mut entry.item;
    item.message = documents
        .first()
        .and_then(|&document| name_of(document))
        .map(str::to_owned);
    item.from = claimed.party.as_deref().map(|bic| directory.spelling(bic));
    item.to = claimed.to.as_deref().map(|bic| directory.spelling(bic));
    item.reference = claimed.reference.clone();
    claimed
}

impl Instruction {
    pub fn new(
        ecms: &Ecms,
        tops: &[Element<'_>],
        transport: &Transport,
        directory: &Directory,
        mut entry: Entry,
    ) -> Self {
        let claimed = claims_in(tops, directory, &mut entry);
        let found = Business::find(tops);
        let bytes = found
            .as_ref()
            .map(|it| [it.header.source(), it.document.source()].concat())
            .unwrap_or_default();
        let exact = exact_digest(transport.technical_sender.key(), bytes.as_bytes());
        let key = claimed
            .party_under(&ecms.bic)
            .zip(claimed.valid_reference())
            .map(|((parent, bic), reference)| instruction_key(&party_principal(parent.as_ref(), &bic), reference));
        let result = match found.and_then(|message| ecms.judge(message, &claimed, directory, &mut entry)) {
            Ok(authorised) => Ok(Admitted::new(ecms, &authorised, transport, entry)),
            Err(refusal) => Err(Refused { entry, refusal }),
        };
        Self {
            claimed,
            key,
            exact,
            result,
            earlier_in_file: None,
            gets_receipt: true,
        }
    }

    /// A file that is refused as a whole.
    pub fn refused(entry: Entry, refusal: Refusal) -> Self {
        let result = Err(Refused { entry, refusal });
        Self {
            claimed: Claimed::default(),
            key: None,
            exact: [0; 32],
            result,
            earlier_in_file: None,
            gets_receipt: true,
        }
    }

    pub fn early_refusal(&self) -> Option<&Refusal> {
        self.result.as_ref().err().map(|refused| &refused.refusal)
    }

    fn entry(&self) -> &Entry {
        match &self.result {
            Ok(admitted) => &admitted.entry,
            Err(refused) => &refused.entry,
        }
    }

    pub fn size(&self) -> usize {
        self.entry().raw.bytes.len()
    }

    pub fn add_needs(&self, needs: &mut Needs) {
        needs.duplicate_keys.extend(self.key.clone());
        needs
            .ordering_keys
            .extend(self.result.as_ref().ok().and_then(Admitted::ordering_key));
        // Its delivery or its admi.007 is stored beside it.
        needs.bytes += 2 * self.size();
    }

    pub fn has_reference(&self) -> bool {
        self.claimed.valid_reference().is_some()
    }

    pub fn reference(&self) -> &str {
        self.claimed.valid_reference().unwrap_or(NO_REFERENCE)
    }

    pub fn duplicate_key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// What it will take its key with, if that is free and no rule has refused it.
    pub fn record_if_accepted(&self) -> Option<IdempotencyRecord> {
        let admitted = self.result.as_ref().ok()?;
        Some(
            admitted
                .fingerprint(self.exact)
                .record(self.key.clone()?, &admitted.entry.item),
        )
    }

    /// `stored` is what the store has under its key.
    pub fn ruling(&self, stored: Option<IdempotencyRecord>) -> Ruling {
        let earlier = stored.or_else(|| self.earlier_in_file.clone());
        let content = self.result.as_ref().ok().map(|admitted| admitted.content);
        let fingerprint = Fingerprint {
            exact: self.exact,
            content,
        };
        match (fingerprint.compare(earlier), &self.result) {
            (KeyUse::Repeat(first), _) => Ruling::Decided(repeat_of(&first)),
            (_, Err(Refused { entry, refusal })) if !self.gets_receipt => {
                Ruling::Decided(nacked(entry.item.id, Some(entry.clone()), refusal))
            }
            (_, Err(refused)) => Ruling::Refuse(refused.refusal.clone()),
            (KeyUse::Reused(first), Ok(_)) => Ruling::Refuse(reused(&first)),
            (KeyUse::First, Ok(admitted)) => {
                Ruling::Decided(admitted.accept(self.key.clone().unwrap_or_default(), self.exact))
            }
        }
    }

    pub fn sign_refusal(&self, ecms: &Ecms, transport: &Transport, refusal: &Refusal) -> Verdict {
        ecms.refuse(
            self.entry().clone(),
            &self.claimed,
            &transport.technical_sender,
            refusal,
        )
    }
}

/// One can be made only from an [`Authorised`].
impl Authorisation for Admitted {}

impl Admitted {
    pub fn ordering_key(&self) -> Option<String> {
        self.delivery.ordering_key.clone()
    }

    pub fn fingerprint(&self, exact: [u8; 32]) -> Fingerprint {
        Fingerprint {
            exact,
            content: Some(self.content),
        }
    }

    pub fn accept(&self, key: String, exact: [u8; 32]) -> Verdict {
        let mut entry = self.entry.clone();
        entry.checks.pass(CommonRule::ReferenceReused, "first use");
        let answer = dep::ack(entry.item.id, entry.item.received_at, []);
        let take_key = Effect::TakeKey(self.fingerprint(exact).record(key, &entry.item));
        Verdict {
            answer,
            effects: vec![
                take_key,
                Effect::Journal(DecidedEntry::accepted(entry, self)),
                Effect::Send(self.delivery.clone()),
            ],
        }
    }

    pub fn new(ecms: &Ecms, authorised: &Authorised<'_>, transport: &Transport, mut entry: Entry) -> Self {
        let (message, signer, party, user) = authorised.parts();
        let mut out = dep::start("Instruction");
        dep::stamp(&mut out, entry.item.id, entry.item.received_at)
            .attribute("TechnicalSender", entry.item.sender.as_deref().unwrap_or_default())
            .attribute("BusinessSender", &signer.to_string())
            .attribute("Channel", transport.channel)
            .attribute("Nsp", &transport.nsp)
            .attribute("User", &user.id)
            .attribute("Party", party.bic.as_str())
            .attribute("Parent", ecms.parent_of(party).as_str());
        let [header, document] = message.copy();
        let application = application_principal();
        entry.viewers.audience = Some(application.clone());
        let target = Target {
            recipient: application,
            route: INBOX.into(),
        };
        let delivery = Outgoing {
            ordering_key: Some(party.principal.to_string()),
            body: Some(out.markup(&header).markup(&document).finish() + "\n"),
            ..Outgoing::of(FAMILY, entry.item.id, target, "application")
        };
        Self {
            entry,
            content: content_of(message.document),
            delivery,
        }
    }
}
