//! The search index as an FTS5 table without content. A term is a token of twelve hexadecimal digits.

use std::ops::RangeInclusive;

use crate::model::{StoreError, StoreResult};
use crate::store::sql::{Indexed, ResultRow, SearchIndex, Sql, Term, TermQuery, all_rows};

const CREATE: &str = "CREATE VIRTUAL TABLE message_terms
    USING fts5 (terms, content = '', contentless_delete = 1, detail = none, tokenize = ascii)";

pub struct FullTextIndex;

fn tokens(terms: &[Term], between: &str) -> String {
    let mut text = String::with_capacity(terms.len() * (12 + between.len()));
    for term in terms {
        if !text.is_empty() {
            text.push_str(between);
        }
        let digits = (0..12)
            .rev()
            .map(|place| b"0123456789abcdef"[(term.0 >> (4 * place)) as usize & 15]);
        text.extend(digits.map(char::from));
    }
    text
}

impl SearchIndex for FullTextIndex {
    fn add(&self, sql: &mut dyn Sql, messages: &[Indexed]) -> StoreResult<()> {
        let statement = "INSERT OR REPLACE INTO message_terms (rowid, terms) VALUES (?1, ?2)";
        for message in messages {
            sql.execute(statement, &[&message.number, &tokens(&message.terms, " ")])?;
        }
        Ok(())
    }

    fn remove(&self, sql: &mut dyn Sql, numbers: &[i64]) -> StoreResult<()> {
        let mut numbers = numbers.to_vec();
        // FTS5 writes out what it has gathered whenever a number is lower than the one before.
        numbers.sort_unstable();
        for number in &numbers {
            sql.execute("DELETE FROM message_terms WHERE rowid = ?1", &[number])?;
        }
        Ok(())
    }

    /// The table is made anew, since one that is damaged may not even be emptied.
    fn reset(&self, sql: &mut dyn Sql) -> StoreResult<()> {
        // FTS5 refuses to drop a table that has lost its row of settings, so that row is put back first.
        sql.execute_script(
            "CREATE TABLE IF NOT EXISTS message_terms_config (k PRIMARY KEY, v) WITHOUT ROWID;
             INSERT OR REPLACE INTO message_terms_config VALUES ('version', 4);
             DROP TABLE IF EXISTS message_terms; DROP TABLE IF EXISTS message_terms_config",
        )?;
        sql.execute_script(CREATE)
    }

    /// The limit is low, since FTS5 holds a page of each of its segments in memory for every term joined by `OR`.
    fn most_alternatives(&self) -> usize {
        128
    }

    fn find(
        &self,
        sql: &mut dyn Sql,
        query: &TermQuery,
        numbers: RangeInclusive<i64>,
        limit: usize,
    ) -> StoreResult<Vec<i64>> {
        let groups = [tokens(&query.all, " AND "), tokens(&query.any, " OR ")];
        let groups: Vec<String> = groups
            .iter()
            .filter(|group| !group.is_empty())
            .map(|group| format!("({group})"))
            .collect();
        let statement = "SELECT rowid FROM message_terms WHERE message_terms MATCH ?1 AND rowid >= ?2 AND rowid <= ?3
                         ORDER BY rowid DESC LIMIT ?4";
        all_rows(
            sql,
            statement,
            &[&groups.join(" AND "), numbers.start(), numbers.end(), &limit],
            |row| row.take(),
        )
    }

    fn visit(&self, sql: &mut dyn Sql, visitor: &mut dyn FnMut(i64, Term)) -> StoreResult<()> {
        sql.execute_script("CREATE VIRTUAL TABLE temp.every_term USING fts5vocab (main, message_terms, instance)")?;
        sql.visit("SELECT doc, term FROM temp.every_term", &[], &mut |values| {
            let mut row = ResultRow::new(values);
            let number = row.take()?;
            let term = i64::from_str_radix(row.take()?, 16).map_err(StoreError::damaged)?;
            visitor(number, Term(term));
            Ok(())
        })
    }
}
