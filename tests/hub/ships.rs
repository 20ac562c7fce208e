//! Finding ships and their messages by name and call sign.

use crate::support::calls::withdrawal;
use crate::support::*;

const AERO: &str = r#"IMONumber="9074729" MMSINumber="211000001" CallSign="OXAB2" ShipName="Ærø Star""#;

fn about(vessel: &str) -> Message {
    notification("Port").vessel(vessel)
}

/// A call that Finland reports for Rauma.
fn call(id: &str, vessel: &str) -> Message {
    let voyage = format!(r#"ShipCallId="{id}" PortOfCall="FIRAU" ETAToPortOfCall="2020-01-02T06:00:00Z""#);
    let body = format!(
        r#"<NotificationStatus UpdateStatus="N"/>
        <Notification><VesselIdentification {vessel}/><VoyageInformation {voyage}/></Notification>"#
    );
    notification("PortPlus").by(FINLAND, RAUMA).body(&body)
}

#[track_caller]
fn ships(hub: &Hub, caller: &str, query: &str) -> Value {
    hub.caller(caller).get(&format!("/api/v1/ships?{query}")).json()["items"].clone()
}

#[track_caller]
fn names(hub: &Hub, caller: &str, query: &str) -> Vec<String> {
    column(&ships(hub, caller, query), "ship_name")
}

/// Runs the checks while the newest rows may still wait for the sealer, and again once they are sealed.
fn before_and_after_sealing(hub: &Hub, checks: impl Fn()) {
    checks();
    eventually("the sealer", || {
        (hub.number("SELECT count(*) FROM unsealed") == 0).then_some(())
    });
    checks();
}

#[test]
fn a_ship_is_found_by_number_call_sign_and_the_beginning_of_its_name() {
    let hub = Hub::start();
    hub.post(&about(AERO)).accepted();
    hub.post(&about(r#"IMONumber="9176187" ShipName="100% ŁÓDŹ""#))
        .accepted();
    let refused = about(r#"IMONumber="1234567" ShipName="AERO GHOST""#).by(SPAIN, HAMBURG);
    hub.post(&refused).refused("not-a-parent", &[]);
    let aero = json!([{"imo": "9074729", "mmsi": "211000001", "ship_name": "Ærø Star", "call_sign": "OXAB2"}]);
    before_and_after_sealing(&hub, || {
        for text in [
            "9074729",
            "IMO 9074729",
            "211000001",
            "oxab2",
            "aero",
            "ÆRØ  s",
            " Ærø Star ",
        ] {
            assert_eq!(ships(&hub, OPERATOR, &format!("q={text}")), aero, "{text}");
        }
        assert_eq!(names(&hub, OPERATOR, "q=100%25+lodz"), ["100% ŁÓDŹ"]);
        for text in ["star", "9074", "oxa", "%25", "_", "1234567", "a%00"] {
            assert_eq!(ships(&hub, OPERATOR, &format!("q={text}")), json!([]), "{text}");
        }
    });
    for query in ["", "q=+", "q=a&cursor=1", "q=a&limit=0", "name=a"] {
        hub.caller(OPERATOR).get(&format!("/api/v1/ships?{query}")).problem(400);
    }
    hub.stranger().get("/api/v1/ships?q=a").problem(401);
}

#[test]
fn a_ship_is_listed_once_with_its_latest_values() {
    let hub = Hub::start();
    let sent_at = |hour| format!("2020-01-01T{hour}:00:00");
    for (hour, vessel) in [
        (12, r#"MMSINumber="211000001" ShipName="AEGIR""#),
        (10, AERO),
        (11, r#"IMONumber="9074729" CallSign="OXCD3""#),
    ] {
        hub.post(&about(vessel).set("SentAt", &sent_at(hour))).accepted();
    }
    for _ in 0..25 {
        hub.post(&about(r#"MMSINumber="211000001""#)).accepted();
    }
    let merged = json!([{"imo": "9074729", "mmsi": "211000001", "ship_name": "AEGIR", "call_sign": "OXCD3"}]);
    for text in ["ae", "aero", "oxab2", "9074729", "211000001"] {
        assert_eq!(ships(&hub, HAMBURG, &format!("q={text}")), merged, "{text}");
    }
}

#[test]
fn pages_hold_each_visible_ship_once_and_nothing_of_another() {
    let hub = Hub::start();
    for (from, vessel) in [
        (HAMBURG, r#"MMSINumber="211000001" ShipName="NORD A""#),
        (BREMERHAVEN, r#"MMSINumber="211000002" ShipName="NORD B""#),
        (HAMBURG, r#"MMSINumber="211000003" ShipName="NORD C""#),
        (HAMBURG, r#"MMSINumber="211000004" ShipName="NORD C""#),
        (HAMBURG, r#"MMSINumber="211000001" ShipName="NORD D""#),
        (BREMERHAVEN, r#"MMSINumber="211000003" ShipName="NORD E""#),
    ] {
        hub.post(&about(vessel).by(GERMANY, from)).accepted();
    }
    before_and_after_sealing(&hub, || {
        let mut pages = Vec::new();
        let mut cursor = Some(String::new());
        while let Some(next) = cursor {
            let path = format!("/api/v1/ships?q=nord&limit=1&cursor={next}");
            let page = hub.caller(HAMBURG).get(&path).json();
            pages.push(column(&page["items"], "ship_name"));
            cursor = page["next"].as_str().map(str::to_owned);
        }
        assert_eq!(pages, [["NORD D"], ["NORD C"], ["NORD C"]]);
        assert_eq!(names(&hub, GERMANY, "q=nord").len(), 4);
        assert_eq!(ships(&hub, HAMBURG, "q=nord+e"), json!([]));
        assert_eq!(ships(&hub, HAMBURG, "q=211000002"), json!([]));
        assert_eq!(ships(&hub, SPAIN, "q=nord"), json!([]));
    });
}

#[test]
fn a_page_ends_early_among_many_names_that_nothing_confirms() {
    let hub = Hub::start();
    hub.post(&about(AERO)).accepted();
    before_and_after_sealing(&hub, || assert_eq!(names(&hub, HAMBURG, "q=aero"), ["Ærø Star"]));
    // Withdrawn notifications leave rows like these, whose numbers all come before the ship's own.
    hub.sql(
        "WITH RECURSIVE counted (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < 300)
         INSERT INTO ship_names
         SELECT test_id, field, name, number_field, '1' || n, message, viewer, witness FROM ship_names, counted",
    );
    let first = hub.caller(HAMBURG).get("/api/v1/ships?q=aero").json();
    assert_eq!(first["items"], json!([]));
    let rest = format!("q=aero&cursor={}", first["next"].as_str().unwrap());
    assert_eq!(names(&hub, HAMBURG, &rest), ["Ærø Star"]);
}

#[test]
fn a_call_shows_its_ship_to_all_who_see_the_call() {
    let hub = Hub::builder()
        .directory(|directory| {
            let mut harbour_master = json!({"id": "OTHFIHEL01", "role": "OTH", "location": "FIHEL", "parent": FINLAND});
            harbour_master["credentials"] = json!([credential_of("OTHFIHEL01")]);
            directory
                .with(BARCELONA, "permissions", json!(["notify:*"]))
                .add("authority", harbour_master)
        })
        .start();
    let id = hub.post(&call("FIRAU-1", AERO)).accepted();
    before_and_after_sealing(&hub, || {
        for text in ["q=aero", "q=oxab2", "q=211000001"] {
            for caller in [RAUMA, "OTHFIHEL01", COAST] {
                assert_eq!(names(&hub, caller, text), ["Ærø Star"], "{caller} {text}");
            }
            assert_eq!(ships(&hub, BARCELONA, text), json!([]));
        }
    });
    hub.post(&withdrawal(&id).by(FINLAND, RAUMA)).accepted();
    assert_eq!(ships(&hub, OPERATOR, "q=aero"), json!([]));
}

#[test]
fn tests_withdrawn_and_pruned_notifications_give_no_ship() {
    let hub = Hub::start();
    hub.post(&about(AERO).set("TestId", "trial")).accepted();
    assert_eq!(ships(&hub, OPERATOR, "q=aero"), json!([]));
    assert_eq!(names(&hub, OPERATOR, "q=aero&test_id=trial"), ["Ærø Star"]);

    let first = hub.post(&about(VESSEL)).accepted();
    let misnamed = hub.post(&about(AERO)).accepted();
    hub.post(&withdrawal(&misnamed)).accepted();
    before_and_after_sealing(&hub, || {
        assert_eq!(ships(&hub, OPERATOR, "q=aero"), json!([]));
        assert_eq!(names(&hub, OPERATOR, "q=9074729"), ["EXAMPLE"]);
    });
    hub.post(&withdrawal(&first)).accepted();
    assert_eq!(ships(&hub, OPERATOR, "q=9074729"), json!([]));

    hub.run(&["journal", "prune", "--before", "2999-01-01"]).exits(0);
    assert_eq!(hub.number("SELECT count(*) FROM ship_names"), 0);
}

#[test]
fn messages_are_found_by_name_call_sign_and_port() {
    let hub = Hub::start();
    let aero = hub.post(&about(AERO)).accepted();
    let at_rauma = hub.post(&call("FIRAU-1", VESSEL)).accepted();
    assert_fields(
        &hub.api(&format!("messages/{aero}")),
        json!({"ship_name": "Ærø Star", "call_sign": "OXAB2", "port": "DEHAM", "warnings": [], "withdrawn_by": null}),
    );
    for query in [
        "ship_name=aero+star",
        "ship_name=ÆRØ STAR",
        "call_sign=oxab2",
        "port=DEHAM",
    ] {
        assert_eq!(hub.journal(query), [aero.as_str()], "{query}");
    }
    assert_eq!(hub.journal("port=FIRAU&ship_name=example"), [at_rauma]);
    assert!(hub.journal("ship_name=aero").is_empty());
    assert!(hub.journal("port=FIRAU&call_sign=oxab2").is_empty());
}

#[test]
fn the_commands_show_warnings_and_tell_a_repeat() {
    let hub = Hub::start();
    let doubtful = call("FIRAU-1", r#"IMONumber="9074720""#).edit(r#""FIRAU""#, r#""DEHAM""#);
    hub.write("call.xml", &doubtful.xml());
    hub.write("tokens.toml", &format!("{FINLAND} = {:?}", token_of(FINLAND)));
    let json_of = |args: &[&str]| -> Value {
        let output = hub.run(&[&["--json"], args].concat()).exits(0);
        serde_json::from_str(&output.stdout).unwrap()
    };
    let check = ["check", "call.xml"];
    let send = ["send", "call.xml", "--url", hub.url(), "--tokens", "tokens.toml"];

    let warnings = json_of(&check)["warnings"].clone();
    assert_eq!(warnings.as_array().unwrap().len(), 2, "{warnings}");
    let sent = json_of(&send)["results"][0].clone();
    assert_fields(&sent, json!({"warnings": warnings, "replay": false}));
    let id = sent["id"].as_str().unwrap();
    assert_eq!(hub.api(&format!("messages/{id}"))["warnings"], warnings);
    assert_fields(
        &json_of(&send)["results"][0],
        json!({"warnings": warnings, "replay": true}),
    );
    let checked = hub.caller(FINLAND).post("/api/v1/check", doubtful.xml()).json();
    assert_fields(&checked, json!({"warnings": warnings, "replay": true}));

    let line = format!("warning: {}", warnings[1].as_str().unwrap());
    assert_names(&hub.run(&check).exits(0).stdout, &[&line]);
    assert_names(&hub.run(&send).exits(0).stdout, &[&line, "this repeat had no effect"]);
    assert_names(&hub.run(&["trace", id]).exits(0).stdout, &[&line]);
}
