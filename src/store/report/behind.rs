//! Narrows a search of the journal to the messages behind one figure of one state.

use super::{NOT_AVAILABLE, OK, TIMEOUT};
use crate::model::{Figure, View};
use crate::store::sql::Conditions;

#[derive(Clone, Debug)]
pub struct BehindFigure {
    pub figure: Figure,
    /// The authorities of the state.
    pub state: View,
}

impl BehindFigure {
    /// Adds the conditions on a posted message `m`, other than that on its outcome.
    pub(in crate::store) fn add_to(&self, conditions: &mut Conditions) {
        let is_from_state = "coalesce(m.owner, m.caller) = ANY(?)";
        let is_request_to_state = |ending: &str| {
            format!("(SELECT 1 FROM dialogues g WHERE g.id = m.id AND g.provider = ANY(?) {ending}) IS NOT NULL")
        };
        let ended_by_hub = |status| is_request_to_state(&format!("AND g.by_provider = 0 AND g.status = '{status}'"));
        let clause = match self.figure {
            Figure::Accepted | Figure::Refused => is_from_state.to_owned(),
            Figure::Warnings => format!("{is_from_state} AND m.warnings IS NOT NULL"),
            Figure::Asked => is_request_to_state(""),
            Figure::Answered => is_request_to_state(&format!("AND (g.by_provider = 1 OR g.status = '{OK}')")),
            Figure::AnswerTime => is_request_to_state("AND g.by_provider = 1"),
            Figure::TimedOut => ended_by_hub(TIMEOUT),
            Figure::NotAvailable => ended_by_hub(NOT_AVAILABLE),
            Figure::AtaReported
            | Figure::AtaLate
            | Figure::AtaMissing
            | Figure::AtdReported
            | Figure::AtdLate
            | Figure::AtdMissing => {
                // In a tally's JSON, these two fields stand side by side.
                let counts = format!(r#"m.tallies LIKE '%"change":1,"figure":"{}"%'"#, self.figure);
                let stands = "(SELECT 1 FROM withdrawals w WHERE w.message = m.id) IS NULL";
                format!("{is_from_state} AND {counts} AND {stands}")
            }
        };
        conditions.add_view(&clause, &self.state);
    }
}
