//! The caller's address in the journal and the log.

use super::*;
use crate::console::people::staffed;

#[track_caller]
fn post_forwarded(hub: &Hub, headers: &[&str]) -> String {
    let add = |caller: Caller, header: &&str| caller.header("X-Forwarded-For", header);
    let caller = headers.iter().fold(hub.caller(GERMANY), add);
    caller.submit(notification("Port").xml()).accepted()
}

#[track_caller]
fn address_for(hub: &Hub, viewer: &str, id: &str) -> Value {
    hub.caller(viewer).get(&format!("/api/v1/messages/{id}")).json()["caller_address"].clone()
}

#[test]
fn only_a_trusted_proxy_may_report_the_address() {
    let hub = Hub::builder()
        .set("server.trusted_proxies", ["127.0.0.1", "10.0.0.0/8"])
        .start();
    let cases: [(&[&str], &str); 8] = [
        (&[], "127.0.0.1"),
        (&["192.0.2.1"], "192.0.2.1"),
        (&["198.51.100.9, 192.0.2.2"], "192.0.2.2"),
        (&["198.51.100.9", "192.0.2.3, 10.1.1.1"], "192.0.2.3"),
        (&["192.0.2.4:4711"], "192.0.2.4"),
        (&["[2001:db8::1]:4711"], "2001:db8::1"),
        (&["::ffff:192.0.2.5"], "192.0.2.5"),
        (&["198.51.100.9, unknown"], "127.0.0.1"),
    ];
    for (headers, expected) in cases {
        let id = post_forwarded(&hub, headers);
        assert_eq!(address_for(&hub, OPERATOR, &id), expected, "{headers:?}");
        await_log(&hub, &[&id, &format!("address={expected}")]);
    }

    let hub = Hub::start();
    let id = post_forwarded(&hub, &["192.0.2.1"]);
    assert_eq!(address_for(&hub, OPERATOR, &id), "127.0.0.1");
}

#[test]
fn the_other_side_of_a_dialogue_does_not_learn_the_address() {
    let network = Network::start();
    network.accept(&notification("Hazmat"));
    let id = network.open(&request("Hazmat"));
    assert_eq!(address_for(&network.hub, SPAIN, &id), "127.0.0.1");
    assert_eq!(address_for(&network.hub, GERMANY, &id), Value::Null);
}

#[test]
fn an_approved_instruction_has_the_address_of_its_author() {
    let hub = staffed().start();
    let mut maker = hub.person("maker");
    maker.caller = maker.caller.header("X-Forwarded-For", "192.0.2.7");
    let checker = hub.person("checker");
    checker.decide(&maker.propose(), "approve").has_status(303);
    let id = &hub.journal("direction=in")[0];
    assert_eq!(address_for(&hub, OPERATOR, id), "192.0.2.7");
    let page = format!("/messages/{id}");
    assert_names(&maker.read(&page), &["Posted from", "192.0.2.7"]);
    assert!(!checker.read(&page).contains("192.0.2.7"));
}

#[test]
fn the_hash_chain_covers_the_address() {
    let mut hub = Hub::start();
    let id = post_forwarded(&hub, &[]);
    hub.terminate();
    hub.run(&["journal", "verify"]).exits(0);
    hub.sql("UPDATE messages SET caller_address = '192.0.2.1'");
    assert_names(&hub.run(&["journal", "verify"]).exits(1).text(), &[&id]);
}
