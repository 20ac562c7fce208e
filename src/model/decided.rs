//! The only way into the journal. An entry gets its outcome here, and is accepted only with a proof from the rules.

use std::ops::Deref;

use super::{CommonRule, Entry, Outcome, Refusal, cut};

/// How much of a refused message the journal keeps.
pub const KEPT_OF_REFUSED: usize = 64 * 1024;

/// A name that a refused message claims may be of any length, and is indexed.
const LONGEST_CLAIMED_NAME: usize = 256;

/// Marks a type whose values only a family's rules can make, once a message has passed them.
pub trait Authorisation {}

/// An entry whose outcome is final. The store writes no other.
#[derive(Clone, Debug)]
pub struct DecidedEntry(Box<Entry>);

impl DecidedEntry {
    /// A posted message that has passed every rule.
    pub fn accepted(mut entry: Entry, _proof: &impl Authorisation) -> Self {
        entry.item.outcome = Outcome::Accepted;
        Self(Box::new(entry))
    }

    /// A posted message that a rule refuses. Its body and names are cut, so that refusals cannot fill the journal.
    pub fn refused(entry: Entry, refusal: &Refusal) -> Self {
        let mut refused = Self::refused_with_whole_body(entry, refusal);
        refused.cut_body_to(KEPT_OF_REFUSED);
        refused
    }

    /// Like [`Self::refused`], for a message whose content somebody may still want.
    pub fn refused_with_whole_body(mut entry: Entry, refusal: &Refusal) -> Self {
        entry.checks.fail(refusal);
        entry.item.outcome = Outcome::Refused;
        entry.item.rule = Some(refusal.rule.name.to_owned());
        // A warning says that the message was accepted in spite of something.
        entry.item.warnings.clear();
        for name in entry.item.claimed_names() {
            *name = cut(name, LONGEST_CLAIMED_NAME).into_owned();
        }
        Self(Box::new(entry))
    }

    /// A message that the hub has written itself.
    pub fn sent(mut entry: Entry) -> Self {
        entry.item.outcome = Outcome::Sent;
        Self(Box::new(entry))
    }

    /// For the store's own tests, which have no rules.
    #[cfg(test)]
    pub fn unchecked(entry: Entry) -> Self {
        Self(Box::new(entry))
    }

    pub fn cut_body_to(&mut self, length: usize) {
        self.0.raw.cut_to(length);
    }

    /// Records who submitted it and who approved it.
    pub fn note_four_eyes(&mut self, people: &str) {
        self.0
            .checks
            .pass(CommonRule::FourEyes, format_args!("submitted by {people}"));
    }

    pub fn into_entry(self) -> Entry {
        *self.0
    }
}

impl Deref for DecidedEntry {
    type Target = Entry;

    fn deref(&self) -> &Entry {
        &self.0
    }
}
