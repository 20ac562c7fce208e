//! Each value of `GetDetails`.

use super::NONE;
use crate::support::calls::*;
use crate::support::*;

const EXPECTED: &str = "ExpectedShipCallsAtEUPort";
const CURRENT: &str = "CurrentShipCallsAtEUPort";
const COMPLETED: &str = "CompletedShipCallsAtEUPort";
const NEXT_CALL: &str = "ExpectedCallOfSelectedShip";
const LAST_ARRIVAL: &str = "MostRecentArrivalOfSelectedShip";
const LAST_DEPARTURE: &str = "MostRecentDepartureOfSelectedShip";
const ALL_CALLS: &str = "RecentAndCurrentShipCallsOfSelectedShip";
const HAZMAT: &str = "GetActiveHazmatForSelectedShip";
const SECURITY: &str = "GetActiveSecurityForSelectedShip";
const WASTE: &str = "GetActiveWasteForSelectedShip";

const BY_IMO: &str = r#"IMONumber="9074729""#;

fn about_the_ship(get_details: &str) -> Message {
    ship_question(get_details, BY_IMO)
}

#[test]
fn a_ports_calls_are_listed_by_state_and_period() {
    let hub = pulling_hub().start();
    let calls = [
        port_plus("due-20").eta(20),
        port_plus("due-10").eta(10).etd(25),
        port_plus("in-20").eta(1).ata(20),
        port_plus("in-10").eta(25).ata(10),
        port_plus("out-20").ata(1).atd(20),
        port_plus("out-10").ata(2).atd(10),
        port_plus("cancelled").eta(10),
        at_rauma("elsewhere").eta(10),
    ];
    for (number, call) in (0..).zip(calls) {
        hub.accept(&call.vessel(&ship(number)));
    }
    hub.accept(&port_plus("cancelled").vessel(&ship(6)).port(CANCELLED));

    for (get_details, [early, late]) in [
        (EXPECTED, ["due-10", "due-20"]),
        (CURRENT, ["in-10", "in-20"]),
        (COMPLETED, ["out-10", "out-20"]),
    ] {
        let question = || port_question(get_details, "DEHAM");
        assert_eq!(hub.found(&question()), [early, late]);
        assert_eq!(hub.found(&question().between(10, 20)), [early]);
        assert_eq!(hub.found(&question().between(11, 21)), [late]);
        assert_eq!(hub.found(&question().between(21, 99)), NONE);
    }

    hub.accept(&port_plus("undated").port("DEBRV"));
    assert_eq!(hub.found(&port_question(EXPECTED, "DEBRV")), ["undated"]);
    assert_eq!(hub.found(&port_question(EXPECTED, "DEBRV").between(0, 99)), NONE);
}

#[test]
fn a_ships_calls_are_found_across_states() {
    let hub = pulling_hub().start();
    for get_details in [
        NEXT_CALL,
        LAST_ARRIVAL,
        LAST_DEPARTURE,
        ALL_CALLS,
        HAZMAT,
        SECURITY,
        WASTE,
    ] {
        assert_eq!(hub.found(&about_the_ship(get_details)), NONE);
    }
    for call in [
        at_rauma("later").eta(900),
        port_plus("oldest").ata(10).atd(20),
        port_plus("never-came").eta(400).port("DEBRV"),
        port_plus("current").eta(495).ata(500),
        at_rauma("previous").ata(200).atd(210),
        port_plus("next").eta(700).port("DEBRV"),
        port_plus("cancelled").eta(600).port(CANCELLED),
        port_plus("other-ship").vessel(&ship(1)).ata(550).atd(560),
    ] {
        hub.accept(&call);
    }
    assert_eq!(hub.found(&about_the_ship(NEXT_CALL)), ["next"]);
    assert_eq!(hub.found(&about_the_ship(LAST_ARRIVAL)), ["current"]);
    assert_eq!(hub.found(&about_the_ship(LAST_DEPARTURE)), ["previous"]);
    assert_eq!(
        hub.found(&about_the_ship(ALL_CALLS)),
        ["later", "next", "current", "never-came", "previous", "oldest"]
    );

    assert_eq!(hub.found(&about_the_ship(NEXT_CALL).between(800, 999)), ["later"]);
    assert_eq!(hub.found(&about_the_ship(LAST_ARRIVAL).between(0, 500)), ["previous"]);
    assert_eq!(hub.found(&about_the_ship(LAST_DEPARTURE).between(0, 205)), ["oldest"]);
    assert_eq!(
        hub.found(&about_the_ship(ALL_CALLS).between(200, 500)),
        ["never-came", "previous"]
    );

    hub.accept(&port_plus("never-came").eta(500).port("DEBRV"));
    assert_eq!(hub.found(&about_the_ship(NEXT_CALL)), ["never-came"]);
}

#[test]
fn the_active_hazmat_follows_the_ship() {
    let hub = pulling_hub().start();
    for (message, call, goods) in [
        (port_plus("A").eta(10).hazmat(HAZMAT_ON_ARRIVAL, "Paint"), "A", "Paint"),
        (port_plus("A").ata(10), "A", "Paint"),
        (port_plus("A").hazmat(HAZMAT_ON_DEPARTURE, "Resin"), "A", "Resin"),
        (port_plus("A").atd(20), "A", "Resin"),
        (at_rauma("B").eta(50).hazmat(HAZMAT_ON_DEPARTURE, "Pulp"), "A", "Resin"),
        (at_rauma("B").hazmat(HAZMAT_ON_ARRIVAL, "Glue"), "B", "Glue"),
        (at_rauma("B").ata(50), "B", "Pulp"),
        (port_plus("C").eta(400).hazmat(HAZMAT_ON_ARRIVAL, "Tar"), "B", "Pulp"),
    ] {
        hub.accept(&message);
        let answer = hub.ask(&about_the_ship(HAZMAT).between(900, 901));
        assert_eq!(answer.each("VoyageInformation", "ShipCallId"), [call]);
        assert_eq!(answer.each("Goods", "Name"), [goods]);
    }

    // What a ship brought to a port says nothing about what it has left with.
    let unloaded = port_plus("D").vessel(&ship(1)).ata(1).atd(2);
    hub.accept(&unloaded.hazmat(HAZMAT_ON_ARRIVAL, "Paint"));
    assert_eq!(hub.found(&ship_question(HAZMAT, &ship(1))), NONE);
}

#[test]
fn the_active_security_and_waste_follow_the_ship() {
    let hub = pulling_hub().start();
    for (message, security, waste) in [
        (
            port_plus("A").eta(10).security("SL1").waste("All"),
            &["SL1"][..],
            &["All"][..],
        ),
        (port_plus("A").ata(10), &["SL1"], &["All"]),
        (at_rauma("B").eta(50).security("SL2"), &["SL1"], &["All"]),
        (port_plus("A").atd(20), &["SL2"], &["All"]),
        (at_rauma("B").ata(50), &["SL2"], &[]),
        (at_rauma("B").waste("None"), &["SL2"], &["None"]),
    ] {
        hub.accept(&message);
        let answer = hub.ask(&about_the_ship(SECURITY));
        assert_eq!(answer.each("SecurityNotification", "CurrentSecurityLevel"), security);
        let answer = hub.ask(&about_the_ship(WASTE));
        assert_eq!(answer.each("WasteNotification", "WasteDeliveryStatus"), waste);
    }
}

#[test]
fn one_number_is_completed_from_the_latest_call_that_has_both() {
    let hub = pulling_hub().start();
    let by_mmsi = r#"MMSINumber="211000001""#;
    hub.accept(&port_plus("imo").vessel(BY_IMO).ata(300).atd(301));
    hub.accept(&port_plus("mmsi").vessel(by_mmsi).ata(400).atd(401));
    assert_eq!(hub.found(&ship_question(ALL_CALLS, BY_IMO)), ["imo"]);
    assert_eq!(hub.found(&ship_question(ALL_CALLS, by_mmsi)), ["mmsi"]);

    hub.accept(&port_plus("both").sent(201).ata(200).atd(201));
    // An MMSI passes from ship to ship, and this one had it before.
    let former_holder = format!("{} {by_mmsi}", ship(1));
    hub.accept(&port_plus("former").vessel(&former_holder).sent(2).ata(1).atd(2));
    for numbers in [BY_IMO, by_mmsi] {
        assert_eq!(hub.found(&ship_question(ALL_CALLS, numbers)), ["mmsi", "imo", "both"]);
        assert_eq!(hub.found(&ship_question(LAST_ARRIVAL, numbers)), ["mmsi"]);
    }
}

#[test]
fn the_ports_own_country_counts_before_another_state() {
    let hub = pulling_hub().start();
    let by_finland = |id| port_plus(id).by(FINLAND, RAUMA);
    hub.accept(&by_finland("foreign").eta(10).hazmat(HAZMAT_ON_ARRIVAL, "Pulp"));
    assert_eq!(hub.found(&port_question(EXPECTED, "DEHAM")), ["foreign"]);

    hub.accept(&port_plus("own").eta(100).hazmat(HAZMAT_ON_ARRIVAL, "Paint"));
    hub.accept(&by_finland("next-month").eta(800));
    assert_eq!(hub.found(&port_question(EXPECTED, "DEHAM")), ["own", "next-month"]);
    assert_eq!(hub.found(&port_question(EXPECTED, "DEHAM").between(0, 50)), NONE);
    assert_eq!(hub.found(&about_the_ship(NEXT_CALL)), ["own"]);
    assert_eq!(hub.found(&about_the_ship(HAZMAT)), ["own"]);
    assert_eq!(hub.found(&about_the_ship(ALL_CALLS)), ["next-month", "own"]);

    hub.accept(&port_plus("own").ata(20));
    assert_eq!(hub.found(&port_question(EXPECTED, "DEHAM")), ["next-month"]);
    hub.accept(&port_plus("own").atd(30));
    hub.accept(&by_finland("days-later").eta(80));
    assert_eq!(
        hub.found(&port_question(EXPECTED, "DEHAM")),
        ["days-later", "next-month"]
    );

    hub.accept(&port_plus("called-off").eta(790));
    hub.accept(&port_plus("called-off").port(CANCELLED));
    assert_eq!(hub.found(&port_question(EXPECTED, "DEHAM")), ["days-later"]);
    assert_eq!(hub.calls("port=DEHAM").len(), 5);
}

#[test]
fn a_question_that_makes_no_sense_is_refused() {
    let hub = pulling_hub().start();
    for (question, word) in [
        (port_question("AllShipCalls", "DEHAM"), "AllShipCalls"),
        (port_question(NEXT_CALL, "DEHAM"), "ShipIdentificationCriteria"),
        (about_the_ship(EXPECTED), "PortOfCallIdentificationCriteria"),
        (
            port_question(NEXT_CALL, "DEHAM"),
            "which suits ExpectedShipCallsAtEUPort, Current",
        ),
        (about_the_ship(EXPECTED), "which suits ExpectedCallOfSelectedShip"),
        (ship_question(NEXT_CALL, ""), "IMONumber"),
        (port_question(EXPECTED, "Hamburg"), "Hamburg"),
        (
            about_the_ship(HAZMAT).with_details("Hazmat").with_details("Waste"),
            "WasteDetails",
        ),
    ] {
        hub.post(&question).refused("schema", &[word]);
    }
    hub.caller(SPAIN).assert_no_mail();
}

#[test]
fn an_answer_lists_at_most_1000_calls() {
    let hub = pulling_hub().start();
    let finland = hub.caller(FINLAND);
    // One ferry's calls from another state are the most work, since Germany might report each of them too.
    at_once(13, |thread| {
        for number in (0..1001).skip(thread).step_by(13) {
            let call = port_plus(&number.to_string()).by(FINLAND, RAUMA).eta(number);
            finland.post("/ssn", call.xml()).has_status(202);
        }
    });
    let earliest: Vec<_> = (0..1000).map(|number| number.to_string()).collect();
    for (end, truncated) in [(1001, Some("true")), (1000, None)] {
        let answer = hub.ask(&port_question(EXPECTED, "DEHAM").between(0, end));
        assert_eq!(answer.each("VoyageInformation", "ShipCallId"), earliest);
        assert_eq!(answer.attribute("QueryResults", "Truncated").as_deref(), truncated);
    }
}
