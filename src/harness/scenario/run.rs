//! Plays a scenario's steps against a hub, until one fails.

use std::time::{Duration, Instant};

use super::examiner::Examiner;
use super::journal::Journal;
use super::load::{PlannedStep, Scenario, StepKind};
use super::outcome::{ScenarioResult, StepResult, Verdict};
use super::play::{Failure, Play};
use crate::family::{ecms, ssn};
use crate::harness::Client;
use crate::model::fresh_test_id;

const CHECKS_NOTHING: &str = "the scenario checks nothing; give it a [[step]] that sends a message or awaits one";
const NO_ECMS: &str = "nothing was sent: an ECMS message has no TestId, so the hub would take it as live; \
                       --allow-ecms sends it all the same";

/// Which TestId a scenario's SafeSeaNet messages get.
pub enum Traffic {
    /// A new one for each scenario.
    Fresh,
    Given(String),
    /// None at all. Only the demo does this, on a hub of its own.
    Live,
}

pub struct Runner {
    /// A step calls with its caller's token from the client's file of tokens, or else with the client's own credential.
    pub client: Client,
    pub traffic: Traffic,
    pub allows_ecms: bool,
}

/// The step that is under way. It is reported when it begins, and again and again while it waits.
pub struct Progress<'a> {
    pub scenario: &'a str,
    pub step: &'a str,
    pub waited: Duration,
    /// How long it may wait in all. A step that sends has zero.
    pub within: Duration,
}

impl Runner {
    pub async fn run(&self, scenario: &Scenario, progress: &dyn Fn(Progress<'_>)) -> ScenarioResult {
        self.run_with(None, scenario, progress).await
    }

    /// The examiner plays the steps that only a certification's plan has.
    pub async fn run_with(
        &self,
        examiner: Option<&Examiner>,
        scenario: &Scenario,
        progress: &dyn Fn(Progress<'_>),
    ) -> ScenarioResult {
        let began = Instant::now();
        let not_run = |step: &PlannedStep| StepResult::not_run(step.written.place.clone(), step.title.clone());
        let mut result = ScenarioResult {
            name: scenario.name.clone(),
            file: scenario.place.file.clone(),
            test_id: match &self.traffic {
                Traffic::Fresh => Some(fresh_test_id()),
                Traffic::Given(test_id) => Some(test_id.clone()),
                Traffic::Live => None,
            },
            steps: scenario.steps.iter().map(not_run).collect(),
            duration: Duration::ZERO,
            skipped_because: None,
            outage: None,
        };
        if scenario.checks_nothing() {
            let whole = StepResult::not_run(scenario.place.clone(), "the whole file".into());
            result.steps.insert(0, whole);
        }
        if let Err((index, failure)) = self.play(examiner, scenario, &mut result, progress).await {
            let step = &mut result.steps[index];
            step.verdict = Verdict::Failed;
            step.detail = failure.to_string();
            if let Failure::Outage(cause) = failure {
                step.advice = None;
                result.outage = Some(cause);
            }
        }
        result.duration = began.elapsed();
        result
    }

    /// The error has the index of the step that failed.
    async fn play(
        &self,
        examiner: Option<&Examiner>,
        scenario: &Scenario,
        result: &mut ScenarioResult,
        progress: &dyn Fn(Progress<'_>),
    ) -> Result<(), (usize, Failure)> {
        if scenario.checks_nothing() {
            return Err((0, Failure::Step(CHECKS_NOTHING.into())));
        }
        let first_ecms = scenario.steps.iter().position(|step| step.kind == StepKind::SendsEcms);
        if let Some(index) = first_ecms
            && !self.allows_ecms
        {
            return Err((index, Failure::Step(NO_ECMS.into())));
        }

        let journal = self.open_journal(scenario, result.test_id.clone()).await;
        let mut play = Play {
            client: &self.client,
            journal: journal.map_err(|error| (0, Failure::from(error)))?,
            values: scenario.values(result.test_id.clone()),
            examiner,
            previous: None,
        };
        for (index, (step, outcome)) in scenario.steps.iter().zip(&mut result.steps).enumerate() {
            let report = |waited, within| {
                progress(Progress {
                    scenario: &scenario.name,
                    step: &step.title,
                    waited,
                    within,
                });
            };
            report(Duration::ZERO, Duration::ZERO);
            let played = play.step(step, outcome, &report).await;
            outcome.detail = played.map_err(|failure| (index, failure))?;
            outcome.verdict = Verdict::Passed;
            outcome.advice = None;
        }
        Ok(())
    }

    async fn open_journal(&self, scenario: &Scenario, test_id: Option<String>) -> anyhow::Result<Journal> {
        let has = |kind| scenario.steps.iter().any(|step| step.kind == kind);
        let mut journal = Journal::new(&self.client, test_id);
        let awaits_ssn = has(StepKind::AwaitsSsn) || has(StepKind::AwaitsNoSsn);
        if awaits_ssn && !matches!(self.traffic, Traffic::Fresh) {
            journal.ignore_earlier(ssn::FAMILY).await?;
        }
        if has(StepKind::AwaitsEcms) {
            journal.ignore_earlier(ecms::FAMILY).await?;
        }
        Ok(journal)
    }
}
