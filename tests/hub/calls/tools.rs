//! `check`, `send` and `replay` judge calls as the hub does.

use crate::support::calls::*;
use crate::support::*;

#[test]
fn check_judges_an_update_against_the_stored_call_and_changes_nothing() {
    let hub = Hub::start();
    let notice = hub.accept(&port_plus("A").eta(8).ata(8));
    let before = hub.call("A");
    let token = token_of(GERMANY);
    for (message, code, words) in [
        (port_plus("A").etd(7), 0, &["accepted", "warning", "07:00"][..]),
        (port_plus("A").eta(2).etd(1), 1, &["FAIL call-times"]),
        (port_plus("A").vessel(&ship(1)), 1, &["FAIL call-other-ship"]),
        (port_plus("A").port(CANCELLED), 1, &["FAIL call-arrived"]),
        (withdrawal(&notice), 0, &["accepted"]),
    ] {
        hub.write("message.xml", &message.xml());
        assert_names(&hub.run(&["check", "message.xml"]).exits(code).stdout, words);
        let remote = hub.run(&["check", "message.xml", "--url", hub.url(), "--token", &token]);
        assert_names(&remote.exits(code).stdout, words);
    }
    assert_eq!(hub.call("A"), before);
    assert_eq!(hub.journal(""), [notice]);

    hub.write("message.xml", &port_plus("A").etd(7).xml());
    let sent = hub.run(&["send", "message.xml", "--url", hub.url(), "--token", &token]);
    assert_names(&sent.exits(0).stdout, &["warning", "07:00"]);
}

#[test]
fn a_journal_of_calls_replays_offline_with_the_same_verdicts() {
    let hub = pulling_hub()
        .directory(|directory| directory.with(GERMANY, "call_details", true))
        .start();
    hub.accept(&port_plus("A").eta(8).hazmat(HAZMAT_ON_ARRIVAL, "Paint"));
    let arrival = hub.accept(&port_plus("A").ata(9));
    let question = ship_question("GetActiveHazmatForSelectedShip", r#"IMONumber="9074729""#);
    let dialogue = hub.accept(&question.with_details("Hazmat"));
    hub.accept(&response("ShipCall", &dialogue).body("<Details/>"));
    hub.post(&port_plus("A").vessel(&ship(1)))
        .refused("call-other-ship", &[]);
    hub.post(&port_plus("A").port(CANCELLED)).refused("call-arrived", &[]);
    // The last cancellation passes only if the replayed withdrawal has found the replayed arrival.
    hub.accept(&withdrawal(&arrival));
    hub.accept(&port_plus("A").port(CANCELLED));

    hub.write("export.jsonl", &hub.run(&["journal", "export"]).exits(0).stdout);
    let output = hub.run(&["replay", "export.jsonl", "--offline", "--json"]);
    let report = serde_json::from_str(&output.exits(0).stdout).unwrap();
    assert_fields(&report, json!({"same": 8, "different": 0, "skipped": 0}));
}
