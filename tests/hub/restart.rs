//! A crash changes nothing but the time.

use std::collections::HashSet;

use crate::support::*;

#[test]
fn every_request_gets_exactly_one_leg_4_across_crashes() {
    let provider = Mock::start(&[]);
    let requester = Mock::start(&[]);
    let down = Mock::start(&["--status", "503"]);
    let mut net = Network::with(provider, requester, |hub| hub.set("delivery.timeout", "2s"));
    net.hub
        .change(|directory| directory.with(COAST, "requester_url", down.url("/")));
    net.accept(&notification("Port"));

    let answered_before = net.open(&request("Port"));
    let answered_after = net.open(&request("Port"));
    net.accept(&response("Port", &answered_before));
    let first_attempt = down.wait(&answered_before);
    let unanswered = net.open(&request("Port").set("TimeoutValue", "2"));
    net.hub.delivery(&unanswered, "Req", in_state("delivered"));
    let unmatched = net.accept(&request("Ship"));

    net.hub.crash_and_restart();
    net.accept(&response("Port", &answered_after));
    net.hub
        .change(|directory| directory.with(COAST, "requester_url", Value::Null));
    net.hub.crash_and_restart();

    for (dialogue, status) in [
        (&answered_before, "OK"),
        (&answered_after, "OK"),
        (&unanswered, "Timeout"),
        (&unmatched, "NotFound"),
    ] {
        assert_eq!(net.requester.wait(dialogue).xml.header("StatusCode"), status);
        net.hub.delivery(dialogue, "Res", in_state("delivered"));
        assert_eq!(net.hub.legs_out(dialogue, "Res").len(), 1);
        let attempts = [down.of(dialogue), net.requester.of(dialogue)].concat();
        let distinct: HashSet<_> = attempts
            .iter()
            .map(|sent| (&sent.xml.0, &sent.headers["idempotency-key"]))
            .collect();
        assert_eq!(distinct.len(), 1);
    }
    assert_eq!(net.requester.wait(&answered_before).xml.0, first_attempt.xml.0);
}

#[test]
fn on_sqlite_an_attempt_that_a_crash_cut_short_is_made_again_at_once() {
    let mut net = Network::with(Mock::start(&[]), Mock::start(&["--hang"]), |hub| {
        hub.on_sqlite().set("delivery.timeout", "5m")
    });
    let dialogue = net.ask(&request("Port")).header("SSNRefId");
    net.hub.crash_and_restart();
    eventually("a second attempt", || net.requester.of(&dialogue).into_iter().nth(1));
}

#[test]
fn what_was_accepted_survives_a_crash() {
    let mut hub = Hub::start();
    let messages: Vec<_> = (0..24).map(|_| notification("Port")).collect();
    let answers = at_once(messages.len(), |index| {
        hub.caller(GERMANY).post("/ssn", messages[index].xml())
    });
    hub.crash_and_restart();
    for (message, answer) in messages.iter().zip(answers) {
        assert_eq!(hub.post(message).replayed(), answer.with_valid_receipt().accepted());
    }
    assert_eq!(hub.journal("").len(), messages.len());
}

#[test]
fn sigterm_ends_the_hub_with_success() {
    let mut hub = Hub::start();
    let id = hub.post(&notification("Port")).accepted();
    assert_eq!(hub.terminate(), Some(0));
    hub.serve();
    assert_eq!(hub.journal(""), [id]);
}
