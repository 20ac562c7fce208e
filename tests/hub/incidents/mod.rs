//! Incidents: who gets a report, what the reporter is told, and the JSON routes.

mod api;
mod load;
mod recipients;
mod results;
mod route;
mod rules;
mod updates;

use crate::support::{Hub, Message, assert_names};

const NONE: [&str; 0] = [];

/// Posts a message that must be accepted with a warning that has these words, and gives its id.
#[track_caller]
fn accept_with_warning(hub: &Hub, message: &Message, words: &[&str]) -> String {
    let answer = hub.post(message);
    let status_message = answer.receipt().header("StatusMessage");
    assert_names(&status_message, &["warning"]);
    assert_names(&status_message, words);
    answer.accepted()
}
