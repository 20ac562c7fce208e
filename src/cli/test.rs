//! `fairway test`

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use serde_json::json;

use super::log::Log;
use super::remote::Remote;
use super::scenario_output::{ReportFiles, ScenarioProgress};
use super::sign::configured_hub;
use super::{Common, Exit, directory_file, process};
use crate::clock::Clock;
use crate::config::{Config, StoreUrl};
use crate::directory::{Directory, ssn_types};
use crate::family::ssn::parse_test_id;
use crate::harness::scenario::{
    Loader, Runner, Scenario, ScenarioResult, ScratchHub, TestReport, Traffic, Verdict, parse_variable,
};
use crate::harness::{Client, one_line};
use crate::store::{Purpose, Store};

#[derive(clap::Args)]
pub struct Args {
    /// Scenario files, and folders whose .toml files run in name order
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reports: ReportFiles,
    /// Give {{NAME}} this value, in place of a file's own
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = parse_variable)]
    variables: Vec<(String, String)>,
    /// Use this TestId, not a fresh one for each scenario
    #[arg(long, value_name = "ID", value_parser = parse_test_id)]
    test_id: Option<String>,
    /// Send ECMS messages to --url too, although they have no TestId and count as live
    #[arg(long)]
    allow_ecms: bool,
    /// Give the scratch hub this directory file, not the store's current directory
    #[arg(long, value_name = "FILE", conflicts_with = "url")]
    directory: Option<PathBuf>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(args: Args, common: &Common) -> anyhow::Result<Exit> {
    let stop = process::stop_signal()?;
    let report = match args.remote.client()? {
        Some(client) => run_on_remote_hub(client, &args, common, stop).await?,
        None => run_on_scratch_hub(&args, common, stop).await?,
    };
    args.reports.write(&report)?;
    if let Some(cause) = report.results.iter().find_map(|result| result.outage.as_ref()) {
        bail!("{}", one_line(cause));
    }
    if common.json {
        say!("{}", one_line(as_json(&report)));
    } else {
        say!("{}", report.summary());
    }
    Ok(Exit::fine_if(report.count(Verdict::Passed) == report.results.len()))
}

async fn run_on_remote_hub(
    client: Client,
    args: &Args,
    common: &Common,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<TestReport> {
    let scenarios = load(args, common, None)?;
    ensure!(
        client.has_credential() || !client.tokens().is_empty(),
        "--url needs a credential: --tokens FILE, --token T, or --cert PEM --key PEM"
    );
    let hub = client.shown_url();
    let runner = runner(client, args, args.allow_ecms);
    Ok(play(&runner, &scenarios, hub, common, stop).await)
}

async fn run_on_scratch_hub(
    args: &Args,
    common: &Common,
    stop: impl Future<Output = ()>,
) -> anyhow::Result<TestReport> {
    let types = ssn_types(&common.config_or_default()?.ssn.types);
    let scenarios = load(args, common, Some(types))?;
    let config = match args.directory {
        Some(_) => common.config_or_default()?,
        None => Config::load(&common.config)?,
    };
    let directory = directory_for_scratch_hub(args, &config, common).await?;
    // Only errors are logged, because scenarios cause refusals on purpose.
    let _log = Log::start("error", common.json);
    let hub = ScratchHub::start(&config, &directory).await?;
    let runner = runner(hub.client()?, args, true);
    let report = play(&runner, &scenarios, "a scratch hub".into(), common, stop).await;
    drop(runner);
    hub.stop().await;
    Ok(report)
}

/// Finds what can be found before anything is sent: the faults of the files, and a report that cannot be written.
fn load(args: &Args, common: &Common, ssn_types: Option<Vec<String>>) -> anyhow::Result<Vec<Scenario>> {
    let loader = Loader {
        variables: args.variables.iter().cloned().collect(),
        hub_bic: configured_hub(common)?.to_string(),
        ssn_types,
        ..Loader::default()
    };
    let mut scenarios = loader.load_all(&args.paths)?;
    args.reports.create()?;
    // One that checks nothing fails without a message being sent, so it is reported first.
    scenarios.sort_by_key(|scenario| !scenario.checks_nothing());
    Ok(scenarios)
}

/// The store's current directory, which is only read. Where there is none yet, the file that `init` writes.
async fn directory_for_scratch_hub(args: &Args, config: &Config, common: &Common) -> anyhow::Result<Directory> {
    let from_file = |file: &Path| {
        let parsed = directory_file::parse(file, config, common)?;
        Ok(parsed.context("the directory has faults")?.directory)
    };
    if let Some(file) = &args.directory {
        return from_file(file);
    }
    let store_is_absent = matches!(&config.store.url, StoreUrl::Sqlite(file) if !file.exists());
    if !store_is_absent {
        let store = Store::open(&config.store, Clock::system(), Purpose::Inspect);
        let store = store.context("cannot read the directory; --directory FILE does without the store")?;
        let directory = store.current_directory().await?;
        if directory.revision() > 0 {
            return Ok(directory);
        }
    }
    let beside_config = common.config.with_file_name("directory.toml");
    ensure!(
        beside_config.exists(),
        "the store {} has no directory; name a file with --directory",
        config.store.url
    );
    from_file(&beside_config)
}

fn runner(client: Client, args: &Args, allows_ecms: bool) -> Runner {
    Runner {
        client,
        traffic: args.test_id.clone().map_or(Traffic::Fresh, Traffic::Given),
        allows_ecms,
    }
}

/// After an outage or a Ctrl-C, the remaining scenarios are reported as skipped.
async fn play(
    runner: &Runner,
    scenarios: &[Scenario],
    hub: String,
    common: &Common,
    stop: impl Future<Output = ()>,
) -> TestReport {
    let mut report = TestReport {
        title: "Scenario tests".into(),
        started: Clock::system().now(),
        facts: vec![("Hub", hub)],
        results: Vec::new(),
    };
    let progress = ScenarioProgress::new(scenarios.len(), common.json);
    let all = async {
        for scenario in scenarios {
            let result = runner.run(scenario, &|step| progress.show(step)).await;
            let is_hub_down = result.outage.is_some();
            if !is_hub_down {
                progress.conclude(&result);
            }
            report.results.push(result);
            if is_hub_down {
                break;
            }
        }
    };
    let why = tokio::select! {
        () = all => "the hub is down",
        () = stop => "the run was interrupted",
    };
    for scenario in &scenarios[report.results.len()..] {
        report.results.push(ScenarioResult::skipped(&scenario.name, why));
    }
    report
}

fn as_json(report: &TestReport) -> serde_json::Value {
    let mut scenarios = Vec::new();
    for result in &report.results {
        let mut steps = Vec::new();
        for step in result.steps.iter().filter(|step| step.verdict != Verdict::Skipped) {
            steps.push(json!({
                "file": step.place.file,
                "line": step.place.line,
                "name": step.title,
                "passed": step.verdict == Verdict::Passed,
                "detail": step.detail,
                "advice": step.advice,
                "id": step.id,
            }));
        }
        scenarios.push(json!({
            "name": result.name,
            "passed": result.verdict() == Verdict::Passed,
            "test_id": result.test_id,
            "steps": steps,
        }));
    }
    json!({
        "passed": report.count(Verdict::Passed),
        "failed": report.count(Verdict::Failed),
        "scenarios": scenarios,
    })
}
