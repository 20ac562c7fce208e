//! Databases that fail, lag, freeze, are damaged, or are set up in another way.

mod connecting;
mod damage;
mod failover;
mod files;
mod links;
mod settings;
mod space;

use std::time::{Duration, Instant};

use crate::operating::{assert_postponed, padded};
use crate::support::postgres::{self, Cluster, Database, psql};
use crate::support::*;

/// Checks the promise that a caller has its answer within 10 s, whatever the database does.
/// The hub keeps it with timeouts, so a slow machine does not fail this check.
#[track_caller]
fn within_ten_seconds<T>(work: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let result = work();
    assert!(
        began.elapsed() < Duration::from_secs(10),
        "it took {:?}",
        began.elapsed()
    );
    result
}

impl Hub {
    #[track_caller]
    fn readiness(&self) -> u16 {
        self.stranger().get("/readyz").status
    }

    /// Posts until it gets another answer than 503, as a sender would.
    #[track_caller]
    fn post_until_judged(&self, message: &Message) -> Answer {
        eventually("a verdict", || {
            Some(self.post(message)).filter(|answer| answer.status != 503)
        })
    }

    #[track_caller]
    fn await_log(&self, words: &str) {
        eventually(&format!("{words:?} in the log"), || {
            self.log().contains(words).then_some(())
        });
    }

    #[track_caller]
    fn await_seal(&self) {
        self.await_metric("unsealed_entries", 0);
    }
}

#[track_caller]
fn value(url: &str, query: &str) -> String {
    psql(url, query).exits(0).stdout.trim().to_owned()
}

/// An empty database on the server that `FAIRWAY_TEST_POSTGRES` names.
#[track_caller]
fn database() -> Database {
    Database::create(postgres::require_server())
}

/// Requests wait in Germany's mailbox, and answers in Spain's.
fn pulling() -> hub::Builder {
    Hub::builder().directory(|it| {
        it.with(GERMANY, "provider_url", "pull")
            .with(SPAIN, "requester_url", "pull")
    })
}
