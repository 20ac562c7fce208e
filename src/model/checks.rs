//! Each rule's result and evidence for one message.

use std::fmt::{self, Display, Write};

use serde::{Deserialize, Serialize};

use super::faults::MOST_LISTED_FAULTS;
use super::{Fault, Rule, cut};

/// A refusal's detail is cut to this length, because it quotes the message and a message may be huge.
const LONGEST_DETAIL: usize = 1000;

/// Why a message is refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    pub rule: Rule,
    /// What was found and what would be right.
    pub detail: String,
    /// The offending line of the message.
    pub line: Option<usize>,
    /// What the operator is told and the sender is not.
    pub confidential: Option<String>,
    /// Each place at which the message breaks its form, if the rule looks for several. The first is in `detail` too.
    pub faults: Vec<Fault>,
}

impl Refusal {
    pub fn new(rule: impl Into<Rule>, detail: impl Display) -> Self {
        let detail = cut(&detail.to_string(), LONGEST_DETAIL).into_owned();
        Self {
            rule: rule.into(),
            detail,
            line: None,
            confidential: None,
            faults: Vec::new(),
        }
    }

    pub fn at_line(self, line: usize) -> Self {
        Self {
            line: Some(line),
            ..self
        }
    }
}

/// One rule's result, as the API shows it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Check {
    pub rule: String,
    pub passed: bool,
    pub detail: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
}

/// The rules applied so far, in their stored form, so that recording one allocates nothing.
///
/// A line is `+rule TAB detail`, or `-rule TAB detail TAB line TAB confidential`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Checks(String);

impl Checks {
    pub fn new() -> Self {
        Self(String::with_capacity(768))
    }

    pub fn from_stored(text: String) -> Self {
        Self(text)
    }

    pub fn as_stored(&self) -> &str {
        &self.0
    }

    /// Adds a line to the checks that the API and the console show. A rule for another kind of message records none.
    pub fn pass(&mut self, rule: impl Into<Rule>, evidence: impl Display) {
        self.0.push('+');
        self.0.push_str(rule.into().name);
        self.field(evidence);
        self.0.push('\n');
    }

    /// A rule may fail after it seemed to pass, as `too-large` does for a file of too many messages.
    pub fn fail(&mut self, refusal: &Refusal) {
        if let Some(passed) = self.0.find(&format!("+{}\t", refusal.rule)) {
            self.0.truncate(passed);
        }
        self.failure(
            refusal.rule,
            &refusal.detail,
            refusal.line,
            refusal.confidential.as_deref(),
        );
        // Each further fault is a failed check of its own, so whatever shows checks shows them all.
        for (index, fault) in refusal.faults.iter().enumerate().take(MOST_LISTED_FAULTS).skip(1) {
            let mut detail = cut(&fault.to_string(), LONGEST_DETAIL).into_owned();
            if index + 1 == MOST_LISTED_FAULTS && refusal.faults.len() > MOST_LISTED_FAULTS {
                detail = format!(
                    "{detail} (the last that is listed of {} faults)",
                    refusal.number_of_faults()
                );
            }
            self.failure(refusal.rule, &detail, Some(fault.line), None);
        }
    }

    fn failure(&mut self, rule: Rule, detail: &str, line: Option<usize>, confidential: Option<&str>) {
        self.0.push('-');
        self.0.push_str(rule.name);
        self.field(detail);
        self.field(line.map(|line| line.to_string()).unwrap_or_default());
        self.field(confidential.unwrap_or_default());
        self.0.push('\n');
    }

    fn field(&mut self, value: impl Display) {
        self.0.push('\t');
        // Writing to a string cannot fail.
        let _ = write!(OneField(&mut self.0), "{value}");
    }

    /// Only which rules passed and which failed.
    pub fn without_details(&self) -> Self {
        let mut results: Vec<&str> = self.0.lines().filter_map(|line| line.split('\t').next()).collect();
        // A rule is listed once for each fault that it has found.
        results.dedup();
        Self(results.iter().flat_map(|result| [*result, "\t\n"]).collect())
    }

    pub fn list(&self, for_operator: bool) -> Vec<Check> {
        let read = |line: &str| {
            let mut fields = line.get(1..).unwrap_or_default().split('\t');
            let rule = fields.next().unwrap_or_default().to_owned();
            let mut detail = fields.next().unwrap_or_default().to_owned();
            let at = fields.next().and_then(|number| number.parse().ok());
            let confidential = fields.next().unwrap_or_default();
            if for_operator && !confidential.is_empty() {
                detail = format!("{detail}; for the operator: {confidential}");
            }
            Check {
                rule,
                passed: line.starts_with('+'),
                detail,
                line: at,
            }
        };
        self.0.lines().map(read).collect()
    }
}

/// Writes control characters as spaces, so that a message's text cannot end its field.
struct OneField<'a>(&'a mut String);

impl Write for OneField<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if text.bytes().any(|byte| byte < b' ') {
            self.0.extend(text.chars().map(|c| if c < ' ' { ' ' } else { c }));
        } else {
            self.0.push_str(text);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::CommonRule;

    #[test]
    fn a_messages_text_cannot_forge_a_check() {
        let mut checks = Checks::new();
        checks.pass(CommonRule::NotXml, "a\n-credential\tb");
        let listed = checks.list(true);
        assert_eq!(listed.len(), 1);
        assert_eq!(listed[0].detail, "a -credential b");
    }

    #[test]
    fn only_the_operator_reads_what_is_confidential() {
        let mut checks = Checks::new();
        checks.fail(&Refusal {
            confidential: Some("off".into()),
            ..Refusal::new(CommonRule::Busy, "no").at_line(7)
        });
        assert_eq!(
            checks.list(false),
            [Check {
                rule: "busy".into(),
                passed: false,
                detail: "no".into(),
                line: Some(7)
            }]
        );
        assert_eq!(checks.list(true)[0].detail, "no; for the operator: off");
    }
}
