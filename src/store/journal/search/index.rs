//! Works out the terms under which a message is indexed, and the terms that a search asks for.

use uuid::Uuid;

use crate::model::{SearchTerm, StoreResult, View, fold};
use crate::store::journal::entries::{VIEWERS, read_viewers};
use crate::store::journal::filter::FOLDED_COLUMNS;
use crate::store::journal::message_type::type_of;
use crate::store::sql::{Conditions, Indexed, ResultRow, Term, TermQuery, stable_hash};
use crate::store::{Filter, Tx};

/// The columns of `messages` whose text is a term.
const INDEXED_COLUMNS: [&str; 14] = [
    "family",
    "direction",
    "message",
    "sender",
    "originator",
    "recipient",
    "reference",
    "outcome",
    "rule",
    "status",
    "test_id",
    "imo",
    "mmsi",
    "layout",
];

impl Term {
    fn of(parts: &[&[u8]]) -> Self {
        let hash = stable_hash(parts);
        Self(((hash ^ (hash >> 48)) & 0xFFFF_FFFF_FFFF).cast_signed())
    }

    fn column(column: &str, text: &str) -> Self {
        Self::of(&[column.as_bytes(), text.as_bytes()])
    }

    fn viewer(viewer: &str) -> Self {
        Self::of(&[b"viewer", viewer.as_bytes()])
    }

    /// Only whether there is a dialogue is indexed, since a dialogue's messages have an index of their own.
    fn in_dialogue() -> Self {
        Self::of(&[b"in a dialogue"])
    }

    /// Live messages have no such term, since nearly every message would pay for it.
    fn is_test() -> Self {
        Self::of(&[b"is a test"])
    }

    fn type_in(name: &str) -> Self {
        Self::of(&[b"type", type_of(name).as_bytes()])
    }

    fn of_family(term: &SearchTerm) -> Self {
        Self::of(&[b"term", term.field.as_bytes(), term.value.as_bytes()])
    }
}

impl TermQuery {
    /// The queries whose results together are the candidates. Gives None if the index could rule nothing out.
    pub(super) fn all_for(view: &View, filter: &Filter, most_alternatives: usize) -> Option<Vec<Self>> {
        let mut all: Vec<Term> = filter
            .texts()
            .map(|(column, text)| Term::column(column, text))
            .collect();
        all.extend(filter.folded_texts().map(|(column, text)| Term::column(column, &text)));
        all.extend(filter.listed_terms().map(Term::of_family));
        if filter.in_dialogue {
            all.push(Term::in_dialogue());
        }
        if filter.is_test == Some(true) {
            all.push(Term::is_test());
        }
        all.extend(filter.name_or_type.as_deref().map(Term::type_in));
        match view {
            View::All if all.is_empty() => None,
            View::All => Some(vec![Self { all, any: Vec::new() }]),
            View::Of(members) => {
                let viewers: Vec<Term> = members.iter().map(|member| Term::viewer(member.as_str())).collect();
                let query = |some: &[Term]| Self {
                    all: all.clone(),
                    any: some.to_vec(),
                };
                Some(viewers.chunks(most_alternatives).map(query).collect())
            }
        }
    }
}

impl Tx<'_> {
    /// Visits what the index should hold for each message `m` that meets the conditions, in the order of their numbers.
    pub(in crate::store) fn visit_indexed(
        &mut self,
        conditions: &Conditions,
        mut visitor: impl FnMut(Indexed),
    ) -> StoreResult<()> {
        let statement = format!(
            "SELECT m.seq, m.received_at, m.dialogue, m.terms, {}, {}, {VIEWERS} FROM messages m {} ORDER BY m.seq",
            INDEXED_COLUMNS.join(", "),
            FOLDED_COLUMNS.join(", "),
            conditions.clause()
        );
        self.for_each(&statement, &conditions.params(), |row| {
            visitor(read_indexed(row)?);
            Ok(())
        })
    }

    pub(in crate::store) fn add_to_index(&mut self, messages: &[Indexed]) -> StoreResult<()> {
        if messages.is_empty() {
            return Ok(());
        }
        self.widen_spans(messages)?;
        self.dialect().search_index.add(self.sql()?, messages)
    }
}

/// A value that cannot be read gives no term, so that one damaged row does not stop the sealer.
fn read_indexed(row: &mut ResultRow<'_>) -> StoreResult<Indexed> {
    let number = row.take()?;
    let received_at = row.take().unwrap_or_default();
    let mut terms = Vec::with_capacity(16);
    if let Ok(Some(_)) = row.take::<Option<Uuid>>() {
        terms.push(Term::in_dialogue());
    }
    let listed_terms: Vec<SearchTerm> = row.take_list().unwrap_or_default();
    terms.extend(listed_terms.iter().map(Term::of_family));
    for column in INDEXED_COLUMNS {
        let Ok(Some(text)) = row.take() else { continue };
        terms.push(Term::column(column, text));
        match column {
            "message" => terms.push(Term::type_in(text)),
            "test_id" => terms.push(Term::is_test()),
            _ => {}
        }
    }
    for column in FOLDED_COLUMNS {
        let Ok(Some(text)) = row.take() else { continue };
        terms.push(Term::column(column, &fold(text)));
    }
    let viewers = read_viewers(row).unwrap_or_default();
    terms.extend(viewers.all().map(|viewer| Term::viewer(viewer.as_str())));
    terms.sort_unstable();
    terms.dedup();
    Ok(Indexed {
        number,
        received_at,
        terms,
    })
}
