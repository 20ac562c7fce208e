//! Refused messages cannot fill the store.

use super::*;
use crate::operating::assert_postponed;
use crate::support::ecms::*;
use crate::support::iso::file;

#[test]
fn past_its_budget_a_callers_refused_bodies_are_cut_short_and_still_journalled() {
    let hub = Hub::builder()
        .directory(|directory| directory.with(GERMANY, "active", false))
        .start();
    let junk = "x".repeat(60_000);
    let post_junk = |holder| {
        let id = hub.caller(holder).post("/ssn", junk.clone()).id();
        hub.api(&format!("messages/{id}"))["cut_short"] == true
    };
    assert!(!post_junk(GERMANY));
    at_once(4, |_| {
        (0..100).for_each(|_| drop(hub.caller(GERMANY).post("/ssn", junk.clone())))
    });
    assert!(!post_junk(FINLAND));
    assert_eq!(
        hub.number("SELECT count(*) FROM messages WHERE outcome = 'refused'"),
        402
    );
    // 23 MiB were posted. The budget for storing refused messages is 8 MiB, and refills by 8 MiB a minute.
    let stored = hub.number("SELECT sum(length(body)) FROM messages") as usize;
    assert!((8 * MIB..16 * MIB).contains(&stored), "{stored}");
    assert_eq!(
        hub.number("SELECT max(length(body)) FROM messages WHERE cut_short = 1"),
        256
    );
}

#[test]
fn a_file_of_empty_payloads_gets_each_result_and_few_receipts() {
    let hub = ecms().start();
    assert_eq!(
        hub.instruct(&file(vec![String::new(); 1000])).results(),
        ["malformed"; 1000]
    );
    assert_eq!(
        hub.number("SELECT count(*) FROM messages WHERE outcome = 'refused'"),
        1000
    );
    assert_eq!(hub.number("SELECT count(*) FROM deliveries"), 100);
}

#[test]
fn past_its_rate_of_refusals_a_caller_gets_429_for_those_alone() {
    let hub = Hub::builder().set("limits.refusals_per_second", 2).start();
    let mut refused = 0;
    let postponed = eventually("a 429", || {
        let answer = hub.caller(GERMANY).submit("junk");
        refused += usize::from(answer.status == 400);
        (answer.status != 400).then_some(answer)
    });
    assert_postponed(&postponed, "rate-limit");
    assert_names(&postponed.text(), &["limits.refusals_per_second"]);
    assert!(refused >= 2);
    assert_eq!(hub.journal("").len(), refused);
    hub.post(&notification("Port")).accepted();
    hub.caller(FINLAND).submit("junk").refused("not-xml", &[]);
}
