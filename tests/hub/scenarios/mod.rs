//! `fairway test`

mod faults;
mod remote;
mod scratch;

use std::collections::BTreeMap;

use crate::support::*;

/// Spain may ask and Germany may be asked, each through its mailbox.
fn with_mailboxes(directory: Directory) -> Directory {
    directory
        .with(SPAIN, "requester_url", "pull")
        .with(GERMANY, "provider_url", "pull")
}

/// A step that sends this text, with further keys.
fn sends(xml: &str, keys: &str) -> String {
    format!("[[step]]\n{keys}\nxml = '''\n{xml}'''\n")
}

fn notifies() -> String {
    sends(&notification("Hazmat").by(GERMANY, HAMBURG).xml(), "")
}

fn asks() -> String {
    let request = request("Hazmat").by(SPAIN, COAST).xml();
    sends(&request, r#"save = { request = "Header/@SSNRefId" }"#)
}

/// Runs `s.toml` on the hub, with these holders' tokens.
#[track_caller]
fn test_on(hub: &Hub, holders: &[&str], scenario: &str, flags: &[&str]) -> Output {
    let tokens: BTreeMap<_, _> = holders.iter().map(|holder| (*holder, token_of(holder))).collect();
    hub.write("tokens.toml", &toml::to_string(&tokens).unwrap());
    hub.write("s.toml", scenario);
    hub.run(
        &[
            &["test", "s.toml", "--url", hub.url(), "--tokens", "tokens.toml"],
            flags,
        ]
        .concat(),
    )
}

#[track_caller]
fn json_of(output: Output) -> Value {
    serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("no JSON: {}", output.text()))
}
