//! Links that go silent or break, and hubs that freeze.

use super::*;
use crate::console::people::staffed;
use crate::support::ecms::APPLICATION;
use crate::support::link::{Fault, Link};

const MARK: &str = "the text that the link waits for";

fn marked() -> Message {
    notification("Port").edit("</Notification>", &format!("<!--{MARK}--></Notification>"))
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_hub_that_goes_silent_in_a_statement_holds_up_only_its_own_keys_and_those_not_for_long() {
    let database = database();
    let link = Link::to(&database.url());
    let mut cut_off = Hub::builder().set("store.url", link.url.as_str()).start();
    let healthy = Hub::builder().start_on(&database.url());
    let message = marked();
    link.set(Fault::SilenceInStatement(MARK));
    let caller = cut_off.caller(GERMANY);
    let xml = message.xml();
    std::thread::scope(|scope| {
        scope.spawn(move || assert_postponed(&caller.submit(xml), "store-unavailable"));
        eventually("the link to go silent", || link.has_triggered().then_some(()));
        scope.spawn(|| within_ten_seconds(|| healthy.post_until_judged(&message).accepted()));
        at_once(8, |_| healthy.post(&notification("Port")).accepted());
        let stuck = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
                     AND query LIKE 'INSERT INTO messages%' AND wait_event = 'ClientRead'";
        assert_ne!(
            value(&database.url(), stuck),
            "0",
            "the others were accepted while it was still stuck"
        );
    });
    cut_off.kill();
    assert_eq!(healthy.journal("").len(), 9);
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_delivery_that_a_frozen_hub_was_reading_is_taken_over() {
    let database = database();
    let link = Link::to(&database.url());
    let provider = Mock::start(&[]);
    let mut net = Network::with(provider, Mock::start(&[]), |hub| {
        // The other hub takes over when the lease ends, which is soon after this timeout.
        hub.set("store.url", link.url.as_str()).set("delivery.timeout", "3s")
    });
    net.accept(&notification("Port"));
    let dialogue = net.open(&request("Port"));
    link.set(Fault::SilenceInResult(MARK));
    // The response is larger than the socket buffers, so the server is left in the middle of sending it.
    net.accept(&response("Port", &dialogue).edit("Paint", &format!("{MARK}{}", "x".repeat(9_000_000))));
    let reading = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()
                   AND wait_event = 'ClientWrite'";
    eventually("the read of the body to be stuck", || {
        (value(&database.url(), reading) != "0").then_some(())
    });
    net.hub.signal("STOP");

    let healthy = Hub::builder().start_on(&database.url());
    healthy.post(&notification("Port")).accepted();
    healthy.delivery(&dialogue, "Res", in_state("delivered"));
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn when_the_link_goes_silent_at_a_commit_every_caller_gets_an_answer_and_the_hub_recovers() {
    let database = database();
    let link = Link::to(&database.url());
    let hub = Hub::builder().set("store.url", link.url.as_str()).start();
    let messages: Vec<Message> = (0..16).map(|_| marked()).collect();
    link.set(Fault::SilenceAtCommit(MARK));
    let post = |index: usize| hub.caller(GERMANY).post("/ssn", messages[index].xml());
    for answer in within_ten_seconds(|| at_once(16, post)) {
        assert_postponed(&answer, "store-unavailable");
    }
    assert_eq!(within_ten_seconds(|| hub.readiness()), 503);

    link.set(Fault::None);
    at_once(16, |index| hub.post_until_judged(&messages[index]).has_status(202).id());
    assert_eq!(hub.journal("").len(), 16);
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_hub_whose_link_is_silent_still_stops_when_it_is_told_to() {
    let database = database();
    let link = Link::to(&database.url());
    let mut hub = Hub::builder().set("store.url", link.url.as_str()).start();
    link.set(Fault::SilenceAtCommit("commits"));
    assert_eq!(hub.readiness(), 503);
    assert_eq!(within_ten_seconds(|| hub.terminate()), Some(0));
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn a_commit_whose_reply_is_lost_has_one_effect_and_a_true_answer() {
    let database = database();
    let link = Link::to(&database.url());
    let hub = staffed().set("store.url", link.url.as_str()).start();
    let [maker, checker] = ["maker", "checker"].map(|id| hub.person(id));

    link.set(Fault::LoseReply(MARK));
    let id = hub.post(&marked()).accepted();
    assert!(link.has_triggered());
    assert_eq!(hub.journal(""), [id]);

    link.set(Fault::LoseReply("INSERT INTO approvals"));
    let approval = maker.propose();
    assert!(link.has_triggered());
    assert_eq!(value(&database.url(), "SELECT count(*) FROM approvals"), "1");

    link.set(Fault::LoseReply("ending IS NULL RETURNING"));
    checker.decide(&approval, "approve").has_status(303);
    assert!(link.has_triggered());
    hub.caller(APPLICATION).take();
    hub.caller(APPLICATION).assert_no_mail();
}
