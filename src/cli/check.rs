//! `fairway check`

use std::path::PathBuf;

use anyhow::{Context, bail};

use super::input::read_input;
use super::remote::Remote;
use super::{Common, Exit};
use crate::clock::Clock;
use crate::config::Config;
use crate::directory::{Caller, Directory};
use crate::engine::{Hub, Trial, Workload};
use crate::family::ssn::SsnRule;
use crate::family::{Arrival, ecms, route_for, route_of};
use crate::harness::{Client, one_line, problem_in};
use crate::model::{Check, CommonRule, Dn, Outcome, Raw, Rule, cut};
use crate::store::Purpose;
use crate::xml;

#[derive(clap::Args)]
pub struct Args {
    /// The message; - reads standard input
    file: PathBuf,
    /// The caller: an authority's id or a technical address's DN. By default the message's Sender
    #[arg(long = "as", value_name = "CALLER")]
    caller: Option<String>,
    #[command(flatten)]
    remote: Remote,
}

pub async fn run(args: &Args, common: &Common) -> anyhow::Result<Exit> {
    let raw = Raw {
        bytes: read_input(&args.file)?.into(),
        ..Raw::default()
    };
    let caller = args.caller.clone().or_else(|| route_of(&raw).dispatcher);
    let trial = match args.remote.client()? {
        Some(client) => ask(&client, caller.as_deref(), &raw).await?,
        None => judge(Config::load(&common.config)?, caller.as_deref(), &raw).await?,
    };
    if common.json {
        say!("{}", serde_json::json!(trial));
    } else {
        print(&trial, &raw);
    }
    Ok(Exit::fine_if(trial.outcome != Outcome::Refused))
}

/// Has a running hub judge the message.
async fn ask(client: &Client, caller: Option<&str>, raw: &Raw) -> anyhow::Result<Trial> {
    let client = match caller.or(client.tokens().only_dn()) {
        Some(caller) => client.calling_as(caller),
        None => client.clone(),
    };
    let posted = client.post_raw("/api/v1/check", raw).await?;
    let problem = || problem_in(&posted.body);
    // The API rejects an unknown or inactive caller before any rule runs, so that is shown as the rule's refusal.
    let rule = match posted.status {
        200 => return serde_json::from_str(&posted.body).context("the answer is not a Fairway hub's"),
        401 => Rule::from(CommonRule::Credential).name,
        403 => Rule::from(SsnRule::SenderInactive).name,
        status => bail!("the hub answered HTTP {status}: {}", one_line(problem())),
    };
    let checks = vec![Check {
        rule: rule.into(),
        passed: false,
        detail: problem(),
        line: None,
    }];
    Ok(Trial {
        outcome: Outcome::Refused,
        rule: Some(rule.into()),
        checks,
        warnings: Vec::new(),
        replay: false,
        deliveries: None,
        more_may_follow: false,
    })
}

/// Judges the message in this process, against the configured store.
async fn judge(config: Config, caller: Option<&str>, raw: &Raw) -> anyhow::Result<Trial> {
    let hub = Hub::open(config, Clock::system(), Purpose::Use).await?;
    let directory = hub.directory();
    let named = caller.map(|name| find_caller(&directory, name));
    let known_caller = match &named {
        Some(Ok(caller)) => Some(caller),
        _ => None,
    };
    let route = route_for(raw, known_caller);
    let (ingress, _) = hub
        .families
        .ingress(route)
        .context("it is an ECMS message, and the configuration has no [ecms]")?;
    let caller = named.unwrap_or_else(|| stand_in(&directory, route));
    let unread = ingress.refuse_size(raw.bytes.len());
    let arrival = Arrival {
        unread,
        ..Arrival::new(hub.clock.now(), directory, caller, raw.clone())
    };
    Ok(hub.try_out(&ingress, arrival, Workload::of_command(), true).await?)
}

fn find_caller(directory: &Directory, name: &str) -> Result<Caller, String> {
    let found = directory.caller_by_principal(&directory.recipient(name));
    found.ok_or_else(|| {
        let name = cut(name, 60);
        format!("{name} is not in the directory, so it has no credential; name the caller with --as")
    })
}

/// Picks a caller for a message that names none. It prefers one that may post, so that the message's own faults show.
fn stand_in(directory: &Directory, route: &str) -> Result<Caller, String> {
    let found = if route == ecms::BUILT_IN_ROUTE {
        let entries = &directory.file().addresses;
        let addresses = entries
            .iter()
            .filter_map(|entry| directory.address(&Dn::parse(&entry.dn).ok()?));
        let best = addresses.min_by_key(|address| !address.closed_user_group);
        best.cloned().map(Caller::Address)
    } else {
        let active = directory.authorities().find(|authority| authority.active);
        active.cloned().map(Caller::Authority)
    };
    found.ok_or_else(|| "the directory has nobody who could post it".to_owned())
}

fn print(trial: &Trial, raw: &Raw) {
    for check in &trial.checks {
        print_check(check, raw);
    }
    for warning in &trial.warnings {
        say!("warning: {}", one_line(warning));
    }
    match &trial.rule {
        Some(rule) => say!("It would be refused: {}", one_line(rule)),
        None => say!("It would be accepted."),
    }
    for delivery in trial.deliveries.iter().flatten() {
        let message = one_line(delivery.message.as_deref().unwrap_or("It"));
        let status = match &delivery.status {
            Some(status) => format!(" ({status})"),
            None => String::new(),
        };
        let recipient = one_line(&delivery.recipient);
        say!("{message}{status} would go to {recipient}: {}", delivery.endpoint);
    }
    if trial.more_may_follow {
        say!(
            "Only the first messages about an incident are shown. Those to any further recipients would follow, as \
             would a report's acknowledgement. An authority without an alert_url is sent neither."
        );
    } else if trial.rule.is_none() && !trial.replay && trial.deliveries.as_ref().is_some_and(Vec::is_empty) {
        say!("It would be stored, and nothing would be sent.");
    }
}

/// Prints a check, and quotes the line of the message that it points at.
fn print_check(check: &Check, raw: &Raw) {
    let mark = if check.passed { "ok  " } else { "FAIL" };
    say!("{mark} {:<20} {}", one_line(&check.rule), one_line(&check.detail));
    let Some(number) = check.line else { return };
    let text = xml::decode_lossily(raw);
    if let Some(offending) = xml::line_of(&text, number) {
        say!("\n{number:>6} | {}\n", cut(one_line(offending).trim(), 300));
    }
}
