//! The test engineer's commands.

mod incidents;
mod links;
mod load;
#[cfg(unix)]
mod manual;
mod mock;
mod receive;
mod send;
mod trace;

use std::collections::BTreeMap;

use crate::support::ecms::*;
use crate::support::iso::*;
use crate::support::*;

fn write_tokens(hub: &Hub, holders: &[&str]) {
    let tokens: BTreeMap<_, _> = holders.iter().map(|holder| (*holder, token_of(holder))).collect();
    hub.write("tokens.toml", &toml::to_string(&tokens).unwrap());
}

/// Runs a command against the hub, with a file of these holders' tokens.
#[track_caller]
fn call(hub: &Hub, holders: &[&str], args: &[&str]) -> Output {
    write_tokens(hub, holders);
    hub.run(&[args, &["--url", hub.url(), "--tokens", "tokens.toml"]].concat())
}

#[track_caller]
fn report(output: Output) -> Value {
    serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("no JSON: {}", output.text()))
}

#[track_caller]
fn assert_no_control_characters(output: &Output) {
    assert!(
        !output.text().contains(|c: char| c.is_control() && c != '\n'),
        "{output:?}"
    );
}
