//! The ECMS's duplicate keys and digests, and its answers to a repeat and to a reused reference.
//!
//! Whether a message is a repeat is decided in `family/duplicates.rs`.

use super::{FAMILY, dep};
use crate::family::key;
use crate::model::{Answer, CommonRule, Facts, IdempotencyRecord, Principal, Refusal, StoreResult, Verdict};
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

/// Like [`repeat_of`], for a first `Ack` that had the warnings of its journal entry.
pub fn repeat_with_warnings(first: &IdempotencyRecord, facts: &mut dyn Facts) -> StoreResult<Verdict> {
    let outline = facts.outline(first.message)?;
    let warnings = outline.map(|outline| outline.entry.item.warnings).unwrap_or_default();
    Ok(Verdict {
        answer: Answer {
            replay: true,
            ..dep::ack_with_warnings(first.message, first.at, &warnings)
        },
        effects: Vec::new(),
    })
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

/// The key of the application's message to the party with this name.
pub fn outbound_key(party: &str, reference: &str) -> String {
    key(&[FAMILY, "out", party, reference])
}

/// A copy for information has keys of its own. Under its original's key, whichever came second would be dropped.
pub fn copy_key(party: &Principal, reference: &str) -> String {
    key(&[FAMILY, "copy", party.key(), reference])
}
