//! Fintraffic's port calls and vessels, through the converter and a hub. `FAIRWAY_DATA` names the data's folder.

use std::path::Path;
use std::process::Command;

use crate::support::*;

/// Converts a file, and posts each message as Finland for Rauma.
fn convert_and_post(hub: &Hub, kind: &str, input: &Path) -> Vec<Xml> {
    let out = hub.folder().join("messages");
    let mut converter = Command::new("python3");
    converter
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/fintraffic.py"))
        .arg(kind)
        .arg(input)
        .arg(&out);
    run(converter.args(["--sender", FINLAND, "--from", RAUMA])).exits(0);
    let read = |entry: std::io::Result<std::fs::DirEntry>| Xml(std::fs::read_to_string(entry.unwrap().path()).unwrap());
    let messages: Vec<_> = std::fs::read_dir(out).unwrap().map(read).collect();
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
