//! The board, a call's page and a ship's page: what they show, and to whom.

use super::port_calls::*;
use crate::support::*;

const BOARD: &str = "/calls?port=DEHAM&day=2020-01-02";

fn arrived(time: &str) -> String {
    format!(r#"<ArrivalNotificationDetails ATAPortOfCall="2020-01-02T{time}:00Z"/>"#)
}

fn later(message: Message) -> Message {
    message.set("SentAt", "2020-01-02T20:00:00Z")
}

#[test]
fn a_board_lists_a_day_by_state_and_marks_what_matters() {
    let hub = hub_with_ports();
    let expected = expect_call(&hub, "A", DANGEROUS);
    let ship = |name: &str, imo: &str, blocks: &str| {
        let call = call_of(name, "DEHAM", "", blocks).vessel(&format!(r#"IMONumber="{imo}" ShipName="{name}""#));
        later(call)
    };
    hub.post(&ship("MOORED", "9319466", &arrived("07:00"))).accepted();
    let left = arrived("01:00") + r#"<DepartureNotificationDetails ATDPortOfCall="2020-01-02T13:00:00Z"/>"#;
    hub.post(&ship("GONE", "9176187", &left)).accepted();
    hub.post(&ship("REHEARSED", "9176187", &left).set("TestId", "T1"))
        .accepted();

    let harbour = hub.person("harbour");
    let page = harbour.read(BOARD);
    assert_names(
        section(&page, "expected"),
        &[&expected, "06:00", "Dangerous goods", "ATA missing"],
    );
    assert_names(section(&page, "in-port"), &["MOORED", "07:00"]);
    assert_names(section(&page, "departed"), &["GONE", "13:00"]);
    assert_names(
        &page,
        &[
            r#"class="departed" x="4.17%""#,
            r#"width="50.00%""#,
            "day=2020-01-01",
            "day=2020-01-03",
        ],
    );
    assert!(!page.contains("REHEARSED"));
    let test = harbour.read(&format!("{BOARD}&test_id=T1"));
    assert!(test.contains("REHEARSED") && !test.contains("GONE"));

    assert_names(&harbour.read("/calls"), &["Port calls at Hamburg (DEHAM)", "today"]);
    assert_names(
        &hub.person("officer").read("/calls"),
        &["Port calls at Barcelona (ESBCN)"],
    );
    for port in ["hamb", "HAMBURG", "de+ham"] {
        assert_names(
            &harbour.read(&format!("/calls?port={port}&day=2020-01-02")),
            &["MOORED"],
        );
    }
    assert_eq!(
        faulty_fields(&harbour.get("/calls?port=Atlantis&day=%2B99999-01-01")),
        ["port", "day"]
    );
    for day in ["0001-01-01", "9999-12-31"] {
        harbour.read(&format!("/calls?day={day}"));
    }
}

#[test]
fn a_past_days_board_has_a_ship_that_lay_in_port_all_day() {
    let hub = hub_with_ports();
    let stay = arrived("01:00") + r#"<DepartureNotificationDetails ATDPortOfCall="2020-01-04T13:00:00Z"/>"#;
    hub.post(&call_of("A", "DEHAM", "", &stay).set("SentAt", "2020-01-05T00:00:00Z"))
        .accepted();
    let harbour = hub.person("harbour");
    for (day, is_listed) in [(1, false), (2, true), (3, true), (4, true), (5, false)] {
        let page = harbour.read(&format!("/calls?port=DEHAM&day=2020-01-0{day}"));
        assert_eq!(page.contains("EXAMPLE"), is_listed, "day {day}");
    }
}

#[test]
fn each_person_sees_only_the_calls_and_blocks_that_their_authority_may() {
    let hub = hub_with_ports();
    let blocks = format!(r#"{DANGEROUS}<SecurityNotification CurrentSecurityLevel="SL2"/>"#);
    let id = expect_call(&hub, "A", &blocks);
    let call = format!("/calls/{id}");
    let ship = format!("/find?q={IMO}");
    let csv = BOARD.replace("calls", "calls.csv");

    for person in ["visitor", "officer", OPERATOR] {
        let browser = hub.person(person);
        assert_names(
            &browser.read(&call),
            &["3: flammable liquids", "2: heightened", HAMBURG],
        );
        assert_names(
            section(&browser.read(&ship), "hazmat"),
            &["8: corrosive substances", "Hamburg (DEHAM)"],
        );
        assert!(!browser.read(&call).contains("/console/calls/change"), "{person}");
    }
    // Another state sees the call, but not the messages behind it.
    let officer = hub.person("officer");
    assert_names(
        &officer.follow(&officer.get(&format!("/find?q={id}"))),
        &["2: heightened"],
    );
    assert!(!hub.person("officer").read(&call).contains(&format!("/messages/{id}")));
    assert_names(
        &hub.person("harbour").read(&call),
        &[&format!("/messages/{id}"), "/console/calls/change"],
    );

    let catalan = hub.person("catalan");
    for path in [BOARD, &call, &ship] {
        let page = catalan.read(path);
        assert_names(&page, &["EXAMPLE", "lacks request:Hazmat"]);
        for secret in [
            "1203",
            "heightened",
            "Security level 2",
            "dangerous\"",
            "goods on board",
        ] {
            assert!(!page.contains(secret), "{path} shows {secret}");
        }
    }
    assert_names(&catalan.read(&csv), &[r#""hidden","hidden","hidden""#]);

    let finn = hub.person("finn");
    finn.get(&call).has_status(404);
    let banker = hub.person("trader");
    for path in [BOARD, &call, &csv, "/calls/new", "/waiting"] {
        banker.get(path).has_status(403);
    }
    for page in [
        finn.read(BOARD),
        finn.read(&ship),
        finn.read("/find?q=exam"),
        banker.read(&ship),
    ] {
        assert!(!page.contains("EXAMPLE"));
    }
    assert!(!banker.read("").contains("Port calls"));
}

#[test]
fn a_ship_is_found_by_name_or_call_sign() {
    let hub = hub_with_ports();
    let ship = |id: &str, attributes: &str| hub.post(&call_of(id, "DEHAM", "", "").vessel(attributes)).accepted();
    ship("A", r#"IMONumber="9074729" ShipName="Bahía Blanca" CallSign="DABC""#);
    ship("B", r#"MMSINumber="211000002" ShipName="BAHAMAS""#);
    let officer = hub.person("officer");
    let several = eventually("both ships are found", || {
        let page = officer.get("/find?q=bah").text();
        (page.contains("BAHAMAS") && page.contains("Bahía")).then_some(page)
    });
    assert_names(&several, &["find?q=211000002", "DABC"]);
    for typed in ["bahia", "dabc"] {
        let page = officer.follow(&officer.get(&format!("/find?q={typed}")));
        assert_names(&page, &["Bahía Blanca (IMO 9074729)", "Hamburg (DEHAM)"]);
    }
    assert_names(&officer.read("/find?q=nobody"), &["no ship's name begins with this"]);
}

#[test]
fn hostile_text_stays_text_and_a_huge_block_is_cut() {
    let hub = hub_with_ports();
    let hostile = "=1+&lt;script&gt;&quot;";
    let deep = "<Deep>".repeat(20) + "bottom" + &"</Deep>".repeat(20);
    let blocks = format!(r#"<VesselDetails Owner="{hostile}"><Note>{hostile}</Note>{deep}</VesselDetails>"#);
    let voyage = format!(r#"ETAToPortOfCall="2020-01-02T06:00:00Z" PositionInPortOfCall="{hostile}""#);
    let message = call_of(hostile, "DEHAM", &voyage, &blocks).edit("EXAMPLE", hostile);
    let id = hub.post(&message).accepted();

    let harbour = hub.person("harbour");
    let call = format!("/calls/{id}");
    let others = [
        format!("/calls/change?id={id}"),
        format!("/find?q={IMO}"),
        format!("/withdraw?id={id}"),
    ];
    for path in [BOARD, &call, "/messages"]
        .into_iter()
        .chain(others.iter().map(String::as_str))
    {
        let page = harbour.read(path);
        assert!(page.contains(hostile) && !page.contains("<script>"), "{path}");
    }
    assert_names(&harbour.read(&call), &["Some of this is left out here"]);
    let csv = harbour.read(&BOARD.replace("calls", "calls.csv"));
    assert_eq!(csv.matches(r#""'=1+<script>""""#).count(), 3, "{csv}");
    assert!(!csv.contains(r#""=1"#));
}
