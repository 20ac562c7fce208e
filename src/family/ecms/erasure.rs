//! Where the text of an ECMS message is copied to: signed copies, the admi.007 that refuses it, its first answer,
//! and its instruction.

use super::header::is_reference;
use super::posting::StoredAnswer;
use super::receipt::{self, NO_REFERENCE};
use super::{OUTBOUND_ROUTE, dep, tracking};
use crate::model::{
    CopyPlace, CopySearch, Entry, Eraser, Facts, MessageId, Outcome, RecordErasure, StoreResult, Versioned,
};
use crate::xml::Writer;

pub struct EcmsEraser;

impl Eraser for EcmsEraser {
    fn copies_of(&self, original: &Entry, _: &mut dyn Facts) -> StoreResult<Vec<CopySearch>> {
        let route = original.route.as_deref().unwrap_or_default();
        let search = match original.item.outcome {
            Outcome::Refused => Some(rejection_of(original)),
            Outcome::Sent => signed_copies_of(original),
            Outcome::Accepted if route.starts_with(OUTBOUND_ROUTE) => signed_copies_of(original),
            // The application's copy of an instruction is a delivery of the instruction itself.
            Outcome::Accepted => None,
        };
        Ok(Vec::from_iter(search))
    }

    fn merge_without(&self, message: MessageId, facts: &mut dyn Facts) -> StoreResult<RecordErasure> {
        tracking::merge_without(message, facts).map(RecordErasure::With)
    }

    /// An `Ack` loses its warnings. A refusal quotes the message, and gives way to a `Nack` that does not.
    fn answer_without_content(&self, message: MessageId, answer: &str) -> Option<String> {
        const DETAIL: &str = "this repeats a message that was refused, and whose content has been removed since";
        let mut stored = StoredAnswer::from_stored(answer).ok()?;
        stored.body = match &mut stored.refused {
            Some((rule, detail)) => {
                DETAIL.clone_into(detail);
                dep::nack_text(message, rule, DETAIL)
            }
            None => without_warnings(&stored.body),
        };
        stored.to_stored().ok()
    }
}

/// The hub has written the `Ack` itself, so these tags have no other spelling, and no text can hold them.
fn without_warnings(ack: &str) -> String {
    let before = ack.split_once("<dep:Warning>").map(|(before, _)| before);
    let after = ack.rsplit_once("</dep:Warning>").map(|(_, after)| after);
    match before.zip(after) {
        Some((before, after)) => [before, after].concat(),
        None => ack.to_owned(),
    }
}

/// The application's message, and what the hub has sent of it to each subscribed address.
fn signed_copies_of(original: &Entry) -> Option<CopySearch> {
    Some(CopySearch {
        reference: Some(original.item.reference.clone()?),
        ..CopySearch::new(CopyPlace::SamePost, original.item.message.clone()?)
    })
}

/// A file leads to one admi.007 for each refused message, and only the reference tells them apart.
fn rejection_of(refused: &Entry) -> CopySearch {
    let claimed = refused.item.reference.as_deref();
    let reference = claimed.filter(|it| is_reference(it)).unwrap_or(NO_REFERENCE);
    CopySearch {
        containing: vec![Writer::default().leaf("Ref", reference).finish()],
        ..CopySearch::new(CopyPlace::SamePost, receipt::NAME)
    }
}
