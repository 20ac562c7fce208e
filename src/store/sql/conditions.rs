//! A `WHERE` clause that is built from the filters which a caller gave.

use std::ops::RangeInclusive;

use super::{Cell, Dialect, List, Param};
use crate::model::View;

#[derive(Default)]
pub struct Conditions {
    clauses: Vec<String>,
    values: Vec<Cell>,
}

impl Conditions {
    /// Begins with the condition that message `m` has one of these numbers.
    pub fn numbers_within(numbers: &RangeInclusive<i64>) -> Self {
        let mut conditions = Self::default();
        conditions.add("m.seq >= ?", numbers.start());
        conditions.add("m.seq <= ?", numbers.end());
        conditions
    }

    /// Every `?` in the clause stands for `value`.
    pub fn add(&mut self, clause: &str, value: &dyn Param) {
        let placeholder = self.placeholder(value);
        self.clauses.push(clause.replace('?', &placeholder));
    }

    pub fn add_if<T: Param>(&mut self, clause: &str, value: &Option<T>) {
        if let Some(value) = value {
            self.add(clause, value);
        }
    }

    /// Adds a clause that has no parameter, or whose parameters come from [`Self::placeholder`].
    pub fn add_plain(&mut self, clause: &str) {
        self.clauses.push(clause.to_owned());
    }

    /// Adds a clause in which `?` stands for the members of the view, unless the view includes everybody.
    pub fn add_view(&mut self, clause: &str, view: &View) {
        if let View::Of(members) = view {
            self.add(clause, &List::of(members.iter()));
        }
    }

    /// Adds the condition that message `m` is within the view.
    pub fn add_view_of_message(&mut self, dialect: &Dialect, view: &View) {
        let others = dialect.viewers;
        let clause = format!(
            "(m.caller = ANY(?) OR m.owner = ANY(?) OR m.audience = ANY(?)
              OR (m.viewers IS NOT NULL AND EXISTS ({others} WHERE value = ANY(?))))"
        );
        self.add_view(&clause, view);
    }

    /// Adds a parameter, and gives its name in the statement.
    pub fn placeholder(&mut self, value: &dyn Param) -> String {
        self.values.push(value.cell());
        format!("?{}", self.values.len())
    }

    pub fn params(&self) -> Vec<&dyn Param> {
        self.values.iter().map(|value| value as &dyn Param).collect()
    }

    pub fn clause(&self) -> String {
        if self.clauses.is_empty() {
            String::new()
        } else {
            format!("WHERE {}", self.clauses.join(" AND "))
        }
    }
}
