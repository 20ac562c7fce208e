//! Fintraffic's port calls and vessels, through the converter and a hub. `FAIRWAY_DATA` names the data's folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use chrono::DateTime;

use crate::report::{ALL_TIME, state_in};
use crate::support::*;

/// Converts a file into messages that Finland sends for Rauma, in the order of their files' names.
fn convert(kind: &str, input: &Path) -> Vec<Xml> {
    let out = tempfile::tempdir().unwrap();
    let mut converter = Command::new("python3");
    converter
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/fintraffic.py"))
        .arg(kind)
        .arg(input)
        .arg(out.path());
    run(converter.args(["--sender", FINLAND, "--from", RAUMA])).exits(0);
    let files = std::fs::read_dir(&out).unwrap().map(|entry| entry.unwrap().path());
    let files: BTreeSet<_> = files.collect();
    files
        .iter()
        .map(|file| Xml(std::fs::read_to_string(file).unwrap()))
        .collect()
}

fn convert_and_post(hub: &Hub, kind: &str, input: &Path) -> Vec<Xml> {
    let messages = convert(kind, input);
    at_once(4, |thread| {
        for message in messages.iter().skip(thread).step_by(4) {
            hub.caller(FINLAND).submit(message.0.as_str()).accepted();
        }
    });
    messages
}

/// The one message that Rauma finds with this query.
#[track_caller]
fn find(hub: &Hub, query: &str, message: &str) -> Xml {
    let page = hub.caller(RAUMA).get(&format!("/api/v1/messages?{query}")).json();
    let [id] = &column(&page["items"], "id")[..] else {
        panic!("{query} finds {page}")
    };
    assert_fields(
        &page["items"][0],
        json!({"sender": FINLAND, "from": RAUMA, "message": message}),
    );
    Xml(hub.caller(RAUMA).get(&format!("/api/v1/messages/{id}/raw")).text())
}

#[test]
#[ignore = "needs FAIRWAY_DATA and python3"]
fn all_port_calls_are_accepted_and_found_by_imo_number() {
    let hub = Hub::start();
    let input = data("maritime/port-calls-2019-10-23.json");
    assert_eq!(convert_and_post(&hub, "port-calls", &input).len(), 15);
    let source: Value = serde_json::from_slice(&std::fs::read(input).unwrap()).unwrap();
    let calls = source["portCalls"].as_array().unwrap();
    assert_eq!(calls.iter().filter(|call| call["mmsi"] == 0).count(), 5);
    for call in calls {
        let found = find(&hub, &format!("imo={}", call["imoLloyds"]), "MS2SSN_Port_Not");
        assert_eq!(
            found.attribute("VesselIdentification", "ShipName").as_deref(),
            call["vesselName"].as_str()
        );
        assert_eq!(
            found.attribute("VoyageInformation", "LastPort").as_deref(),
            call["prevPort"].as_str()
        );
    }
}

#[test]
#[ignore = "needs FAIRWAY_DATA and python3"]
fn all_vessels_are_accepted_and_found_by_their_number() {
    let hub = Hub::start();
    let input = data("maritime/vessels-2017-04-11.csv");
    assert_eq!(convert_and_post(&hub, "vessels", &input).len(), 1599);
    let rows: Vec<_> = csv::Reader::from_path(input)
        .unwrap()
        .into_records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(rows.iter().filter(|row| row[2].is_empty()).count(), 8);
    for row in rows {
        let name = &row[0];
        let imo = &row[2];
        let mmsi = &row[3];
        let query = if imo.is_empty() {
            format!("mmsi={mmsi}")
        } else {
            format!("imo={imo}")
        };
        let found = find(&hub, &query, "MS2SSN_Ship_Not");
        assert_eq!(
            found.attribute("VesselIdentification", "ShipName").unwrap(),
            name.trim()
        );
    }
    assert_eq!(hub.journal("limit=1000").len(), 1000);
}

/// The file's call whose ship has neither number.
const WITHOUT_SHIP_NUMBER: &str = "3192504";

/// Posts the messages one after another, and returns the hub's calls by their `ShipCallId`.
fn calls_after(hub: &Hub, messages: &[Xml]) -> BTreeMap<String, Value> {
    let finland = hub.caller(FINLAND);
    for message in messages {
        let is_refused = message.attribute("VoyageInformation", "ShipCallId").unwrap() == WITHOUT_SHIP_NUMBER;
        let status = if is_refused { 400 } else { 202 };
        finland.post("/ssn", message.0.as_str()).has_status(status);
    }
    let page = finland.get("/api/v1/calls?limit=1000").json();
    let calls = page["items"].as_array().unwrap().iter().cloned();
    column(&page["items"], "ship_call_id").into_iter().zip(calls).collect()
}

fn seconds(time: &Value) -> Option<i64> {
    Some(DateTime::parse_from_rfc3339(time.as_str()?).unwrap().timestamp())
}

#[test]
#[ignore = "needs FAIRWAY_DATA and python3"]
fn reported_times_give_the_files_calls_in_order_shuffled_and_twice() {
    let input = data("maritime/port-calls-2024-12-31.json");
    let locations = data("maritime/ssn-locations.csv");
    let start = || Hub::builder().set("ssn.locations", locations.to_str().unwrap()).start();
    let mut messages = convert("reported-times", &input);
    assert_eq!(messages.len(), 929);
    assert!(messages.is_sorted_by_key(|message| message.header("SentAt")));

    let hub = start();
    let in_order = calls_after(&hub, &messages);
    fastrand::Rng::with_seed(1).shuffle(&mut messages);
    let twice = calls_after(&hub, &messages);
    let shuffled = calls_after(&start(), &messages);
    assert_eq!([in_order.len(), twice.len(), shuffled.len()], [351; 3]);

    let mut counter = Command::new("python3");
    counter.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/count_reported_times.py"));
    let counted: Value = serde_json::from_str(&run(counter.arg(&input)).exits(0).stdout).unwrap();
    assert!(counted["ata"]["late"].as_u64() > Some(0), "{counted}");
    assert_fields(&state_in(&hub.api(&format!("report?{ALL_TIME}")), FINLAND), counted);

    let source: Value = serde_json::from_slice(&std::fs::read(input).unwrap()).unwrap();
    for reported in source["portCalls"].as_array().unwrap() {
        let id = reported["portCallId"].to_string();
        if id == WITHOUT_SHIP_NUMBER {
            continue;
        }
        let call = &in_order[&id];
        assert_eq!(&twice[&id], call);
        // Each hub gives out its own ids.
        let mut of_other_hub = shuffled[&id].clone();
        of_other_hub["id"] = call["id"].clone();
        assert_eq!(&of_other_hub, call);

        let berths = reported["portAreaDetails"].as_array().unwrap();
        let times = |kind: &'static str| berths.iter().filter_map(move |berth| seconds(&berth[kind]));
        let wanted = [
            times("eta").min(),
            times("etd").max(),
            times("ata").min(),
            times("atd").max(),
        ];
        assert_eq!(
            ["eta", "etd", "ata", "atd"].map(|kind| seconds(&call[kind])),
            wanted,
            "{call}"
        );
        assert_eq!(call["port"], reported["portToVisit"]);
    }
}
