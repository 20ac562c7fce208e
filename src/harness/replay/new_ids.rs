//! The ids that recorded messages got when they were replayed, for the later messages that refer to them.

use std::collections::HashMap;

use crate::family::ssn::message_in;
use crate::model::{MessageId, Raw};
use crate::xml::{self, Limits, Tree, as_utf8_document};

/// At least this many of the latest ids are remembered, and at most twice as many.
/// That is enough, because a response follows its request closely, and a withdrawal its notification.
const IDS_KEPT: usize = 200_000;

#[derive(Default)]
pub struct NewIds {
    newer: HashMap<MessageId, MessageId>,
    older: HashMap<MessageId, MessageId>,
}

impl NewIds {
    pub fn get(&self, recorded: MessageId) -> Option<MessageId> {
        self.newer.get(&recorded).or_else(|| self.older.get(&recorded)).copied()
    }

    pub fn insert(&mut self, recorded: MessageId, replayed: MessageId) {
        if self.newer.len() == IDS_KEPT {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.newer.insert(recorded, replayed);
    }

    /// The withdrawal with the new id of its notification, if that was replayed.
    pub fn amended_withdrawal(&self, raw: &Raw) -> Option<Raw> {
        let text = xml::decode(&raw.bytes, raw.charset.as_deref()).ok()?;
        let tree = Tree::parse(&text, Limits::NONE).ok()?;
        let message = message_in(tree.root().ok()?).ok()?;
        let withdrawal = message.subtree().find(|element| element.name() == "Withdrawal")?;
        let recorded = withdrawal.attribute("SSNRefId")?.trim().parse().ok()?;
        let replayed = self.get(recorded)?.to_string();
        let before = &text[..withdrawal.range().start];
        let after = &text[withdrawal.range().end..];
        let amended = [before, &withdrawal.with_attributes(&[("SSNRefId", &replayed)]), after].concat();
        Some(Raw::of(as_utf8_document(&amended)))
    }
}
