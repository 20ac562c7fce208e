//! What is accepted with a warning, and where the warning shows.

use crate::support::calls::*;
use crate::support::*;

const LOCATIONS: &str = "locode,location_name\nDEHAM,Hamburg\nDEBRV,Bremerhaven\nFIRAU,Rauma\n";

/// Posts a message twice, and gives the warnings of its journal item. Both receipts must say the same.
#[track_caller]
fn warnings_of(hub: &Hub, message: &Message) -> Vec<String> {
    let first = hub.post(message);
    let id = first.accepted();
    let said = first.receipt().attribute("Header", "StatusMessage");
    let repeat = hub.post(message);
    assert_eq!(repeat.replayed(), id);
    assert_eq!(repeat.receipt().attribute("Header", "StatusMessage"), said);

    let stored = hub.api(&format!("messages/{id}"))["warnings"].clone();
    assert_eq!(hub.api("messages?limit=1")["items"][0]["warnings"], stored);
    let warnings: Vec<String> = serde_json::from_value(stored).unwrap();
    match warnings.first() {
        Some(warning) => assert_names(&said.unwrap(), &["warning", warning]),
        None => assert_eq!(said, None),
    }
    warnings
}

#[track_caller]
fn assert_warned(hub: &Hub, message: &Message, words: &[&str]) {
    let warnings = warnings_of(hub, message);
    assert_eq!(warnings.len(), 1, "{warnings:?}");
    assert_names(&warnings[0], words);
}

#[track_caller]
fn assert_not_warned(hub: &Hub, message: &Message) {
    assert_eq!(warnings_of(hub, message), super::NONE);
}

#[test]
fn times_that_are_missing_or_contradict_earlier_ones_are_warned_of() {
    let hub = Hub::start();
    assert_not_warned(&hub, &port_plus("A").eta(8));
    assert_warned(&hub, &port_plus("A").etd(7), &["ETA", "08:00", "ETD", "07:00"]);
    assert_not_warned(&hub, &port_plus("A").etd(9).ata(8));
    assert_warned(&hub, &port_plus("A").atd(6), &["ATA", "08:00", "ATD", "06:00"]);
    assert_eq!(hub.call("A")["atd"], hour(6));

    assert_warned(&hub, &port_plus("B"), &["ETA"]);
    assert_not_warned(&hub, &port_plus("B").berth("North"));
    assert_warned(&hub, &port_plus("B").atd(9), &["ATD", "ATA"]);
}

#[test]
fn doubts_about_the_ship_or_a_name_are_warned_of() {
    let hub = Hub::start();
    assert_not_warned(&hub, &port_plus("A").eta(1).vessel(r#"IMONumber="9074729""#));
    assert_warned(
        &hub,
        &port_plus("A").vessel(r#"MMSINumber="211000001""#),
        &[IMO, "211000001"],
    );
    assert_fields(&hub.call("A"), json!({"imo": IMO, "mmsi": "211000001"}));

    let misplaced = port_plus("A").voyage(&format!(r#"ATAPortOfCall="{}""#, hour(2)));
    assert_warned(&hub, &misplaced, &["ATAPortOfCall", "ArrivalNotificationDetails"]);
    let in_an_unknown_block = port_plus("A")
        .ata(2)
        .edit("ArrivalNotificationDetails", "ArrivalDetails");
    assert_warned(
        &hub,
        &in_an_unknown_block,
        &["ArrivalDetails", "ArrivalNotificationDetails"],
    );
    assert_eq!(hub.call("A")["state"], "expected");

    for message in [port_plus("B").eta(1), notification("Hazmat")] {
        assert_warned(&hub, &message.vessel(r#"IMONumber="9074728""#), &["check digit"]);
    }
}

#[test]
fn a_foreign_or_unlisted_port_is_warned_of() {
    let hub = Hub::builder().set_file("ssn.locations", LOCATIONS).start();
    let call = |id| port_plus(id).eta(1);
    assert_warned(&hub, &call("A").port("FIRAU"), &["FIRAU"]);
    assert_warned(&hub, &call("B").port("DEXXX"), &["DEXXX"]);
    assert_warned(&hub, &call("C").voyage(r#"LastPort="FIXXX""#), &["FIXXX"]);
    assert_warned(&hub, &call("D").voyage(r#"NextPort="ESXXX""#), &["ESXXX"]);
    assert_not_warned(&hub, &call("E").voyage(r#"LastPort="ZZUKN" NextPort="ZZUKN""#));
    assert_not_warned(&hub, &call("F").port("DEBRV").voyage(r#"LastPort="FIRAU""#));
    assert_not_warned(&hub, &port_plus("F").port(CANCELLED));
    assert_names(&warnings_of(&hub, &call("G").port("ZZUKN")).concat(), &["ZZUKN"]);

    let without_a_list = Hub::start();
    assert_not_warned(&without_a_list, &call("B").port("DEXXX"));
}

#[test]
fn the_journal_keeps_the_warnings_that_do_not_fit_into_a_receipt() {
    let hub = Hub::builder().set_file("ssn.locations", LOCATIONS).start();
    let doubtful = port_plus("A")
        .vessel(r#"IMONumber="9074728""#)
        .port("FIXXX")
        .voyage(r#"LastPort="ESXXX" NextPort="SEXXX""#)
        .atd(1);
    let warnings = warnings_of(&hub, &doubtful).concat();
    assert!(warnings.len() > 255, "{warnings}");
    assert_names(&warnings, &["check digit", "FIXXX", "ESXXX", "SEXXX", "ETA", "ATD"]);
}
