//! Certifying a national system: the hub's token, and the command.

mod cases;
mod command;
mod confinement;
mod system;
mod token;

use crate::support::process::run_within;
use crate::support::*;

/// A run makes hundreds of calls one after another, and several runs share a hub.
const LONGEST_RUN: std::time::Duration = std::time::Duration::from_secs(300);

fn run_certify(hub: &Hub, holder: &str, authority: &str, flags: &[&str]) -> Output {
    let token = token_of(holder);
    let mut command = fairway(hub.folder());
    command.args(["certify", authority, "--url", hub.url(), "--token", &token]);
    run_within(LONGEST_RUN, command.args(flags))
}

#[track_caller]
fn certify(hub: &Hub, holder: &str, authority: &str, flags: &[&str], exit: i32) -> Value {
    let output = run_certify(hub, holder, authority, &[flags, &["--json"]].concat());
    serde_json::from_str(&output.exits(exit).stdout).unwrap()
}

/// The name and the detail of each case with this outcome.
fn named(report: &Value, outcome: &str) -> Vec<(String, String)> {
    let cases = report["cases"].as_array().unwrap().iter();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let found = cases.filter(|case| case["outcome"] == outcome);
    let found: Vec<_> = found.map(|case| (text(&case["name"]), text(&case["detail"]))).collect();
    assert_eq!(report[outcome], found.len());
    found
}
