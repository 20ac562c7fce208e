//! One business message, alone or from a file, from its rules to its verdict.

use super::admitted::{Admitted, Transport};
use super::business::{Business, name_of, parts_in};
use super::duplicates::{copy_key, instruction_key, reused};
use super::header::Claimed;
use super::receipt::NO_REFERENCE;
use super::tracking::Tracker;
use super::{Ecms, dep};
use crate::directory::{Directory, party_principal};
use crate::family::{Fingerprint, KeyUse, exact_digest};
use crate::model::{Entry, IdempotencyRecord, Needs, Refusal, StoreResult, Verdict};
use crate::xml::Element;

/// A message after every rule that needs no stored state.
pub struct Instruction {
    claimed: Claimed,
    /// The duplicate key. It is known even for a refused message, which may be a retry of one that was accepted.
    key: Option<String>,
    exact: [u8; 32],
    result: Result<Admitted, Refused>,
    /// The record of an earlier message in the same file with the same key. It counts unless the store has that key.
    pub(super) earlier_in_file: Option<IdempotencyRecord>,
    /// Whether a refusal is answered with an admi.007 of its own.
    pub(super) gets_receipt: bool,
}

struct Refused {
    entry: Entry,
    refusal: Refusal,
}

/// The decision on one message. Signing a refusal is too slow for the transaction, so that is left for later.
pub enum Settlement {
    Final(Verdict),
    /// It gets the answer of this earlier message.
    Repeat(IdempotencyRecord),
    /// The message is refused, and [`Instruction::sign_refusal`] has yet to make the verdict.
    UnsignedRefusal(Refusal),
}

/// Reads what the message claims as far as that is possible, and copies the names into its journal entry.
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

fn claimed_duplicate_key(claimed: &Claimed, ecms: &Ecms) -> Option<String> {
    let party = claimed.party_key(&ecms.bic)?;
    let reference = claimed.valid_reference()?;
    let party = party_principal(party.parent.as_ref(), &party.bic);
    let key_of = if claimed.is_copy { copy_key } else { instruction_key };
    Some(key_of(&party, reference))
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
        let bytes = match &found {
            Ok(message) => [message.header.source(), message.document.source()].concat(),
            Err(_) => String::new(),
        };
        let exact = exact_digest(transport.technical_sender.key(), bytes.as_bytes());
        let key = claimed_duplicate_key(&claimed, ecms);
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
        if let Ok(admitted) = &self.result {
            admitted.add_needs(needs);
        }
        // The size counts twice, because a delivery or an admi.007 is stored beside the message.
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

    /// The record that it will store under its key, if the key is free and no rule has refused the message.
    pub fn record_if_accepted(&self) -> Option<IdempotencyRecord> {
        let admitted = self.result.as_ref().ok()?;
        let key = self.key.clone()?;
        Some(admitted.fingerprint(self.exact).record(key, &admitted.entry.item))
    }

    /// Applies the rule `reference-reused`. `stored` is what the store has under the duplicate key.
    pub fn decide(&self, stored: Option<IdempotencyRecord>, tracker: &mut Tracker<'_>) -> StoreResult<Settlement> {
        let earlier = stored.or_else(|| self.earlier_in_file.clone());
        let content = self.result.as_ref().ok().map(|admitted| admitted.content);
        let fingerprint = Fingerprint {
            exact: self.exact,
            content,
        };
        Ok(match (fingerprint.compare(earlier), &self.result) {
            (KeyUse::Repeat(first), _) => Settlement::Repeat(first),
            (_, Err(Refused { entry, refusal })) if !self.gets_receipt => {
                Settlement::Final(dep::refuse_with_nack(entry.item.id, Some(entry.clone()), refusal))
            }
            (_, Err(refused)) => Settlement::UnsignedRefusal(refused.refusal.clone()),
            (KeyUse::Reused(first), Ok(_)) => Settlement::UnsignedRefusal(reused(&first)),
            (KeyUse::First, Ok(admitted)) => {
                Settlement::Final(admitted.accept(self.key.clone().unwrap_or_default(), self.exact, tracker)?)
            }
        })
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
