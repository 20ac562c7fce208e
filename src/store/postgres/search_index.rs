//! The search index as a GIN index over each message's array of terms.
//!
//! GIN gives its matches in no order, so the newest few of a common term would cost all of them. Each message therefore
//! also has a term for its stretch of the journal, and a search asks for the newest stretches first.

use std::fmt::Write;
use std::ops::RangeInclusive;

use crate::model::StoreResult;
use crate::store::sql::{Conditions, Indexed, List, ResultRow, SearchIndex, Sql, Term, TermQuery, all_rows};

/// How many row numbers make a stretch of the journal. The stored terms depend on it, so it must not change.
const NUMBERS_IN_A_STRETCH: i64 = 65_536;
/// Each further statement of a search asks for this many times the stretches of the one before, up to the limit.
const GROWTH: i64 = 8;
const MOST_STRETCHES: i64 = 4096;

pub struct GinIndex;

/// A stretch's term is negative, so that it differs from every other term.
fn term_of_stretch(stretch: i64) -> i64 {
    -1 - stretch
}

fn array_literal(message: &Indexed) -> String {
    let mut text = format!("{{{}", term_of_stretch(message.number / NUMBERS_IN_A_STRETCH));
    for term in &message.terms {
        // Writing to a string cannot fail.
        let _ = write!(text, ",{}", term.0);
    }
    text + "}"
}

fn list_of(terms: &[Term]) -> List {
    List::of(terms.iter().map(|term| term.0))
}

impl SearchIndex for GinIndex {
    fn add(&self, sql: &mut dyn Sql, messages: &[Indexed]) -> StoreResult<()> {
        let numbers = List::of(messages.iter().map(|message| message.number));
        // Deleting first is cheaper for the server than `ON CONFLICT`, and there is nearly never a row.
        sql.execute("DELETE FROM message_terms WHERE seq = ANY(?1)", &[&numbers])?;
        sql.execute(
            "INSERT INTO message_terms (seq, terms) SELECT unnest(?1), unnest(?2)::bigint[]",
            &[&numbers, &List::of(messages.iter().map(array_literal))],
        )
    }

    fn remove(&self, sql: &mut dyn Sql, numbers: &[i64]) -> StoreResult<()> {
        sql.execute("DELETE FROM message_terms WHERE seq = ANY(?1)", &[&List::of(numbers)])
    }

    /// The rows of the messages are replaced one by one, since `TRUNCATE` would also empty the table for the searches
    /// that are under way. So only rows without a message are deleted here.
    fn reset(&self, sql: &mut dyn Sql) -> StoreResult<()> {
        sql.execute(
            "DELETE FROM message_terms t WHERE NOT EXISTS (SELECT 1 FROM messages m WHERE m.seq = t.seq)",
            &[],
        )
    }

    fn most_alternatives(&self) -> usize {
        2048
    }

    fn find(
        &self,
        sql: &mut dyn Sql,
        query: &TermQuery,
        numbers: RangeInclusive<i64>,
        limit: usize,
    ) -> StoreResult<Vec<i64>> {
        let lowest_stretch = numbers.start() / NUMBERS_IN_A_STRETCH;
        let mut newest = numbers.end() / NUMBERS_IN_A_STRETCH;
        let mut width = 2;
        let mut found = Vec::new();
        while newest >= lowest_stretch && found.len() < limit {
            let oldest = lowest_stretch.max(newest - width + 1);
            let mut conditions = Conditions::default();
            conditions.add("terms && ?", &List::of((oldest..=newest).map(term_of_stretch)));
            if !query.all.is_empty() {
                conditions.add("terms @> ?", &list_of(&query.all));
            }
            if !query.any.is_empty() {
                conditions.add("terms && ?", &list_of(&query.any));
            }
            // `seq + 0` keeps the planner from walking the primary key, which for a rare term reads every row.
            conditions.add("seq + 0 >= ?", numbers.start());
            conditions.add("seq + 0 <= ?", numbers.end());
            let missing = conditions.placeholder(&(limit - found.len()));
            let statement = format!(
                "SELECT seq FROM message_terms {} ORDER BY seq + 0 DESC LIMIT {missing}",
                conditions.clause()
            );
            let page: Vec<i64> = all_rows(sql, &statement, &conditions.params(), |row| row.take())?;
            found.extend(page);
            newest = oldest - 1;
            width = MOST_STRETCHES.min(width * GROWTH);
        }
        Ok(found)
    }

    fn visit(&self, sql: &mut dyn Sql, visitor: &mut dyn FnMut(i64, Term)) -> StoreResult<()> {
        // A row that lacks the term of its stretch cannot be found, so it counts as missing.
        let statement = format!(
            "SELECT seq, term FROM message_terms, unnest(terms) AS term
             WHERE term >= 0 AND -1 - seq / {NUMBERS_IN_A_STRETCH} = ANY(terms)"
        );
        sql.visit(&statement, &[], &mut |values| {
            let mut row = ResultRow::new(values);
            visitor(row.take()?, Term(row.take()?));
            Ok(())
        })
    }
}
