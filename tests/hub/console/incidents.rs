//! The pages of incidents, and the form for an alert.

use super::browser::{Browser, value};
use super::people::*;
use super::port_calls::{call_of, faulty_fields, section};
use crate::support::*;

const NEW: &str = "/notify?type=Alert";
const HOSTILE: &str = r#""><img src=x>"#;

fn staffed_abroad(more: impl FnOnce(Directory) -> Directory) -> Hub {
    let people = |directory: Directory| {
        directory
            .with(HAMBURG, "name", "Port of Hamburg")
            .with(BREMERHAVEN, "name", "Port of Bremerhaven")
            .with(BARCELONA, "name", "Bahía de Barcelona")
            .person("german", GERMANY, "ssn-web:execution 2-eyes")
            .person("harbour", HAMBURG, "ssn-web:execution 2-eyes")
            .person("madrid", SPAIN, "ssn-web:execution 2-eyes")
            .person("trainee", COAST, "ssn-web:execution 4-eyes")
    };
    staffed().directory(people).directory(more).start()
}

/// A report by Spain's coastal station. `recipients` are the elements within `Distribution`.
pub fn spill(incident_id: &str, recipients: &str) -> Message {
    notification("Alert").by(SPAIN, COAST).body(&format!(
        r#"<Notification><VesselIdentification {VESSEL}/>
        <Incident Type="POLREP" Description="Oil astern" IncidentID="{incident_id}"/>
        <Position Latitude="21601234" Longitude="-3300000" Timestamp="2020-01-01T09:00:00"/>
        <Distribution>{recipients}</Distribution><ContactDetails Phone="+34 900"/></Notification>"#
    ))
}

const TO_GERMANY: &str = r#"<Recipient Country="DE"/>"#;

fn page_of(hub: &Hub, report: &Message) -> String {
    format!("/incidents/{}", hub.post(report).accepted())
}

fn in_api(hub: &Hub, page: &str) -> Value {
    hub.api(page.trim_start_matches('/').split('?').next().unwrap())
}

fn update_of(page: &str) -> String {
    page.replace("/incidents/", "/notify?type=Alert&incident=")
}

impl Browser {
    fn acknowledge(&self, page: &str, revision: &str, authority: &str) -> Answer {
        self.post(page, &[("revision", revision), ("authority", authority)])
    }
}

#[test]
fn an_officer_reports_by_form_and_lands_where_it_says_who_has_it() {
    let taking = Mock::unchecked(&[]);
    let rejecting = Mock::unchecked(&["--status", "400"]);
    let hub = staffed_abroad(|it| {
        it.with(GERMANY, "alert_url", taking.url("/"))
            .with(FINLAND, "alert_url", rejecting.url("/"))
            .with(FINLAND, "contact", "Turku +358 2")
    });
    hub.post(&call_of("A", "FIRAU", "", "")).accepted();
    let officer = hub.person("officer");
    let sent = officer.open(NEW).send(&[
        ("Type", "POLREP"),
        ("Description", "Fuel oil\r\ndrifting east"),
        ("IMONumber", IMO),
        ("Latitude", "36-05,5 n"),
        ("Longitude", "-5.25"),
        ("Country", "DE"),
        ("AlongRoute", "true"),
        ("Authority-2", "bahia"),
        ("Phone", "+34 956"),
    ]);
    let path = sent.leads_to();
    let page = eventually("both deliveries to end", || {
        Some(officer.read(&path)).filter(|page| !page.contains("Not reached yet"))
    });
    assert_names(&page, &["was accepted.", "Pollution report (POLREP) ES-"]);
    let report = [
        "36°05.5′N 005°15′W",
        "Fuel oil\ndrifting east",
        "+34 956",
        "/find?q=9074729",
    ];
    assert_names(section(&page, "report"), &report);
    let rows: Vec<&str> = section(&page, "recipients").split("<tr class").skip(1).collect();
    assert_eq!(rows.len(), 3);
    assert_names(rows[0], &[FINLAND, "Not reached", "ship's route", "Turku +358 2"]);
    assert_names(rows[1], &[GERMANY, "Not acknowledged", "has taken it", GERMAN_CONTACT]);
    assert_names(rows[2], &[BARCELONA, "Named in a report", "No message"]);

    let link = format!(r#"href="/console{}">Its incident"#, path.split('?').next().unwrap());
    let copies = hub.api(&format!("messages?message=SSN2MS_Alert_Not&to={GERMANY}"));
    let copy = format!("/messages/{}", column(&copies["items"], "id")[0]);
    assert_names(&hub.person("german").read(&copy), &[&link]);
    assert_names(&officer.read(&path.replace("incidents", "messages")), &[&link]);
    assert_names(&officer.read(&format!("/find?q={IMO}")), &["Its open incidents"]);

    let to_nobody = officer.follow(&officer.open(NEW).send(&[("Type", "Waste")]));
    assert_names(
        &to_nobody,
        &["a warning: the report reaches nobody", "Nobody has been told"],
    );
}

#[test]
fn a_recipient_is_shown_it_until_it_acknowledges_the_report_that_stands() {
    let hub = staffed_abroad(|it| it);
    let path = page_of(&hub, &spill("ES-1", TO_GERMANY));
    let german = hub.person("german");
    let count = r#"Incidents<span class="count">1<"#;
    assert_names(&german.read(""), &[count, "An incident waits", &path]);
    assert_names(section(&german.read("/incidents"), "to-acknowledge"), &[&path]);
    let shown = value(&german.read(&path), "revision");

    hub.post(&spill("ES-1", "").edit("Oil astern", "Far more oil"))
        .accepted();
    let refused = german.acknowledge(&path, &shown, "").has_status(422).text();
    assert_names(&refused, &["Nothing was acknowledged", "Far more oil", count]);
    german.acknowledge(&path, "", "").has_status(403);

    let done = german.acknowledge(&path, &value(&refused, "revision"), "").leads_to();
    let page = german.read(&done);
    assert_names(&page, &["Acknowledged for NCADEBON1", "by german at", "Incidents</a>"]);
    assert!(!page.contains(">Acknowledge<") && !german.read("").contains("to-acknowledge"));

    hub.post(&spill("ES-1", "")).accepted();
    assert_names(&german.read(&done), &["has to acknowledge again", count]);
}

#[test]
fn only_those_whom_it_concerns_see_acknowledge_or_update_it() {
    let hub = staffed_abroad(|it| it);
    let recipients = format!(r#"<Recipient Authority="{HAMBURG}"/><Recipient Authority="{PILOTS}"/>"#);
    let path = page_of(&hub, &spill("ES-1", &recipients));
    for (person, reading, acknowledging, updating) in [
        ("trader", 403, 403, 403),
        ("foreigner", 404, 404, 404),
        (OPERATOR, 200, 403, 403),
        ("watcher", 200, 403, 403),
        ("madrid", 200, 403, 200),
        ("harbour", 200, 403, 403),
        ("german", 200, 303, 403),
    ] {
        let browser = hub.person(person);
        let page = browser.get(&path).has_status(reading).text();
        assert_eq!(
            browser.get("/incidents").text().contains(&path),
            reading == 200,
            "{person}"
        );
        assert_eq!(page.contains("Acknowledge for them"), acknowledging == 303, "{person}");
        assert_eq!(page.contains("Update the incident"), updating == 200, "{person}");
        browser.acknowledge(&path, "1", PILOTS).has_status(acknowledging);
        browser.get(&update_of(&path)).has_status(updating);
    }
    let recipients = &in_api(&hub, &path)["recipients"];
    assert_fields(&recipients[0], json!({ "authority": HAMBURG, "acknowledged_by": null }));
    assert_fields(
        &recipients[1],
        json!({ "authority": PILOTS, "acknowledged_by": "german" }),
    );
    assert!(!hub.person("trader").read("").contains("Incidents"));
}

#[test]
fn an_update_comes_filled_in_and_replaces_nothing_unseen() {
    let hub = staffed_abroad(|it| it);
    let path = page_of(&hub, &spill("ES-1", TO_GERMANY).set("TestId", "T1"));
    let officer = hub.person("officer");
    assert_names(
        &officer.read(&update_of(&path)),
        &["Oil astern</textarea>", "36°00.1234′N"],
    );
    let closing = officer.open(&format!("{}&Status=Closed", update_of(&path)));

    let colleague = hub.person("madrid");
    let updated = colleague.open(&update_of(&path)).send(&[("IncidentID", "ES-2")]);
    assert!(colleague.get(&updated.leads_to()).leads_to().starts_with(&path));
    let refused = closing.send(&[]).has_status(422).text();
    assert_names(&refused, &["the incident has changed"]);
    assert_eq!(in_api(&hub, &path)["status"], "open");

    officer.form_on("/notify", &refused).send(&[]).has_status(303);
    let incident = in_api(&hub, &path);
    assert_fields(
        &incident,
        json!({ "status": "closed", "test_id": "T1", "recipient_count": 1 }),
    );
    assert_eq!(incident["history"].as_array().unwrap().len(), 3);
    let kept = [
        r#"Latitude="21601234" Longitude="-3300000" Timestamp="2020-01-01T09:00:00""#,
        "+34 900",
        IMO,
    ];
    assert_names(incident["report"].as_str().unwrap(), &kept);

    let same_id = [("Type", "Other"), ("IncidentID", "ES-1"), ("TestId", "T1")];
    assert_eq!(faulty_fields(&officer.open(NEW).send(&same_id)), ["IncidentID"]);
}

#[test]
fn an_update_keeps_the_link_to_the_details() {
    let hub = staffed_abroad(|it| it);
    let link = r#"<UrlDetails Url="https://spills.example/1" DocType="PDF"/>"#;
    let report = spill("ES-1", TO_GERMANY).edit(r#"<ContactDetails Phone="+34 900"/>"#, link);
    let path = page_of(&hub, &report);
    let form = hub.person("officer").open(&update_of(&path));
    assert_eq!(faulty_fields(&form.send(&[("Phone", "+34 956")])), ["Url"]);

    form.send(&[("Description", "Oil ashore")]).has_status(303);
    assert_names(
        in_api(&hub, &path)["report"].as_str().unwrap(),
        &["Oil ashore", r#"Url="https://spills.example/1""#, r#"DocType="PDF""#],
    );
}

#[test]
fn a_report_takes_effect_once_and_under_four_eyes_only_when_approved() {
    let hub = staffed_abroad(|it| it);
    let typed = [("Type", "POLREP"), ("Country", "DE"), ("Country", "FI")];
    let officer = hub.person("officer");
    let form = officer.open(NEW);
    let pages = at_once(2, |_| form.send(&typed).leads_to());
    assert_eq!(pages[0], pages[1]);
    assert_eq!(in_api(&hub, &pages[0])["recipient_count"], 2);
    assert!(hub.person("trainee").open(NEW).send(&typed).waits());
    assert_eq!(hub.journal("").len(), 1);
    assert_names(
        &officer.follow(&officer.decide(&officer.waiting(), "approve")),
        &["Its incident"],
    );
}

#[test]
fn every_slip_is_shown_at_its_field_and_hostile_text_stays_text() {
    let hub = staffed_abroad(|it| it.with(GERMANY, "name", HOSTILE).with(GERMANY, "contact", HOSTILE));
    let officer = hub.person("officer");
    let refused = officer.open(NEW).send(&[
        ("Type", "POLREP"),
        ("IncidentID", &"9".repeat(37)),
        ("Latitude", "91N"),
        ("Longitude", "5°61'W"),
        ("Country", "FI"),
        ("Authority-1", "port of"),
        ("Authority-2", &format!("{HAMBURG}, <img")),
        ("Authority-3", "Atlantis"),
    ]);
    let faulty = [
        "IncidentID",
        "Latitude",
        "Longitude",
        "Authority-1",
        "Authority-2",
        "Authority-3",
    ];
    assert_eq!(faulty_fields(&refused), faulty);
    assert_names(
        &refused.text(),
        &["2 authorities match", r#"value="FI" checked"#, "“&lt;img”"],
    );
    assert_eq!(hub.journal(""), [""; 0]);

    let mut typed = ["IncidentID", "Description", "ShipName", "Name"]
        .map(|name| (name, HOSTILE))
        .to_vec();
    let ids = format!("{GERMANY}, {}", RAUMA.to_lowercase());
    typed.extend([("Type", "Other"), ("IMONumber", IMO), ("Authority-1", &ids)]);
    let path = officer.open(NEW).send(&typed).leads_to();
    let german = hub.person("german");
    let ship = format!("/find?q={IMO}");
    let mut pages = ["", "/incidents", &path, &ship].map(|path| german.read(path)).to_vec();
    pages.push(officer.read(&update_of(path.split('?').next().unwrap())));
    for page in pages {
        assert!(
            page.contains("&lt;img src=x&gt;") && !page.contains("<img src=x"),
            "{page}"
        );
    }
}

#[test]
fn the_list_is_filtered_and_paged_and_keeps_tests_apart() {
    let hub = staffed_abroad(|it| it);
    let oldest = page_of(&hub, &spill("OLD", TO_GERMANY).edit("POLREP", "Waste"));
    let test = page_of(&hub, &spill("DRILL", TO_GERMANY).set("TestId", "T1"));
    let closed = spill("OVER", "").edit("Type=", r#"Status="Closed" Type="#);
    let closed = page_of(&hub, &closed.set("SentAt", "2020-01-03T10:00:00"));
    for number in 0..49 {
        let report = spill(&format!("ES-{number}"), "").set("SentAt", "2020-01-02T10:00:00");
        hub.post(&report).accepted();
    }
    let officer = hub.person("officer");
    let listed = |query: &str| {
        let page = officer.read(&format!("/incidents?{query}"));
        [&oldest, &test, &closed].map(|path| page.contains(path))
    };
    assert_eq!(listed(""), [false, false, true]);
    assert_eq!(listed("status=Open"), [true, false, false]);
    assert_eq!(listed("type=waste"), [true, false, false]);
    assert_eq!(listed("test_id=T1"), [false, true, false]);
    let first = officer.read("/incidents");
    let cursor = first.split_once("cursor=").unwrap().1.split('&').next().unwrap();
    assert_eq!(listed(&format!("cursor={cursor}")), [true, false, false]);
    assert_eq!(faulty_fields(&officer.get("/incidents?status=burning")), ["status"]);
    assert_names(&hub.person("german").read(""), &[r#"Incidents<span class="count">1<"#]);
    assert!(!officer.read(&format!("/find?q={IMO}")).contains(&closed));
}
