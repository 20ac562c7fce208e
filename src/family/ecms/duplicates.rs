//! The ECMS's duplicate keys and digests, and its answers to a repeat and to a reused reference.
//!
//! Whether a message is a repeat is decided in `family/duplicates.rs`.

use super::{FAMILY, dep};
use crate::family::key;
use crate::model::{Answer, CommonRule, IdempotencyRecord, Principal, Refusal, Verdict};
use crate::xml::{ContentDigest, Element};

pub fn repeat_of(first: &IdempotencyRecord) -> Verdict {
    Verdict {
        answer: Answer {
            replay: true,
            ..dep::ack(first.message, first.at, [])
        },
        effects: Vec::new(),
    }
}

pub fn reused(first: &IdempotencyRecord) -> Refusal {
    let detail = format!(
        "this reference was accepted at {} with another Document; give a new one",
        first.at.format("%FT%TZ")
    );
    Refusal::new(CommonRule::ReferenceReused, detail)
}

pub fn content_of(document: Element<'_>) -> [u8; 32] {
    let mut digest = ContentDigest::default();
    digest.element(document, |_, _| true);
    digest.finish()
}

pub fn instruction_key(party: &Principal, reference: &str) -> String {
    key(&[FAMILY, "in", party.key(), reference])
}
