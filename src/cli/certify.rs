//! `fairway certify`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use humantime::format_duration;
use serde_json::json;

use super::remote::Remote;
use super::scenario_output::{ReportFiles, ScenarioProgress};
use super::{Common, Exit, process};
use crate::clock::Clock;
use crate::directory::{ALERT, PROVIDER, REQUESTER};
use crate::family::ssn::parse_test_id;
use crate::harness::certify::{Certifier, Observer, copy_plan};
use crate::harness::scenario::{ScenarioResult, TestReport, TimeLimits, Verdict, certification_report};
use crate::harness::{Client, one_line};
use crate::model::cut;

const LONGEST_TIMEOUT: Duration = Duration::from_secs(5 * 60);
const LONGEST_WAIT: Duration = Duration::from_secs(12 * 3600);

#[derive(clap::Args)]
pub struct Args {
    /// The authority whose system is tested
    #[arg(value_name = "AUTHORITY", required_unless_present = "copy_plan")]
    authority: Option<String>,
    /// Use this TestId, not a random one
    #[arg(long, value_name = "ID", value_parser = parse_test_id)]
    test_id: Option<String>,
    /// Also wait this long for the system's own messages, such as 10m
    #[arg(long, value_name = "TIME", value_parser = |text: &str| parse_time_limit(text, LONGEST_WAIT))]
    wait: Option<Duration>,
    /// How long the system has to take a message, or to answer a request
    #[arg(long, value_name = "TIME", default_value = "10s")]
    #[arg(value_parser = |text: &str| parse_time_limit(text, LONGEST_TIMEOUT))]
    timeout: Duration,
    /// Play the scenario files of this folder, not the built-in plan
    #[arg(long, value_name = "DIR")]
    plan: Option<PathBuf>,
    /// Write the built-in plan into this new folder, and test nothing
    #[arg(long, value_name = "DIR", conflicts_with_all = ["authority", "plan"])]
    copy_plan: Option<PathBuf>,
    /// Call with this holder's token from --tokens [default: the operator's, or else AUTHORITY's]
    #[arg(long = "as", value_name = "HOLDER", requires_all = ["tokens", "url"])]
    holder: Option<String>,
    #[command(flatten)]
    reports: ReportFiles,
    #[command(flatten)]
    remote: Remote,
}

/// In whole seconds, as a request's `TimeoutValue` is.
fn parse_time_limit(text: &str, longest: Duration) -> Result<Duration, String> {
    let limit = humantime::parse_duration(text).ok();
    let limit = limit.filter(|limit| !limit.is_zero() && *limit <= longest);
    let limit = limit.ok_or_else(|| format!("write a time like 30s, of at most {}", format_duration(longest)))?;
    Ok(Duration::from_secs(limit.as_secs().max(1)))
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    if let Some(folder) = &args.copy_plan {
        copy_plan(folder)?;
        if common.json {
            say!("{}", one_line(json!({ "plan": folder.display().to_string() })));
        } else {
            say!("The plan is in {}. Play it with --plan.", one_line(folder.display()));
        }
        return Ok(Exit::Fine);
    }
    let stop = process::stop_signal()?;
    let mut stop = std::pin::pin!(stop);
    let started = Clock::system().now();
    let client = args.remote.required_client()?;
    let certifier = tokio::select! {
        begun = begin(args, &client) => begun?,
        () = &mut stop => bail!("the run was interrupted"),
    };
    args.reports.create()?;
    let issued = &certifier.issued;
    let title = format!("Certification of {}", issued.system.authority.id);
    eprintln!("{}", one_line(format!("{title}, with TestId {}", issued.test_id)));
    let facts = facts(args, &client, &certifier);

    let progress = ScenarioProgress::new(certifier.count_cases(), common.json);
    let observer = Observer {
        on_step: &|step| progress.show(step),
        on_result: &|result| progress.conclude(result),
    };
    let is_interrupted = tokio::select! {
        () = certifier.play(&observer) => false,
        () = stop => true,
    };
    let test_id = issued.test_id.clone();
    let unfinished = if is_interrupted {
        "the run was interrupted"
    } else {
        "the hub is down"
    };
    let report = TestReport {
        title,
        started,
        facts,
        results: certifier.into_results(unfinished),
    };
    drop(progress);
    conclude(&report, &test_id, is_interrupted, args, common)
}

async fn begin(args: &Args, client: &Client) -> anyhow::Result<Certifier> {
    let authority = args.authority.as_deref().unwrap_or_default();
    let issuer = client.answering_for(args.holder.as_deref(), [authority])?;
    ensure!(
        issuer.has_credential(),
        "certify needs the credential of the authority or the operator: --token T, --tokens FILE, or --cert PEM --key PEM"
    );
    let limits = TimeLimits {
        timeout: args.timeout,
        wait: args.wait,
    };
    let beginning = Certifier::begin(issuer, authority, args.test_id.as_deref(), limits, args.plan.as_deref());
    let cannot_certify = || format!("cannot certify {:?}", cut(authority, 60));
    beginning.await.with_context(cannot_certify)
}

/// What whoever signs the report must know of the run.
fn facts(args: &Args, client: &Client, certifier: &Certifier) -> Vec<(&'static str, String)> {
    let system = &certifier.issued.system;
    let mut facts = Vec::from_iter(system.name.clone().map(|name| ("Authority", name)));
    for (label, route) in [
        ("Provider URL", PROVIDER),
        ("Requester URL", REQUESTER),
        ("Alert URL", ALERT),
    ] {
        let url = system.authority.url(route).unwrap_or("none");
        let remark = if url.starts_with("http:") { " (without TLS)" } else { "" };
        facts.push((label, format!("{url}{remark}")));
    }
    let plan = args.plan.as_ref().map(|folder| folder.display().to_string());
    let revision = system.directory_revision;
    facts.extend([
        ("Hub", format!("{}, directory revision {revision}", client.shown_url())),
        ("TestId", certifier.issued.test_id.clone()),
        ("Plan", plan.unwrap_or_else(|| "built in".to_owned())),
        ("Time to answer", format_duration(args.timeout).to_string()),
    ]);
    facts
}

fn conclude(
    report: &TestReport,
    test_id: &str,
    is_interrupted: bool,
    args: &Args,
    common: &Common,
) -> anyhow::Result<Exit> {
    let outage = report.results.iter().find_map(|result| result.outage.as_ref());
    let objection = if is_interrupted || outage.is_some() {
        Some("the run did not reach its end")
    } else if report.count(Verdict::Failed) > 0 {
        Some("not every case has passed")
    } else if report.count(Verdict::Passed) == 0 {
        Some("no case applies to this authority")
    } else {
        None
    };
    args.reports
        .write_with(report, |report| certification_report(report, objection))?;
    if let Some(cause) = outage {
        bail!("{}", one_line(cause));
    }
    if common.json {
        say!("{}", one_line(as_json(report, test_id)));
    } else if let Some(objection) = objection {
        say!("{}. Not certified: {objection}.", report.summary());
    } else {
        say!("{}", report.summary());
    }
    Ok(Exit::fine_if(objection.is_none()))
}

fn as_json(report: &TestReport, test_id: &str) -> serde_json::Value {
    let case = |result: &ScenarioResult| {
        let advice = result.failure().and_then(|step| step.advice.as_ref());
        let mut detail = result.conclusion().to_owned();
        if let Some(advice) = advice {
            detail = format!("{}. What to change: {advice}", detail.trim_end_matches('.'));
        }
        json!({ "name": result.name, "outcome": result.verdict().as_str(), "detail": detail })
    };
    json!({
        "passed": report.count(Verdict::Passed),
        "failed": report.count(Verdict::Failed),
        "skipped": report.count(Verdict::Skipped),
        "test_id": test_id,
        "cases": Vec::from_iter(report.results.iter().map(case)),
    })
}
