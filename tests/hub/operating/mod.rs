//! Daily operation: metrics, limits, signals, and faults of the machine.

mod faults;
mod limits;
mod metrics;
mod reload;
mod stopping;

use std::process::Command;

use crate::support::connection::Connection;
use crate::support::*;

impl Hub {
    #[track_caller]
    pub fn metrics(&self) -> String {
        self.stranger().get("/metrics").has_status(200).text()
    }

    #[track_caller]
    pub fn metric(&self, series: &str) -> Option<f64> {
        let value = |line: &str| {
            line.strip_prefix("fairway_")?
                .strip_prefix(series)?
                .strip_prefix(' ')?
                .parse()
                .ok()
        };
        self.metrics().lines().find_map(value)
    }

    #[track_caller]
    pub fn await_metric(&self, series: &str, value: usize) {
        eventually(&format!("{series} to be {value}"), || {
            (self.metric(series) == Some(value as f64)).then_some(())
        });
    }

    pub fn signal(&mut self, name: &str) {
        run(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.process().pid())])).exits(0);
    }

    /// Germany announces a body and sends only its beginning.
    fn stall(&self, announced: usize, beginning: &[u8]) -> Connection {
        Connection::open(self, &format!("Content-Length: {announced}")).send(beginning)
    }
}

/// A refusal that asks the caller to come back.
#[track_caller]
pub fn assert_postponed(answer: &Answer, rule: &str) {
    let (status, code) = if rule == "rate-limit" {
        (429, "NotAvailable")
    } else {
        (503, "ServerError")
    };
    assert_eq!(answer.has_status(status).header("fairway-rule"), Some(rule));
    assert!(answer.header("retry-after").is_some());
    answer.receipt().assert_header(&[("StatusCode", code)]);
}

/// A notification with a comment of this many bytes after it.
pub fn padded(bytes: usize) -> String {
    format!("{}<!--{}-->", notification("Port").xml(), "x".repeat(bytes))
}
