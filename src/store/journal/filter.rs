//! What a search of the journal asks for.

use std::fmt;
use std::str::FromStr;

use super::message_type::{has_name_or_type, is_without_version};
use crate::model::{
    DialogueId, Direction, Item, Outcome, SearchField, SearchTerm, StoreResult, Time, fold, parse_time,
};
use crate::store::report::behind::BehindFigure;
use crate::store::sql::{Conditions, ResultRow};

/// The families' search fields that have a column, which is compared exactly.
const EXACT_COLUMNS: [&str; 2] = [Item::IMO.name, Item::MMSI.name];
/// Those that have a column in which case and accents do not count. Every other field is a listed term.
pub(super) const FOLDED_COLUMNS: [&str; 3] = [Item::SHIP_NAME.name, Item::CALL_SIGN.name, Item::PORT.name];

/// A parameter's name, and what is wrong with its value.
type WrongParameter = (&'static str, String);

/// Every field that is set must match.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub family: Option<String>,
    pub direction: Option<Direction>,
    pub message: Option<String>,
    /// A message's name or its type, such as `Hazmat` or `sese.023`, in any case.
    pub name_or_type: Option<String>,
    pub sender: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub reference: Option<String>,
    pub outcome: Option<Outcome>,
    pub rule: Option<String>,
    pub status: Option<String>,
    pub dialogue: Option<DialogueId>,
    /// Whether a message must belong to some dialogue.
    pub in_dialogue: bool,
    pub test_id: Option<String>,
    /// Whether a message must have some TestId, or must have none.
    pub is_test: Option<bool>,
    pub layout: Option<String>,
    pub behind: Option<BehindFigure>,
    /// Values of the families' own search fields.
    pub terms: Vec<SearchTerm>,
    /// A message received at exactly this time matches.
    pub since: Option<Time>,
    /// A message received at exactly this time does not match.
    pub until: Option<Time>,
}

/// A place in the journal.
#[derive(Clone, Copy, Debug)]
pub struct Cursor(pub(in crate::store) i64);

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
    /// Lets through the messages with this TestId, or without one the live messages.
    pub fn of_traffic(test_id: Option<&str>) -> Self {
        Self {
            test_id: test_id.map(str::to_owned),
            is_test: Some(test_id.is_some()),
            ..Self::default()
        }
    }

    /// Reads a filter from the parameters of a search.
    ///
    /// `value` gives a parameter by its name, and `spelled` turns a caller's name into the journal's spelling of it.
    /// The error names the parameter that is wrong, and says why.
    pub fn read(
        family_fields: impl Iterator<Item = SearchField>,
        mut value: impl FnMut(&'static str) -> Option<String>,
        spelled: impl Fn(&str) -> String,
    ) -> Result<Self, WrongParameter> {
        let family = value("family");
        let direction = parsed("direction", &mut value, str::parse)?;
        let (message, name_or_type) = match value("message") {
            Some(name) if is_without_version(&name) => (None, Some(name)),
            whole_name => (whole_name, None),
        };
        Ok(Self {
            family,
            direction,
            message,
            name_or_type,
            sender: value("sender").as_deref().map(&spelled),
            from: value("from").as_deref().map(&spelled),
            to: value("to").as_deref().map(&spelled),
            reference: value("reference"),
            outcome: parsed("outcome", &mut value, str::parse)?,
            rule: value("rule"),
            status: value("status"),
            dialogue: parsed("dialogue", &mut value, str::parse)?,
            in_dialogue: false,
            test_id: value("test_id"),
            is_test: None,
            layout: None,
            behind: None,
            terms: family_fields
                .filter_map(|field| Some(field.term(&value(field.name)?)))
                .collect(),
            since: parsed("since", &mut value, parse_time)?,
            until: parsed("until", &mut value, parse_time)?,
        })
    }

    /// The columns that must have a certain text. Each must be one of the search index's `INDEXED_COLUMNS`.
    pub(in crate::store) fn texts(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let of_families = self
            .terms
            .iter()
            .filter_map(|term| Some((column_among(&EXACT_COLUMNS, term)?, term.value.as_str())));
        let columns = [
            ("reference", self.reference.as_deref()),
            ("test_id", self.test_id.as_deref()),
            ("layout", self.layout.as_deref()),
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
        of_families.chain(columns.into_iter().filter_map(|(column, text)| Some((column, text?))))
    }

    /// The terms that must be in a message's list of terms, because they have no column of their own.
    pub(in crate::store) fn listed_terms(&self) -> impl Iterator<Item = &SearchTerm> {
        let has_column = |term| {
            column_among(&EXACT_COLUMNS, term)
                .or(column_among(&FOLDED_COLUMNS, term))
                .is_some()
        };
        self.terms.iter().filter(move |term| !has_column(term))
    }

    /// The columns that must have a certain text once they are folded.
    pub(in crate::store) fn folded_texts(&self) -> impl Iterator<Item = (&'static str, String)> {
        let folded = |term| Some((column_among(&FOLDED_COLUMNS, term)?, fold(&term.value)));
        self.terms.iter().filter_map(folded)
    }

    /// The part of the filter that SQL cannot test.
    pub(in crate::store) fn row_test(&self) -> RowTest<'_> {
        RowTest {
            name_or_type: self.name_or_type.as_deref(),
            listed_terms: self.listed_terms().collect(),
            folded_texts: self.folded_texts().collect(),
        }
    }

    /// The conditions on message `m`. They leave out the dialogue and the [`Self::row_test`].
    pub(in crate::store) fn conditions(&self) -> Conditions {
        let mut conditions = Conditions::default();
        for (column, text) in self.texts() {
            conditions.add(&format!("m.{column} = ?"), &text);
        }
        if self.in_dialogue {
            // `IS NOT NULL` would tempt the planner to read the whole index of dialogues.
            conditions.add_plain("length(m.dialogue) > 0");
        }
        match self.is_test {
            Some(true) => conditions.add_plain("m.test_id IS NOT NULL"),
            Some(false) => conditions.add_plain("m.test_id IS NULL"),
            None => {}
        }
        if let Some(behind) = &self.behind {
            behind.add_to(&mut conditions);
        }
        conditions.add_if("m.received_at >= ?", &self.since);
        conditions.add_if("m.received_at < ?", &self.until);
        conditions
    }
}

pub(in crate::store) struct RowTest<'a> {
    name_or_type: Option<&'a str>,
    listed_terms: Vec<&'a SearchTerm>,
    folded_texts: Vec<(&'static str, String)>,
}

impl RowTest<'_> {
    pub fn passes_all(&self) -> bool {
        self.name_or_type.is_none() && self.listed_terms.is_empty() && self.folded_texts.is_empty()
    }

    /// The columns of message `m` that [`Self::passes`] reads. On SQLite a name lies behind the body, so it is read
    /// only if it is wanted.
    pub fn columns(&self) -> String {
        let mut columns = "m.message, m.terms".to_owned();
        for (column, _) in &self.folded_texts {
            columns += &format!(", m.{column}");
        }
        columns
    }

    pub fn passes(&self, row: &mut ResultRow<'_>) -> StoreResult<bool> {
        let name: Option<&str> = row.take()?;
        let terms: Vec<SearchTerm> = row.take_list()?;
        let mut has_texts = true;
        for (_, wanted) in &self.folded_texts {
            let text: Option<&str> = row.take()?;
            has_texts &= text.is_some_and(|text| fold(text) == *wanted);
        }
        let has_name = |wanted| name.is_some_and(|name| has_name_or_type(name, wanted));
        let has_terms = self.listed_terms.iter().all(|term| terms.contains(term));
        Ok(has_texts && has_terms && self.name_or_type.is_none_or(has_name))
    }
}

fn column_among(columns: &[&'static str], term: &SearchTerm) -> Option<&'static str> {
    columns.iter().copied().find(|column| *column == term.field)
}

fn parsed<T, E: ToString>(
    name: &'static str,
    value: &mut impl FnMut(&'static str) -> Option<String>,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> Result<Option<T>, WrongParameter> {
    let Some(text) = value(name) else { return Ok(None) };
    parse(&text).map(Some).map_err(|cause| (name, cause.to_string()))
}
