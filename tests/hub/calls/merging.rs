//! Which messages make one call, whose value counts, and the call's state.

use super::NONE;
use crate::support::calls::*;
use crate::support::*;

#[test]
fn a_call_goes_from_notice_to_departure_and_its_history_says_what_changed() {
    let hub = Hub::start();
    let steps = [
        (port_plus("A").sent(1).eta(10).etd(20), "expected"),
        (port_plus("A").sent(2).eta(11).etd(20), "expected"),
        (port_plus("A").sent(12).ata(12).by(GERMANY, PILOTS), "in-port"),
        (port_plus("A").sent(21).atd(21), "departed"),
    ];
    let mut ids = Vec::new();
    for (message, state) in steps {
        ids.push(hub.accept(&message));
        assert_eq!(hub.call("A")["state"], state);
    }

    let history = &hub.call("A")["history"];
    assert_eq!(column(history, "id"), ids);
    assert_eq!(column(history, "from"), [HAMBURG, HAMBURG, PILOTS, HAMBURG]);
    assert_eq!(column(history, "sent_at"), [1, 2, 12, 21].map(hour));
    assert_fields(
        &history[0]["changes"],
        json!({"imo": IMO, "port": "DEHAM", "eta": hour(10), "etd": hour(20)}),
    );
    assert_eq!(history[1]["changes"], json!({"eta": hour(11)}));
    assert_eq!(history[2]["changes"], json!({"ata": hour(12), "state": "in-port"}));
    assert_eq!(history[3]["changes"], json!({"atd": hour(21), "state": "departed"}));
}

#[test]
fn each_field_has_the_value_of_the_latest_message_that_states_it() {
    let hub = Hub::start();
    let update = hub.accept(&port_plus("A").sent(3).eta(12).by(GERMANY, PILOTS));
    let overtaken = port_plus("A").sent(1).eta(10).etd(20).berth("North");
    let notice = hub.accept(&overtaken.edit(r#"UpdateStatus="U""#, r#"UpdateStatus="N""#));
    let call = hub.call("A");
    assert_fields(
        &call,
        json!({"eta": hour(12), "etd": hour(20), "berth": "North", "reported_by": PILOTS}),
    );
    assert_eq!(column(&call["history"], "id"), [notice, update]);

    // The same instant in another zone is a tie, which the later arrival wins.
    hub.accept(&port_plus("A").set("SentAt", "2020-03-01T01:00:00-02:00").eta(13));
    assert_fields(&hub.call("A"), json!({"eta": hour(13), "reported_by": HAMBURG}));

    hub.accept(&port_plus("A").sent(4).voyage(r#"ETAToPortOfCall="""#).berth(""));
    assert_fields(&hub.call("A"), json!({"eta": hour(13), "berth": "North"}));
}

#[test]
fn a_sent_at_in_the_future_counts_as_the_time_of_arrival() {
    let hub = Hub::start();
    let berth_after = |hours, berth| {
        hub.accept(&port_plus("A").set("SentAt", &hours_from_now(hours)).berth(berth));
        hub.call("A")["berth"].clone()
    };
    assert_eq!(berth_after(1000, "Far"), "Far");
    assert_eq!(berth_after(1, "Near"), "Near");
    assert_eq!(berth_after(-1, "Past"), "Near");
}

#[test]
fn a_call_belongs_to_one_state_and_one_test_id() {
    let hub = pulling_hub().start();
    hub.accept(&port_plus("A").eta(1));
    hub.accept(&port_plus("A").by(BREMERHAVEN, BREMERHAVEN).berth("North"));
    hub.accept(&port_plus("A").by(GERMANY, GERMANY).etd(9));
    hub.accept(&at_rauma("A").vessel(&ship(1)).eta(2));
    hub.accept(&port_plus("A").vessel(&ship(2)).set("TestId", "T1").eta(3));
    hub.accept(&port_plus("A").vessel(&ship(3)).set("TestId", "T2").eta(4));

    let etas = |query: &str| column(&hub.api(&format!("calls?{query}"))["items"], "eta");
    assert_eq!(etas("ship_call_id=A"), [hour(2), hour(1)]);
    assert_eq!(etas("test_id=T1"), [hour(3)]);
    assert_eq!(etas("test_id=T2&port=DEHAM"), [hour(4)]);
    assert_fields(
        &hub.api("calls?port=DEHAM")["items"][0],
        json!({"eta": hour(1), "berth": "North", "etd": hour(9), "reported_by": GERMANY}),
    );

    let expected = || port_question("ExpectedShipCallsAtEUPort", "DEHAM");
    let live = hub.ask(&expected());
    assert_eq!(live.each("VoyageInformation", "ETAToPortOfCall"), [hour(1)]);
    let test = hub.ask(&expected().set("TestId", "T1"));
    assert_eq!(test.each("VoyageInformation", "ETAToPortOfCall"), [hour(3)]);
    test.assert_header(&[("TestId", "T1")]);
    let next_call = || ship_question("ExpectedCallOfSelectedShip", &ship(2));
    assert_eq!(hub.found(&next_call()), NONE);
    assert_eq!(hub.found(&next_call().set("TestId", "T1")), ["A"]);
}

#[test]
fn a_cancelled_call_keeps_its_port_and_a_later_message_revives_it() {
    let hub = Hub::start();
    for (message, state, port) in [
        (port_plus("A").sent(5).port(CANCELLED), "cancelled", Value::Null),
        (port_plus("A").sent(1).eta(10), "cancelled", json!("DEHAM")),
        (port_plus("A").sent(6).port("DEBRV"), "expected", json!("DEBRV")),
        (port_plus("A").sent(2).port(CANCELLED), "expected", json!("DEBRV")),
        (port_plus("A").sent(7).port(CANCELLED), "cancelled", json!("DEBRV")),
        // An arrival outranks a cancellation, even one that was sent later.
        (port_plus("A").sent(3).ata(3), "in-port", json!("DEBRV")),
    ] {
        hub.accept(&message);
        assert_fields(&hub.call("A"), json!({"state": state, "port": port}));
        assert_eq!(hub.calls(&format!("state={state}")), ["A"]);
    }
    assert_eq!(hub.calls("port=DEHAM"), NONE);
    assert_eq!(hub.calls("port=ZZCAN"), NONE);
}

#[test]
fn a_report_is_missing_a_day_after_it_was_due() {
    let hub = Hub::start();
    let due = |id, eta, etd: Option<i64>| {
        let etd = etd.map(hours_from_now).unwrap_or_default();
        let eta = hours_from_now(eta);
        port_plus(id).voyage(&format!(r#"ETAToPortOfCall="{eta}" ETDFromPortOfCall="{etd}""#))
    };
    for (id, message, missing) in [
        ("A", due("A", -25, None), Some("ata")),
        ("B", due("B", -23, None), None),
        ("C", due("C", -50, Some(-23)), None),
        ("D", due("D", -50, Some(-25)), Some("ata")),
        ("E", due("E", -25, None).ata(1), Some("atd")),
        ("F", due("F", -50, Some(-23)).ata(1), None),
        ("G", due("G", -50, Some(-25)).ata(1), Some("atd")),
        ("H", due("H", -50, None).ata(1).atd(2), None),
        ("I", due("I", -50, None).port(CANCELLED), None),
        ("J", port_plus("J"), None),
    ] {
        hub.accept(&message);
        assert_fields(&hub.call(id), json!({"missing": missing}));
    }
}
