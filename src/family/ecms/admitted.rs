//! An instruction that has passed every rule which needs no stored state, with its delivery to the application.

use super::authorise::AuthorisedInstruction;
use super::duplicates::content_of;
use super::tracking::{Reading, Tracker};
use super::{Ecms, FAMILY, dep};
use crate::directory::{INBOX, application_principal};
use crate::family::Fingerprint;
use crate::model::{
    Authorisation, CommonRule, DecidedEntry, Dn, Effect, Entry, Needs, Outgoing, StoreResult, StoredBody, Target,
    Verdict,
};

/// What the gateway learned about the way by which a message came.
#[derive(Clone)]
pub struct Transport {
    pub technical_sender: Dn,
    pub nsp: String,
    pub channel: &'static str,
}

pub struct Admitted {
    pub(super) entry: Entry,
    /// The digest of the document, which a repeat must share.
    pub(super) content: [u8; 32],
    stored_body: StoredBody,
    delivery: Outgoing,
    reading: Reading,
}

/// It counts as proof, because it can be made only from an [`AuthorisedInstruction`].
impl Authorisation for Admitted {}

impl Admitted {
    pub fn add_needs(&self, needs: &mut Needs) {
        needs.ordering_keys.extend(self.delivery.ordering_key.clone());
        needs.records.extend(self.reading.record_keys(self.entry.item.id));
    }

    pub fn fingerprint(&self, exact: [u8; 32]) -> Fingerprint {
        Fingerprint {
            exact,
            content: Some(self.content),
        }
    }

    pub fn accept(&self, key: String, exact: [u8; 32], tracker: &mut Tracker<'_>) -> StoreResult<Verdict> {
        let mut entry = self.entry.clone();
        entry.checks.pass(CommonRule::ReferenceReused, "first use");
        entry.stored_body = Some(self.stored_body.clone());
        let take_key = Effect::TakeKey(self.fingerprint(exact).record(key, &entry.item));
        let tracked = tracker.follow_partys_message(&self.reading, &mut entry)?;
        let answer = dep::ack_with_warnings(entry.item.id, entry.item.received_at, &entry.item.warnings);
        let mut effects = vec![
            take_key,
            Effect::Journal(DecidedEntry::accepted(entry, self)),
            Effect::Send(self.delivery.clone()),
        ];
        effects.extend(tracked);
        Ok(Verdict { answer, effects })
    }

    pub fn new(ecms: &Ecms, authorised: &AuthorisedInstruction<'_>, transport: &Transport, mut entry: Entry) -> Self {
        let message = authorised.message();
        let party = authorised.party();
        let mut out = dep::start("Instruction");
        dep::stamp(&mut out, entry.item.id, entry.item.received_at)
            .attribute("TechnicalSender", entry.item.sender.as_deref().unwrap_or_default())
            .attribute("BusinessSender", &authorised.signer().to_string())
            .attribute("Channel", transport.channel)
            .attribute("Nsp", &transport.nsp)
            .attribute("User", &authorised.user().id)
            .attribute("Party", party.bic.as_str())
            .attribute("Parent", ecms.parent_of(party).as_str())
            .optional("Copy", message.is_copy().then_some("true"));
        let [header, document] = message.copy();
        let application = application_principal();
        entry.viewers.audience = Some(application.clone());
        let target = Target {
            recipient: application,
            route: INBOX.into(),
        };
        let copy = out.markup(&header).markup(&document).finish() + "\n";
        let delivery = Outgoing {
            ordering_key: Some(party.principal.to_string()),
            body: Some(StoredBody::of_copy(copy.into(), &entry.raw.bytes)),
            ..Outgoing::of(FAMILY, entry.item.id, target, "application")
        };
        Self {
            stored_body: StoredBody::of_message(entry.raw.bytes.clone()),
            entry,
            content: content_of(message.document),
            delivery,
            reading: Reading::of_partys_message(&ecms.catalogue.tracking, party, message),
        }
    }
}
