//! The three rules about calls. A refusal names the values that conflict, and changes no call.

use super::NONE;
use crate::support::calls::*;
use crate::support::*;

#[test]
fn the_times_of_one_message_must_agree() {
    let hub = Hub::start();
    let call = || port_plus("A").sent(10);
    let a_second_too_early = "2020-03-01T09:59:59Z";
    for (message, words) in [
        (call().eta(8).etd(7), ["ETA", "08:00", "ETD", "07:00"]),
        (call().ata(8).atd(7), ["ATA", "08:00", "ATD", "07:00"]),
        (call().ata(14), ["ATA", "14:00", "SentAt", "10:00"]),
        (call().atd(14), ["ATD", "14:00", "SentAt", "10:00"]),
        (
            call().ata(13).set("SentAt", a_second_too_early),
            ["ATA", "13:00", "SentAt", "09:59"],
        ),
    ] {
        let id = hub.post(&message).refused("call-times", &words);
        let item = hub.caller(HAMBURG).get(&format!("/api/v1/messages/{id}")).json();
        assert_fields(&item, json!({"outcome": "refused", "rule": "call-times"}));
    }
    assert_eq!(hub.calls(""), NONE);
    hub.accept(&call().eta(8).etd(8).ata(13).atd(13));
}

#[test]
fn an_update_must_be_about_the_same_ship() {
    let hub = Hub::start();
    hub.accept(&port_plus("A").eta(1));
    let before = hub.call("A");
    for (vessel, words) in [
        (r#"IMONumber="9176187""#, [IMO, "9176187"]),
        (r#"IMONumber="9176187" MMSINumber="211000001""#, [IMO, "9176187"]),
        (r#"MMSINumber="211000002""#, ["211000001", "211000002"]),
    ] {
        hub.post(&port_plus("A").vessel(vessel).eta(2))
            .refused("call-other-ship", &words);
    }
    assert_eq!(hub.call("A"), before);

    hub.accept(&port_plus("A").vessel(r#"MMSINumber="211000001""#));
    hub.accept(&port_plus("A").vessel(r#"IMONumber="9074729" MMSINumber="230000009""#));
    assert_fields(
        &hub.call("A"),
        json!({"imo": IMO, "mmsi": "230000009", "ship_name": "EXAMPLE"}),
    );
    assert_eq!(hub.calls("mmsi=230000009"), ["A"]);
    assert_eq!(hub.calls("mmsi=211000001"), NONE);
}

#[test]
fn a_call_that_has_arrived_or_departed_cannot_be_cancelled() {
    let hub = Hub::start();
    for (id, report) in [("A", port_plus("A").ata(7)), ("B", port_plus("B").atd(7))] {
        hub.accept(&report.sent(8));
        let before = hub.call(id);
        for sent in [1, 9] {
            hub.post(&port_plus(id).sent(sent).port(CANCELLED))
                .refused("call-arrived", &["07:00"]);
        }
        assert_eq!(hub.call(id), before);
    }
    hub.post(&port_plus("C").port(CANCELLED).ata(7))
        .refused("call-arrived", &["07:00"]);
    assert_eq!(hub.calls("ship_call_id=C"), NONE);
}

#[test]
fn the_rules_about_calls_come_last_and_in_order() {
    let hub = Hub::builder()
        .directory(|directory| directory.with(BREMERHAVEN, "permissions", ["notify:Port", "request:*"]))
        .start();
    let arrival = port_plus("A").ata(1);
    hub.accept(&arrival);

    let cancellation = port_plus("A").port(CANCELLED);
    let other_ship = cancellation.clone().vessel(&ship(1));
    let wrong_times = other_ship.clone().eta(2).etd(1);
    let reused = wrong_times.clone().set("MSRefId", arrival.reference());
    hub.post(&reused.clone().by(GERMANY, BREMERHAVEN))
        .refused("no-permission", &["notify:PortPlus"]);
    hub.post(&reused).refused("reference-reused", &[]);
    hub.post(&wrong_times).refused("call-times", &[]);
    hub.post(&other_ship).refused("call-other-ship", &[]);
    hub.post(&cancellation).refused("call-arrived", &[]);

    // None of these refusals has used up the reference.
    hub.accept(&port_plus("A").atd(2).set("MSRefId", cancellation.reference()));
}
