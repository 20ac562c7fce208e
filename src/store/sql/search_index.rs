//! What each database's inverted index must do for the search of the journal.

use std::ops::RangeInclusive;

use super::Sql;
use crate::model::{StoreResult, Time};

/// A hash of 48 bits over a field and its value, so the index holds no text of a message. This is a stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term(pub i64);

/// What the index and the spans hold of one message.
pub struct Indexed {
    pub number: i64,
    pub received_at: Time,
    /// They are sorted, and none occurs twice.
    pub terms: Vec<Term>,
}

/// Asks for the messages that have every term of `all`, and one of `any` unless that is empty.
pub struct TermQuery {
    pub all: Vec<Term>,
    pub any: Vec<Term>,
}

pub trait SearchIndex: Sync {
    /// Adds the messages, in place of whatever the index has under their numbers.
    fn add(&self, sql: &mut dyn Sql, messages: &[Indexed]) -> StoreResult<()>;
    fn remove(&self, sql: &mut dyn Sql, numbers: &[i64]) -> StoreResult<()>;
    /// Begins a rebuild, after which every message is added again.
    fn reset(&self, sql: &mut dyn Sql) -> StoreResult<()>;
    /// The most terms that [`TermQuery::any`] should have.
    fn most_alternatives(&self) -> usize;
    /// Gives the numbers of up to `limit` matching messages within the range, highest first.
    fn find(
        &self,
        sql: &mut dyn Sql,
        query: &TermQuery,
        numbers: RangeInclusive<i64>,
        limit: usize,
    ) -> StoreResult<Vec<i64>>;
    /// Calls the visitor with every term of every message, in any order.
    fn visit(&self, sql: &mut dyn Sql, visitor: &mut dyn FnMut(i64, Term)) -> StoreResult<()>;
}
