//! Which messages are old enough to go.

use crate::model::{MessageId, Outcome, StoreResult, Time};
use crate::store::journal::message_type::has_name_or_type;
use crate::store::sql::List;
use crate::store::{Filter, Tx};

/// Covers the messages that match each field which is set.
#[derive(Clone, Debug, Default)]
pub struct DueRule {
    /// A message that it covers is due if it was received before this time.
    pub before: Time,
    pub message: Option<String>,
    /// A type without its version, such as `sese.023`.
    pub message_type: Option<String>,
    pub outcome: Option<Outcome>,
    pub sender: Option<String>,
    pub only_tests: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    /// A message is due as soon as one of those that cover it says so.
    pub rules: Vec<DueRule>,
    /// A message that no rule covers is due if it was received before this time.
    pub default: Option<Time>,
}

/// What decides whether a message is due, and what removing it takes.
pub(in crate::store) struct Candidate {
    pub number: i64,
    pub id: MessageId,
    pub family: String,
    message: Option<String>,
    outcome: Outcome,
    sender: Option<String>,
    is_test: bool,
    pub received_at: Time,
    pub is_erased: bool,
    /// The length of its body.
    pub size: usize,
}

impl DueRule {
    fn covers(&self, candidate: &Candidate) -> bool {
        let name = candidate.message.as_deref();
        let has_type = |wanted| name.is_some_and(|name| has_name_or_type(name, wanted));
        (self.message.is_none() || self.message == candidate.message)
            && self.message_type.as_deref().is_none_or(has_type)
            && self.outcome.is_none_or(|outcome| outcome == candidate.outcome)
            && (self.sender.is_none() || self.sender == candidate.sender)
            && (!self.only_tests || candidate.is_test)
    }

    /// Finds the messages that it makes due.
    pub(super) fn filter(&self) -> Filter {
        Filter {
            until: Some(self.before),
            message: self.message.clone(),
            name_or_type: self.message_type.clone(),
            outcome: self.outcome,
            sender: self.sender.clone(),
            is_test: self.only_tests.then_some(true),
            ..Filter::default()
        }
    }
}

impl Schedule {
    pub(super) fn is_due(&self, candidate: &Candidate) -> bool {
        let covering = self.rules.iter().filter(|rule| rule.covers(candidate));
        let before = covering.map(|rule| rule.before).max().or(self.default);
        before.is_some_and(|before| candidate.received_at < before)
    }

    /// Rules that together find every message which is due. The default's also finds some that are not.
    pub(super) fn searches(&self) -> Vec<DueRule> {
        let of_default = self.default.map(|before| DueRule {
            before,
            ..DueRule::default()
        });
        self.rules.iter().cloned().chain(of_default).collect()
    }
}

impl Tx<'_> {
    /// Those of the numbered messages that exist, highest first.
    pub(in crate::store) fn candidates(&mut self, numbers: &[i64]) -> StoreResult<Vec<Candidate>> {
        let statement =
            "SELECT seq, id, family, message, outcome, sender, test_id, received_at, erased_at, length(body)
                         FROM messages WHERE seq = ANY(?1) ORDER BY seq DESC";
        self.all(statement, &[&List::of(numbers)], |row| {
            Ok(Candidate {
                number: row.take()?,
                id: row.take()?,
                family: row.take()?,
                message: row.take()?,
                outcome: row.take()?,
                sender: row.take()?,
                is_test: row.take::<Option<&str>>()?.is_some(),
                received_at: row.take()?,
                is_erased: row.take::<Option<Time>>()?.is_some(),
                size: row.take()?,
            })
        })
    }
}

pub(in crate::store) fn numbers_of(candidates: &[Candidate]) -> Vec<i64> {
    candidates.iter().map(|candidate| candidate.number).collect()
}
