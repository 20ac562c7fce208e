//! The places at which a message breaks its form. One refusal lists several, so that all can be mended at once.

use std::fmt;

use super::{Refusal, Rule, cut};

/// A refusal lists this many faults, and only counts the rest.
pub(super) const MOST_LISTED_FAULTS: usize = 10;
/// The search for faults ends at this number, since wording one costs a pass over the message.
pub const MOST_COUNTED_FAULTS: usize = 50;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub line: usize,
    /// The way from the root to the element or attribute, such as `Header/@SentAt`.
    pub path: String,
    /// What was found, and what is allowed.
    pub cause: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, {}: {}", self.line, self.path, self.cause)
    }
}

impl Fault {
    /// Leaves out the beginning of the path, as far as that is needed to make room for the cause.
    fn within(&self, most_chars: usize) -> String {
        let steps: Vec<&str> = self.path.split('/').collect();
        let mut text = self.to_string();
        for first_kept in 1..steps.len().saturating_sub(1) {
            if text.chars().count() <= most_chars {
                break;
            }
            text = format!(
                "line {}, …/{}: {}",
                self.line,
                steps[first_kept..].join("/"),
                self.cause
            );
        }
        cut(&text, most_chars).into_owned()
    }
}

impl Refusal {
    /// A refusal for these faults, of which the first is its detail.
    pub(crate) fn of_faults(rule: impl Into<Rule>, mut faults: Vec<Fault>) -> Self {
        faults.sort_by_key(|fault| fault.line);
        faults.truncate(MOST_COUNTED_FAULTS);
        let detail = faults.first().map(Fault::to_string).unwrap_or_default();
        Self {
            line: faults.first().map(|fault| fault.line),
            faults,
            ..Self::new(rule, detail)
        }
    }

    /// The rule and the detail, for a receipt with little room. The number of faults is never cut off.
    pub(crate) fn in_brief(&self, separator: &str, most_chars: usize) -> String {
        let start = format!("{}{separator}", self.rule);
        let end = match self.faults.len() {
            0 | 1 => String::new(),
            _ => format!(" (first of {} faults)", self.number_of_faults()),
        };
        let room = most_chars.saturating_sub(start.len() + end.len());
        let detail = match self.faults.first() {
            Some(first) => first.within(room),
            None => cut(&self.detail, room).into_owned(),
        };
        [start, detail, end].concat()
    }

    pub(super) fn number_of_faults(&self) -> String {
        match self.faults.len() {
            MOST_COUNTED_FAULTS => format!("{MOST_COUNTED_FAULTS} or more"),
            number => number.to_string(),
        }
    }
}
