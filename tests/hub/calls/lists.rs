//! The filters and pages of `GET /api/v1/calls`, and the journal's fields about ships and ports.

use super::NONE;
use crate::support::calls::*;
use crate::support::*;

#[test]
fn filters_narrow_the_list_of_calls() {
    let hub = Hub::start();
    let other_ship = r#"IMONumber="9176187" MMSINumber="230000002""#;
    for call in [
        port_plus("A").eta(10),
        port_plus("B").eta(5).ata(24).vessel(other_ship),
        at_rauma("C").ata(30).atd(60),
        at_rauma("D").eta(50).vessel(other_ship),
        at_rauma("D").vessel(other_ship).edit("FIRAU", CANCELLED),
        port_plus("E").eta(10).set("TestId", "T1"),
    ] {
        hub.accept(&call);
    }
    for (query, expected) in [
        ("", &["D", "C", "B", "A"][..]),
        ("port=&state=", &["D", "C", "B", "A"]),
        ("port=DEHAM", &["B", "A"]),
        ("port=ESBCN", &[]),
        ("state=expected", &["A"]),
        ("state=in-port", &["B"]),
        ("state=departed", &["C"]),
        ("state=cancelled", &["D"]),
        ("imo=9074729", &["C", "A"]),
        ("mmsi=230000002", &["D", "B"]),
        ("ship_call_id=C", &["C"]),
        ("test_id=T1", &["E"]),
        ("since=2020-03-02", &["D", "C", "B"]),
        ("until=2020-03-02", &["A"]),
        ("since=2020-03-02T06:00:00Z&until=2020-03-03T02:00:00Z", &["C"]),
        ("port=FIRAU&imo=9074729", &["C"]),
        ("port=FIRAU&state=departed&since=2020-03-02", &["C"]),
        ("imo=9074729&mmsi=230000002", &[]),
        ("ship_call_id=C&state=expected", &[]),
        ("ship_call_id=%27%00%25", &[]),
    ] {
        assert_eq!(hub.calls(query), expected, "{query}");
    }

    let operator = hub.caller(OPERATOR);
    for query in [
        "state=sunk",
        "since=soon",
        "limit=0",
        "cursor=nonsense",
        "harbour=DEHAM",
    ] {
        operator.get(&format!("/api/v1/calls?{query}")).problem(400);
    }
    for id in ["nonsense", "0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10"] {
        operator.get(&format!("/api/v1/calls/{id}")).problem(404);
    }
}

#[test]
fn pages_give_each_call_once_even_with_equal_times_or_none() {
    let hub = Hub::builder()
        .directory(|directory| directory.with(RAUMA, "permissions", ["notify:PortPlus"]))
        .start();
    for number in 0..8 {
        for call in [port_plus(&format!("DE-{number}")), at_rauma(&format!("FI-{number}"))] {
            hub.accept(&if number < 2 { call } else { call.eta(number / 3) });
        }
    }
    for (holder, filter, count) in [
        (OPERATOR, "", 16),
        (SPAIN, "imo=9074729", 16),
        (SPAIN, "port=DEHAM", 8),
        (RAUMA, "", 8),
    ] {
        let list = |query: String| {
            hub.caller(holder)
                .get(&format!("/api/v1/calls?{filter}&{query}"))
                .json()
        };
        let whole = column(&list(String::new())["items"], "id");
        assert_eq!(whole.len(), count);

        let mut paged = Vec::new();
        let mut cursor = Some(String::new());
        while let Some(position) = cursor {
            let page = list(format!("limit=3&cursor={position}"));
            let ids = column(&page["items"], "id");
            assert_eq!(ids.len(), 3.min(count - paged.len()));
            paged.extend(ids);
            cursor = page["next"].as_str().map(str::to_owned);
        }
        assert_eq!(paged, whole);
    }
}

#[test]
fn the_journal_shows_and_filters_by_ship_name_call_sign_and_port() {
    let hub = Hub::start();
    let call = hub.accept(&at_rauma("A").vessel(r#"IMONumber="9074729" ShipName="AURA" CallSign="OJAB""#));
    let port = hub.accept(&notification("Port"));
    assert_fields(
        &hub.api(&format!("messages/{call}")),
        json!({"ship_name": "AURA", "call_sign": "OJAB", "port": "FIRAU", "imo": IMO}),
    );
    for query in ["ship_name=AURA", "call_sign=OJAB", "port=FIRAU"] {
        assert_eq!(hub.journal(query), [call.as_str()]);
    }
    assert_eq!(hub.journal("port=DEHAM"), [port]);
    assert_eq!(hub.journal("port=ESBCN"), NONE);
}
