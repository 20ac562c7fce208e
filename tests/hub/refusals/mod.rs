//! A refusal says enough to mend the message at the first try.

mod ecms;
mod safeseanet;

use crate::support::*;

/// The details of the failed checks in a message's journal entry.
fn faults_of(hub: &Hub, id: &str) -> Vec<String> {
    let message = hub.api(&format!("messages/{id}"));
    let checks = message["checks"].as_array().unwrap();
    let failed = checks.iter().filter(|check| check["passed"] == false);
    failed
        .map(|check| check["detail"].as_str().unwrap().to_owned())
        .collect()
}
