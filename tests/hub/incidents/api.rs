//! Who sees an incident, who acknowledges it, and the list.

use super::NONE;
use crate::support::calls::*;
use crate::support::incidents::*;
use crate::support::*;

fn path_of(hub: &Hub, incident_id: &str) -> String {
    format!(
        "/api/v1/incidents/{}",
        hub.incident(incident_id)["id"].as_str().unwrap()
    )
}

#[test]
fn only_reporter_recipients_and_those_above_them_see_it() {
    let hub = Hub::start();
    hub.accept(&report("A").naming(&[HAMBURG]));
    let path = path_of(&hub, "A");
    let listed = |caller| {
        column(
            &hub.caller(caller).get("/api/v1/incidents").json()["items"],
            "incident_id",
        )
    };
    for caller in [COAST, SPAIN, HAMBURG, GERMANY, OPERATOR] {
        assert_eq!(listed(caller), ["A"], "{caller}");
        assert_fields(
            &hub.caller(caller).get(&path).json(),
            json!({
                "incident_id": "A", "type": "POLREP", "status": "open", "description": "Oil", "from": COAST,
                "imo": IMO, "mmsi": "211000001", "reported_at": hour(10),
            }),
        );
    }
    for caller in [BARCELONA, PILOTS, BREMERHAVEN, FINLAND] {
        assert_eq!(listed(caller), NONE, "{caller}");
        hub.caller(caller).get(&path).problem(404);
        hub.caller(caller).post(&format!("{path}/ack"), "").problem(404);
    }
    hub.caller(OPERATOR).get("/api/v1/incidents/A").problem(404);
    assert_fields(
        &hub.incident("A")["recipients"][0],
        json!({
            "authority": HAMBURG, "delivery": null, "acknowledged_at": null, "acknowledged_by": null,
            "contact": GERMAN_CONTACT,
        }),
    );
    // Nobody has an `alert_url`, so the hub has written nothing.
    assert_eq!(hub.journal("").len(), 1);
}

#[test]
fn a_recipient_or_its_dispatcher_acknowledges_each_report() {
    let hub = Hub::start();
    hub.accept(&report("A").naming(&[HAMBURG, PILOTS]));
    let path = path_of(&hub, "A");
    let acknowledge = |caller, query: &str| hub.caller(caller).post(&format!("{path}/ack{query}"), "");
    let acknowledged_by = || {
        let recipients = &hub.incident("A")["recipients"];
        json!([recipients[0]["acknowledged_by"], recipients[1]["acknowledged_by"]])
    };
    // Hamburg is above the pilots, but lacks the permission to dispatch.
    for (caller, query) in [
        (COAST, ""),
        (GERMANY, ""),
        (OPERATOR, ""),
        (SPAIN, "?authority=PORDEHAM01"),
        (HAMBURG, "?authority=OTHDEHAM02"),
        (GERMANY, "?authority=PORDEBRV01"),
    ] {
        acknowledge(caller, query).problem(403);
    }
    acknowledge(HAMBURG, "?authorty=OTHDEHAM02").problem(400);
    assert_eq!(acknowledged_by(), json!([null, null]));

    acknowledge(HAMBURG, "").has_status(204);
    acknowledge(GERMANY, "?authority=OTHDEHAM02").has_status(204);
    assert_eq!(acknowledged_by(), json!([HAMBURG, GERMANY]));
    let before = hub.incident("A");
    assert!(before["recipients"][0]["acknowledged_at"].is_string());
    acknowledge(GERMANY, "?authority=PORDEHAM01").has_status(204);
    assert_eq!(hub.incident("A"), before);

    hub.accept(&report("A").sent(9));
    assert_eq!(acknowledged_by(), json!([HAMBURG, GERMANY]));
    hub.accept(&report("A").sent(11));
    assert_eq!(acknowledged_by(), json!([null, null]));
    acknowledge(PILOTS, "").has_status(204);
    assert_eq!(acknowledged_by(), json!([null, PILOTS]));
}

#[test]
fn filters_narrow_the_list_and_pages_cover_it() {
    let hub = Hub::start();
    hub.accept(&report("A").sent(1));
    hub.accept(&report("B").sent(2).edit("POLREP", "SITREP"));
    hub.accept(&report("C").sent(3).with_status("Closed"));
    hub.accept(&report("D").sent(3).vessel(&ship(1)));
    hub.accept(&report("E").sent(5).set("TestId", "T1"));
    for (query, expected) in [
        ("", &["D", "C", "B", "A"][..]),
        ("status=closed", &["C"]),
        ("type=SITREP", &["B"]),
        ("imo=9074729", &["C", "B", "A"]),
        ("imo=9074729&type=POLREP&status=open", &["A"]),
        ("imo=211000001", &[]),
        ("test_id=T1", &["E"]),
    ] {
        let mut found = Vec::new();
        let mut page = hub.api(&format!("incidents?limit=1&{query}"));
        found.extend(column(&page["items"], "incident_id"));
        while let Some(cursor) = page["next"].as_str() {
            page = hub.api(&format!("incidents?limit=1&cursor={cursor}&{query}"));
            found.extend(column(&page["items"], "incident_id"));
        }
        assert_eq!(found, expected, "{query}");
    }
    for query in ["status=sunk", "limit=0", "cursor=x", "typ=POLREP"] {
        hub.caller(OPERATOR)
            .get(&format!("/api/v1/incidents?{query}"))
            .problem(400);
    }
}
