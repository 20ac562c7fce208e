//! Snapshots of what users see: receipts, refusals, problem documents and the output of commands.
//!
//! Each test compares a transcript with a file in `expected`, which holds for SQLite and PostgreSQL alike.
//! After a change that is meant, run `INSTA_UPDATE=always cargo test --test hub snapshots::` and read the diff.

mod commands;
mod ecms;
mod problems;
mod safeseanet;

use std::path::Path;

use regex::{Captures, Regex};

use crate::support::*;

/// The answers and the commands' output that one test has seen, in order.
#[derive(Default)]
struct Transcript {
    entries: Vec<String>,
}

impl Transcript {
    /// Adds the status, the headers that mean something to a caller, and the body.
    fn answer(&mut self, title: &str, answer: &Answer) {
        let is_shown = |name: &str| {
            name.starts_with("fairway-") || ["content-type", "retry-after", "www-authenticate"].contains(&name)
        };
        let mut names: Vec<_> = answer.headers.keys().map(|name| name.as_str()).collect();
        names.retain(|name| is_shown(name));
        names.sort_unstable();

        let mut entry = format!("=== {title}\nHTTP {}\n", answer.status);
        for name in names {
            entry += &format!("{name}: {}\n", answer.header(name).unwrap());
        }
        entry += &format!("\n{}\n", answer.text().trim_end());
        self.entries.push(entry);
    }

    /// Adds an answer that must be a refusal by `rule`.
    #[track_caller]
    fn refusal(&mut self, rule: &str, answer: &Answer) {
        assert_eq!(answer.header("fairway-rule"), Some(rule), "{}", answer.text());
        self.answer(rule, answer);
    }

    /// Runs `fairway` in `folder`, and adds its exit code and both output streams.
    #[track_caller]
    fn command(&mut self, folder: &Path, args: &[&str]) -> Output {
        let output = run(fairway(folder).args(args));
        let mut entry = format!("=== fairway {}\nexit code {}\n", args.join(" "), output.code.unwrap());
        for (stream, text) in [("stdout", &output.stdout), ("stderr", &output.stderr)] {
            if !text.is_empty() {
                entry += &format!("--- {stream}\n{text}");
            }
        }
        self.entries.push(entry);
        output
    }

    /// Compares the masked transcript with `expected/{name}.snap`.
    #[track_caller]
    fn assert_matches(self, name: &str) {
        let text = mask(&self.entries.join("\n"));
        let mut settings = insta::Settings::clone_current();
        settings.set_snapshot_path("expected");
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.bind(|| insta::assert_snapshot!(name, text));
    }
}

/// Replaces all that differs between runs with a placeholder in square brackets.
///
/// Ids are numbered in the order of their first appearance, so a snapshot still shows which of them are equal.
/// A time keeps its form, so a change in its precision or zone shows too.
fn mask(text: &str) -> String {
    let scratch = regex::escape(std::env::temp_dir().to_str().unwrap().trim_end_matches('/'));
    let scratch_folder = format!(r"[\w/]*{scratch}/\.tmp\w+");
    let mut text = text.to_owned();
    for (pattern, placeholder) in [
        (r"(<ds:(?:DigestValue|SignatureValue)>)[^<]+", "$1[base64]"),
        (r"(<ds:X509Certificate>)[^<]+", "$1[certificate]"),
        (r"\b[0-9a-f]{64}\b", "[sha256]"),
        (r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d\.\d{6}", "[date]$1[time].[micros]"),
        (r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d\.\d{3}", "[date]$1[time].[millis]"),
        (r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d:\d\d", "[date]$1[time]"),
        // Ports of four digits stay, since only the documented defaults have so few.
        (r"127\.0\.0\.1:\d{5}", "127.0.0.1:[port]"),
        (&scratch_folder, "[folder]"),
    ] {
        text = Regex::new(pattern)
            .unwrap()
            .replace_all(&text, placeholder)
            .into_owned();
    }

    let uuid = Regex::new(r"[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}").unwrap();
    let mut seen = Vec::new();
    let numbered = uuid.replace_all(&text, |found: &Captures| {
        let id = found[0].to_owned();
        if !seen.contains(&id) {
            seen.push(id.clone());
        }
        let index = seen.iter().position(|other| *other == id).unwrap();
        format!("[id-{}]", index + 1)
    });
    numbered.into_owned()
}

/// A port notification with a fixed `MSRefId`. The usual one depends on which tests ran before.
fn port_notification(reference: &str) -> Message {
    notification("Port").set("MSRefId", reference)
}

/// A request for port data with a fixed `MSRefId`.
fn port_request(reference: &str) -> Message {
    request("Port").set("MSRefId", reference)
}

/// A response with port data, and with a fixed `MSRefId`.
fn port_response(reference: &str, dialogue: &str) -> Message {
    response("Port", dialogue).set("MSRefId", reference)
}

/// A hub whose requests wait in Germany's mailbox, and whose responses wait in Spain's.
fn with_mailboxes() -> hub::Builder {
    Hub::builder().directory(|directory| {
        directory
            .with(GERMANY, "provider_url", "pull")
            .with(SPAIN, "requester_url", "pull")
    })
}

/// Repeats a call until it is answered with 429, and returns that answer.
#[track_caller]
fn until_rate_limited(call: impl Fn() -> Answer) -> Answer {
    eventually("the rate limit", || {
        let answer = call();
        (answer.status == 429).then_some(answer)
    })
}
