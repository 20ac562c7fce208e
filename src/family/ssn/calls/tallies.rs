//! What a call adds to its state's report: its ATA and ATD, whether they came late, and which one it waits for.
//!
//! A call remembers what was counted for it. Each message that changes it carries the difference, so the report follows
//! updates and withdrawals, and keeps its figures when the call is pruned.

use std::time::Duration;

use super::call::Call;
use super::fields::Field;
use super::statement::Statement;
use crate::model::{Figure, Tally, Time};

struct ActualTime {
    field: Field,
    reported: Figure,
    late: Figure,
    missing: Figure,
}

const ACTUAL_TIMES: [ActualTime; 2] = [
    ActualTime {
        field: Field::Ata,
        reported: Figure::AtaReported,
        late: Figure::AtaLate,
        missing: Figure::AtaMissing,
    },
    ActualTime {
        field: Field::Atd,
        reported: Figure::AtdReported,
        late: Figure::AtdLate,
        missing: Figure::AtdMissing,
    },
];

/// The actual times that a message states with a `SentAt` more than `late_after` after them.
pub fn late_times(statement: &Statement, late_after: Duration) -> Vec<Field> {
    let is_late = |time: Time| {
        (statement.sent_at - time)
            .to_std()
            .is_ok_and(|delay| delay > late_after)
    };
    let fields = ACTUAL_TIMES.iter().map(|actual| actual.field);
    fields
        .filter(|field| statement.time(*field).is_some_and(is_late))
        .collect()
}

impl Call {
    /// Gives the changes that bring the report up to date with the call, and notes them as counted.
    pub fn recount(&mut self) -> Vec<Tally> {
        let now_due = self.figures();
        let before = std::mem::replace(&mut self.counted, now_due.clone());
        let tally = |&(figure, at): &(Figure, Time), change| Tally {
            figure,
            change,
            state: self.key.owner.clone(),
            at,
        };
        let gone = before.iter().filter(|it| !now_due.contains(it));
        let new = now_due.iter().filter(|it| !before.contains(it));
        gone.map(|it| tally(it, -1)).chain(new.map(|it| tally(it, 1))).collect()
    }

    /// Whether the call counts in this figure of missing times, for a period that ends at `end`.
    pub fn is_missing_by(&self, figure: Figure, end: Time) -> bool {
        self.figures()
            .iter()
            .any(|&(counted, since)| counted == figure && since < end)
    }

    /// Each figure in which the call counts, and at which time.
    fn figures(&self) -> Vec<(Figure, Time)> {
        let mut figures = Vec::new();
        for actual in ACTUAL_TIMES {
            if let Some(first) = self.first_statement_of(actual.field) {
                figures.push((actual.reported, first.received_at));
                if first.is_late {
                    figures.push((actual.late, first.received_at));
                }
            }
            if let Some((field, missing_from)) = self.awaited()
                && field == actual.field
            {
                figures.push((actual.missing, missing_from));
            }
        }
        figures
    }
}
