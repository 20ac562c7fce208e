//! What a search of the journal asks for.

use std::fmt;
use std::str::FromStr;

use super::sql::Conditions;
use crate::model::{DialogueId, Direction, Outcome, SearchTerm, Time, parse_time};

/// Every field that is set must match.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub family: Option<String>,
    pub direction: Option<Direction>,
    pub message: Option<String>,
    pub sender: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub reference: Option<String>,
    pub outcome: Option<Outcome>,
    pub rule: Option<String>,
    pub status: Option<String>,
    pub dialogue: Option<DialogueId>,
    /// Only those that belong to some dialogue.
    pub in_dialogue: bool,
    pub test_id: Option<String>,
    pub imo: Option<String>,
    pub mmsi: Option<String>,
    /// Those that a family gave the message.
    pub terms: Vec<SearchTerm>,
    /// Inclusive.
    pub since: Option<Time>,
    /// Exclusive.
    pub until: Option<Time>,
}

/// A place in the journal.
#[derive(Clone, Copy, Debug)]
pub struct Cursor(pub(super) i64);

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Cursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse()
            .map(Self)
            .map_err(|_| "it is not the `next` of an earlier page")
    }
}

impl Filter {
    /// Reads each field by its name in the API. `spelled` gives a name as the journal has it. Fails with the field at fault.
    pub fn read(
        mut value: impl FnMut(&'static str) -> Option<String>,
        spelled: impl Fn(&str) -> String,
    ) -> Result<Self, (&'static str, String)> {
        fn parsed<T, E: ToString>(
            (name, value): (&'static str, Option<String>),
            read: impl FnOnce(&str) -> Result<T, E>,
        ) -> Result<Option<T>, (&'static str, String)> {
            value
                .map(|value| read(&value).map_err(|cause| (name, cause.to_string())))
                .transpose()
        }
        let mut field = |name| (name, value(name));
        Ok(Self {
            family: field("family").1,
            direction: parsed(field("direction"), str::parse)?,
            message: field("message").1,
            sender: field("sender").1.as_deref().map(&spelled),
            from: field("from").1.as_deref().map(&spelled),
            to: field("to").1.as_deref().map(&spelled),
            reference: field("reference").1,
            outcome: parsed(field("outcome"), str::parse)?,
            rule: field("rule").1,
            status: field("status").1,
            dialogue: parsed(field("dialogue"), str::parse)?,
            in_dialogue: false,
            test_id: field("test_id").1,
            imo: field("imo").1,
            mmsi: field("mmsi").1,
            terms: Vec::new(),
            since: parsed(field("since"), parse_time)?,
            until: parsed(field("until"), parse_time)?,
        })
    }

    /// The columns that must have a certain text. Each must be one of the search index's `INDEXED_COLUMNS`.
    pub(super) fn texts(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let columns = [
            ("reference", self.reference.as_deref()),
            ("imo", self.imo.as_deref()),
            ("mmsi", self.mmsi.as_deref()),
            ("test_id", self.test_id.as_deref()),
            ("rule", self.rule.as_deref()),
            ("status", self.status.as_deref()),
            ("originator", self.from.as_deref()),
            ("sender", self.sender.as_deref()),
            ("recipient", self.to.as_deref()),
            ("message", self.message.as_deref()),
            ("outcome", self.outcome.map(Outcome::as_str)),
            ("direction", self.direction.map(Direction::as_str)),
            ("family", self.family.as_deref()),
        ];
        columns.into_iter().filter_map(|(column, text)| Some((column, text?)))
    }

    /// The conditions on message `m`. They leave out the dialogue and the terms, which the search tests itself.
    pub(super) fn conditions(&self) -> Conditions {
        let mut conditions = Conditions::default();
        for (column, text) in self.texts() {
            conditions.add(&format!("m.{column} = ?"), &text);
        }
        if self.in_dialogue {
            // `IS NOT NULL` would tempt the planner to read the whole index of dialogues.
            conditions.add_plain("length(m.dialogue) > 0");
        }
        conditions.add_if("m.received_at >= ?", &self.since);
        conditions.add_if("m.received_at < ?", &self.until);
        conditions
    }
}
