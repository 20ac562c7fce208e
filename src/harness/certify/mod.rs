//! Certifies an authority's system: plays a plan of scenario files with the token of a certification.
//!
//! The runner is that of `fairway test`. This module adds which cases apply, and in which order they run.

mod built_in;
mod setting;

use std::cell::RefCell;
use std::path::Path;
use std::time::Duration;

use anyhow::anyhow;
use futures_util::future::join_all;
use tokio::sync::Notify;

pub use built_in::copy_plan;

use self::setting::Setting;
use super::Client;
use super::scenario::{Examiner, Loader, Progress, Runner, Scenario, ScenarioResult, TimeLimits, Traffic, Verdict};
use crate::engine::IssuedCertification;

/// The token outlives the wait by this much, and by a hundred timeouts, for the cases before the wait.
const SPARE_TIME: Duration = Duration::from_secs(30 * 60);
const LONGEST_LIFE_IN_MINUTES: u64 = 24 * 60;

/// A run that has its token and its plan, and has sent nothing yet.
pub struct Certifier {
    pub issued: IssuedCertification,
    runner: Runner,
    examiner: Examiner,
    cases: Vec<Case>,
    case_ended: Notify,
}

struct Case {
    scenario: Scenario,
    /// Why the directory or the flags rule it out.
    ruled_out: Option<String>,
    /// The places in the plan of the cases without which this one would only fail for the same cause.
    prerequisites: Vec<usize>,
    /// Such cases run last and side by side, since the system posts its messages in any order.
    waits: bool,
    result: RefCell<Option<ScenarioResult>>,
}

/// Hears of each step under way, and of each case that has ended.
pub struct Observer<'a> {
    pub on_step: &'a dyn Fn(Progress<'_>),
    pub on_result: &'a dyn Fn(&ScenarioResult),
}

impl Certifier {
    /// `issuer` calls as the authority, one above it or the operator. Without a `plan`, the built-in one is played.
    pub async fn begin(
        issuer: Client,
        authority: &str,
        test_id: Option<&str>,
        limits: TimeLimits,
        plan: Option<&Path>,
    ) -> anyhow::Result<Self> {
        let life = limits.wait.unwrap_or_default() + limits.timeout * 100 + SPARE_TIME;
        let minutes = (life.as_secs() / 60).min(LONGEST_LIFE_IN_MINUTES);
        let issued = issuer.begin_certification(authority, test_id, minutes).await?;
        let cases = load_cases(plan, &Setting::new(&issued.system, limits))?;
        let client = issuer.with_only_token(&issued.token);
        let tested = issued.system.authority.clone();
        Ok(Self {
            examiner: Examiner::new(client.clone(), issuer, tested, issued.test_id.clone(), limits),
            runner: Runner {
                client,
                traffic: Traffic::Given(issued.test_id.clone()),
                allows_ecms: false,
            },
            cases,
            case_ended: Notify::new(),
            issued,
        })
    }

    pub fn count_cases(&self) -> usize {
        self.cases.len()
    }

    /// Ends early if the hub is down. It may be dropped midway, and the results so far stay.
    pub async fn play(&self, observer: &Observer<'_>) {
        for case in self.cases.iter().filter(|case| !case.waits) {
            self.play_case(case, observer).await;
            if case.result.borrow().as_ref().is_some_and(|it| it.outage.is_some()) {
                return;
            }
        }
        let waiting = self.cases.iter().filter(|case| case.waits);
        join_all(waiting.map(|case| self.play_case(case, observer))).await;
    }

    async fn play_case(&self, case: &Case, observer: &Observer<'_>) {
        let scenario = &case.scenario;
        let mut result = match case.ruled_out.clone().or_else(|| self.blocked(case)) {
            Some(why) => ScenarioResult::skipped(&scenario.name, &why),
            None => {
                let examiner = Some(&self.examiner);
                self.runner.run_with(examiner, scenario, observer.on_step).await
            }
        };
        // Cases that wait side by side learn only at their end whether their prerequisite has failed.
        if result.failure().is_some() && case.waits {
            self.await_prerequisites(case).await;
            if let Some(why) = self.blocked(case) {
                result = ScenarioResult::skipped(&scenario.name, &why);
            }
        }
        if result.outage.is_none() {
            (observer.on_result)(&result);
        }
        case.result.replace(Some(result));
        self.case_ended.notify_waiters();
    }

    async fn await_prerequisites(&self, case: &Case) {
        let is_under_way = |place: &usize| self.cases[*place].result.borrow().is_none();
        while case.prerequisites.iter().any(is_under_way) {
            self.case_ended.notified().await;
        }
    }

    /// Why a case is not tried, if an earlier failure would only show again in it.
    fn blocked(&self, case: &Case) -> Option<String> {
        case.prerequisites.iter().find_map(|&place| {
            let earlier = &self.cases[place];
            let result = earlier.result.borrow();
            let result = result.as_ref().filter(|_| earlier.ruled_out.is_none())?;
            match result.verdict() {
                Verdict::Passed => None,
                Verdict::Failed => Some(format!("not tried, since \"{}\" has failed", result.name)),
                Verdict::Skipped => result.skipped_because.clone(),
            }
        })
    }

    /// In the plan's order. A case that has not ended is skipped, with `unfinished` as the reason.
    pub fn into_results(self, unfinished: &str) -> Vec<ScenarioResult> {
        let result_of = |case: Case| {
            let skipped = || ScenarioResult::skipped(&case.scenario.name, unfinished);
            case.result.take().unwrap_or_else(skipped)
        };
        self.cases.into_iter().map(result_of).collect()
    }
}

fn load_cases(plan: Option<&Path>, setting: &Setting<'_>) -> anyhow::Result<Vec<Case>> {
    let loader = Loader {
        sources: built_in::sources(),
        variables: setting.variables(),
        is_plan: true,
        ..Loader::default()
    };
    let paths = plan.map_or_else(built_in::cases, |folder| vec![folder.to_owned()]);
    let scenarios = loader.load_all(&paths)?;
    let mut cases = Vec::new();
    for scenario in scenarios {
        cases.push(case_of(scenario, &cases, setting)?);
    }
    Ok(cases)
}

fn case_of(scenario: Scenario, earlier: &[Case], setting: &Setting<'_>) -> anyhow::Result<Case> {
    let mut ruled_out = None;
    for (need, place) in &scenario.needs {
        let lack = setting.lack(need).map_err(|cause| anyhow!("{place}: {cause}"))?;
        ruled_out = ruled_out.or(lack);
    }
    let waits = scenario.needs.iter().any(|(need, _)| need == "wait");
    let mut prerequisites = Vec::new();
    for (file, place) in &scenario.after {
        let found = earlier
            .iter()
            .position(|it| it.scenario.is_in(file) && (waits || !it.waits));
        let unknown = || anyhow!("{place}: `after` has {file:?}, which is no case that runs before this one");
        prerequisites.push(found.ok_or_else(unknown)?);
    }
    Ok(Case {
        waits,
        scenario,
        ruled_out,
        prerequisites,
        result: RefCell::default(),
    })
}
