//! Distribution along the ship's route.

use super::{NONE, accept_with_warning};
use crate::support::calls::*;
use crate::support::incidents::*;
use crate::support::*;

const BY_IMO: &str = r#"IMONumber="9074729""#;
const BY_MMSI: &str = r#"MMSINumber="211000001""#;

#[test]
fn the_countries_of_open_calls_get_it() {
    let hub = alerting_hub().start();
    hub.accept(&at_rauma("left").ata(1).atd(2));
    hub.accept(&at_rauma("test").eta(20).set("TestId", "T1"));
    hub.accept(&at_rauma("other").eta(20).vessel(&ship(1)));
    hub.accept(&port_plus("here").ata(5).voyage(r#"NextPort="ZZUKN""#));
    hub.accept(&port_plus("soon").eta(500).voyage(r#"NextPort="XZAAD""#));
    let answer = hub.post(&report("A").along_route());
    assert!(!answer.text().contains("warning"), "{}", answer.text());
    assert_eq!(hub.recipients("A"), ["NCADEBON1 route"]);
    hub.take_alert(GERMANY, &answer.accepted());

    hub.accept(&port_plus("here").voyage(r#"NextPort="FIRAU""#));
    hub.accept(&port_plus("soon").voyage(r#"NextPort="SEGOT""#));
    accept_with_warning(&hub, &report("B").along_route(), &["SE"]);
    assert_eq!(hub.recipients("B"), ["NCADEBON1 route", "NCAFIHEL1 route"]);
}

#[test]
fn a_later_call_adds_its_countries_while_the_incident_is_open() {
    let hub = alerting_hub().directory(|it| it.with(PILOTS, "alerts", ["*"])).start();
    let first = accept_with_warning(&hub, &report("A").along_route(), &["no call"]);
    assert_eq!(hub.take_results(&first), NONE);
    let update = report("A").sent(11).describing("More");
    let standing = hub.accept(&update.edit(&format!("<VesselIdentification {VESSEL}/>"), ""));
    assert_eq!(hub.take_results(&standing), NONE);

    hub.accept(&at_rauma("test").eta(20).set("TestId", "T1"));
    hub.accept(&port_plus("later").eta(20));
    hub.accept(&port_plus("later").eta(21));
    assert_eq!(hub.recipients("A"), ["NCADEBON1 route", "OTHDEHAM02 passed-on"]);
    hub.take_alert(PILOTS, &standing);
    assert_eq!(hub.take_alert(GERMANY, &standing).incident("Description"), "More");

    let closing = hub.accept(&report("A").sent(12).with_status("Closed"));
    hub.take_alert(PILOTS, &closing);
    hub.take_alert(GERMANY, &closing);
    // This is the next message in the reporter's mailbox, so the later call has caused none.
    assert_eq!(hub.take_results(&closing).len(), 2);
    hub.accept(&at_rauma("too-late").eta(40));
    assert_eq!(hub.count_alerts(), 4);

    // Without the report that closed it, the incident follows the route again.
    hub.accept(&withdrawal(&closing).by(SPAIN, COAST));
    assert_eq!(hub.take_alert(FINLAND, &standing).incident("Status"), "Open");
    hub.assert_sound();
}

#[test]
fn a_ship_is_followed_by_either_of_its_numbers() {
    let hub = alerting_hub().start();
    hub.accept(&report("before").along_route().vessel(BY_MMSI));
    hub.accept(&port_plus("both").eta(20));
    // More incidents follow the ship than a call's own transaction deals with.
    let incidents = ["before", "A", "B", "C", "D", "E"];
    for incident in &incidents[1..] {
        hub.accept(&report(incident).along_route().vessel(BY_IMO));
    }
    hub.accept(&at_rauma("one").eta(40).vessel(BY_MMSI));
    for incident in incidents {
        let has_both = || (hub.recipients(incident) == ["NCADEBON1 route", "NCAFIHEL1 route"]).then_some(());
        eventually("both countries", has_both);
    }
    assert_eq!(hub.count_alerts(), 12);
    let by_other_number = hub.api("incidents?mmsi=211000001");
    assert_eq!(by_other_number["items"].as_array().unwrap().len(), incidents.len());
}

#[test]
fn a_call_that_counts_again_after_a_withdrawal_adds_its_country() {
    let hub = alerting_hub().start();
    hub.accept(&port_plus("A").eta(20));
    let cancellation = hub.accept(&port_plus("A").port(CANCELLED));
    let id = accept_with_warning(&hub, &report("A").along_route(), &["no call"]);
    hub.accept(&withdrawal(&cancellation));
    hub.take_alert(GERMANY, &id);
}
