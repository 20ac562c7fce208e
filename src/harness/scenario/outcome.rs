//! What became of scenarios and their steps.

use std::time::Duration;

use super::place::Place;
use crate::model::{MessageId, Time, cut};

/// A report shows at most this many characters of a message.
const LONGEST_SHOWN: usize = 65_536;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    Failed,
    Skipped,
}

impl Verdict {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Skipped => "skipped",
        }
    }
}

/// A message that a step sent or got.
pub struct Exchanged {
    pub label: String,
    pub text: String,
}

impl Exchanged {
    pub fn new(label: impl Into<String>, text: &str) -> Self {
        Self {
            label: label.into(),
            text: cut(text, LONGEST_SHOWN).into_owned(),
        }
    }
}

/// The answer to a post, or the message that was awaited.
#[derive(Default)]
pub struct Came {
    pub text: String,
    /// The rule that refused the message, and why.
    pub refusal: Option<(String, String)>,
    /// What to say if the step passes.
    pub summary: String,
}

/// Hears how long a step has waited, and how long it may.
pub type OnWait<'a> = &'a dyn Fn(Duration, Duration);

pub struct StepResult {
    pub place: Place,
    pub title: String,
    /// The steps after a failed one are skipped.
    pub verdict: Verdict,
    /// What happened or, for a failure, what was expected and what came.
    pub detail: String,
    /// What to change. Only a failure has it.
    pub advice: Option<String>,
    /// The journal's id of the message that it sent or awaited.
    pub id: Option<MessageId>,
    pub messages: Vec<Exchanged>,
}

impl StepResult {
    pub fn not_run(place: Place, title: String) -> Self {
        Self {
            place,
            title,
            verdict: Verdict::Skipped,
            detail: "not run".into(),
            advice: None,
            id: None,
            messages: Vec::new(),
        }
    }
}

pub struct ScenarioResult {
    pub name: String,
    pub file: String,
    pub test_id: Option<String>,
    pub steps: Vec<StepResult>,
    pub duration: Duration,
    /// Why it was not run.
    pub skipped_because: Option<String>,
    /// Why the hub counts as down. A further scenario would fail in the same way.
    pub outage: Option<String>,
}

impl ScenarioResult {
    pub fn skipped(name: &str, why: &str) -> Self {
        Self {
            name: name.to_owned(),
            file: String::new(),
            test_id: None,
            steps: Vec::new(),
            duration: Duration::ZERO,
            skipped_because: Some(why.to_owned()),
            outage: None,
        }
    }

    pub fn failure(&self) -> Option<&StepResult> {
        self.steps.iter().find(|step| step.verdict == Verdict::Failed)
    }

    /// Why it was skipped, how it failed, or what its last step found.
    pub fn conclusion(&self) -> &str {
        let decisive = self.failure().or(self.steps.last()).map(|step| &step.detail);
        self.skipped_because.as_ref().or(decisive).map_or("", String::as_str)
    }

    pub fn verdict(&self) -> Verdict {
        if self.skipped_because.is_some() {
            Verdict::Skipped
        } else if self.failure().is_some() {
            Verdict::Failed
        } else {
            Verdict::Passed
        }
    }
}

/// A whole run, for the writers of reports.
pub struct TestReport {
    pub title: String,
    pub started: Time,
    /// What a reader should know of the run, such as the hub's URL, each with its label.
    pub facts: Vec<(&'static str, String)>,
    pub results: Vec<ScenarioResult>,
}

impl TestReport {
    pub fn count(&self, verdict: Verdict) -> usize {
        self.results.iter().filter(|result| result.verdict() == verdict).count()
    }

    /// Such as `3 passed, 1 failed`.
    pub fn summary(&self) -> String {
        let passed = self.count(Verdict::Passed);
        let failed = self.count(Verdict::Failed);
        match self.count(Verdict::Skipped) {
            0 => format!("{passed} passed, {failed} failed"),
            skipped => format!("{passed} passed, {failed} failed, {skipped} skipped"),
        }
    }
}
