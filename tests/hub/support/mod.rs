//! What the tests share. A failed step panics, with the evidence in its message.

pub mod calls;
pub mod certification;
pub mod client;
pub mod connection;
pub mod directory;
pub mod disk;
pub mod ecms;
pub mod evidence;
pub mod hub;
pub mod incidents;
pub mod instructions;
pub mod iso;
pub mod link;
pub mod mailbox;
pub mod message;
pub mod mock;
pub mod network;
pub mod pki;
pub mod postgres;
pub mod process;
pub mod signing;
pub mod xml;

use std::time::{Duration, Instant};

pub use client::{Answer, Caller};
pub use directory::*;
pub use hub::{Hub, attempted, in_state};
pub use message::*;
pub use mock::{ClosedPort, Mock};
pub use network::Network;
pub use process::{Output, Server, fairway, run};
pub use serde_json::{Value, json};
pub use xml::Xml;

/// How long a test waits for anything. Only a failing test waits this long.
pub const TIMEOUT: Duration = Duration::from_secs(20);

/// Asks `probe` until it has a value.
#[track_caller]
pub fn eventually<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    eventually_within(TIMEOUT, what, probe)
}

#[track_caller]
fn eventually_within<T>(limit: Duration, what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + limit;
    let mut pause = Duration::from_millis(2);
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(40));
    }
}

#[track_caller]
pub fn assert_names(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is missing from: {text}");
    }
}

/// Compares the fields that `expected` has. A `null` must be there too.
#[track_caller]
pub fn assert_fields(actual: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(actual.get(key), Some(value), "{key} in {actual:#}");
    }
}

/// One text field of each object in a JSON array.
#[track_caller]
pub fn column(items: &Value, key: &str) -> Vec<String> {
    let items = items.as_array().unwrap_or_else(|| panic!("not an array: {items}"));
    items
        .iter()
        .map(|item| {
            item[key]
                .as_str()
                .unwrap_or_else(|| panic!("no {key} in {item}"))
                .to_owned()
        })
        .collect()
}

/// A file or folder of the real data.
pub fn data(path: &str) -> std::path::PathBuf {
    std::path::Path::new(&std::env::var_os("FAIRWAY_DATA").expect("FAIRWAY_DATA must name the data's folder"))
        .join(path)
}

/// Replaces the first `old`, which must be there.
#[track_caller]
pub fn swap(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no {old} in {text}");
    text.replacen(old, new, 1)
}

pub fn sha256(bytes: &[u8]) -> String {
    hex::encode(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, bytes))
}

/// Runs `job` on `count` threads that start together.
pub fn at_once<T: Send>(count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let start = std::sync::Barrier::new(count);
    let run = |index| {
        start.wait();
        job(index)
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|index| scope.spawn(move || run(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
