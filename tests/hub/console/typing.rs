//! What people type into Notify, Request and Instruct, and what they are told about it.

use super::browser::{Browser, value};
use super::people::*;
use crate::support::ecms::*;
use crate::support::iso::mobilisation;
use crate::support::*;

type Fields<'a> = [(&'a str, &'a str)];

/// Sends the form of this type with the hidden fields that its page has.
fn send(person: &Browser, path: &str, kind: &str, fields: &Fields<'_>) -> Answer {
    let page = person.read(&format!("{path}?type={kind}"));
    let reference = value(&page, "reference");
    person.post(path, &[&[("type", kind), ("reference", &reference)], fields].concat())
}

fn instruct(person: &Browser, reference: &str, document: &str) -> Answer {
    person.post(
        "/instruct",
        &[("role", ASSETS), ("reference", reference), ("document", document)],
    )
}

/// The names of the fields that have these words in their markup, in the page's order.
fn fields_with<'p>(page: &'p str, words: &str) -> Vec<&'p str> {
    let mut names = Vec::new();
    for rest in page.split(r#"id="field-"#).skip(1) {
        let field = rest.split_once("</label>").unwrap().0;
        if field.contains(words) {
            names.push(field.split_once('"').unwrap().0);
        }
    }
    names
}

/// The page must be a refused form with one fault at each of these fields, and a link to it at the top.
#[track_caller]
fn assert_faults(answer: &Answer, fields: &[&str]) -> String {
    let page = answer.has_status(422).text();
    assert_eq!(fields_with(&page, r#"class="fault""#), fields, "{page}");
    assert_eq!(page.matches(r##"href="#field-"##).count(), fields.len(), "{page}");
    page
}

#[test]
fn all_slips_come_at_once_and_none_is_journalled() {
    let hub = staffed().start();
    let officer = hub.person("officer");
    let long_name = "N".repeat(36);
    let typed = [
        ("IMONumber", "IMO 12"),
        ("MMSINumber", "x"),
        ("ShipName", &long_name),
        ("LastPort", "Barcelona"),
        ("NextPort", " esbcn"),
        ("ETA", "2026-02-30 10:00"),
        ("TotalPersonsOnBoard", "many"),
        ("Latitude", "95"),
        ("Longitude", "5°15'N"),
        ("TestId", "123456789"),
    ];
    let faulty =
        "IMONumber MMSINumber ShipName PortOfCall LastPort ETA TotalPersonsOnBoard Latitude Longitude Timestamp TestId";
    let page = assert_faults(
        &send(&officer, "/notify", "Ship", &typed),
        &Vec::from_iter(faulty.split(' ')),
    );
    assert_names(
        &page,
        &[
            "it must be 7 digits",
            "it must be in degrees",
            "it must be a date and a time",
        ],
    );
    for jargon in ["schema", "/@", "1/10,000"] {
        assert!(!page.contains(jargon), "{jargon}: {page}");
    }
    for (name, text) in typed {
        assert_eq!(value(&page, name), text);
    }

    assert_faults(&send(&officer, "/notify", "Port", &[]), &["IMONumber", "PortOfCall"]);
    assert_faults(&send(&officer, "/notify", "Alert", &[("Type", "fire")]), &["Type"]);
    for timeout in ["0", "soon"] {
        let answer = send(&officer, "/request", "Hazmat", &[("TimeoutValue", timeout)]);
        assert_faults(&answer, &["IMONumber", "TimeoutValue"]);
    }
    assert_eq!(hub.journal(""), [""; 0]);
}

#[test]
fn a_slip_in_a_body_of_xml_names_the_line_that_the_person_sees() {
    let schema = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:eu.emsa.ssn">
        <xs:element name="MS2SSN_Waste_Not"/></xs:schema>"#;
    let types = json!([{"name": "Waste", "schema": "waste.xsd"}]);
    let hub = staffed().file("waste.xsd", schema).set("ssn.types", types).start();
    let officer = hub.person("officer");
    assert_faults(&send(&officer, "/notify", "Waste", &[]), &["body"]);
    let answer = send(&officer, "/notify", "Waste", &[("body", "<Load>\n</Lode>")]);
    assert_names(&assert_faults(&answer, &["body"]), &["this is not XML: line 2"]);
    assert_eq!(hub.journal(""), [""; 0]);
}

#[test]
fn slips_in_an_instruction_come_at_once_and_only_a_refusal_of_scope_is_journalled() {
    let hub = staffed().start();
    let trader = hub.person("trader");
    let document = mobilisation().document;
    let long_reference = "R".repeat(36);
    assert_eq!(fields_with(&trader.read("/instruct"), "(required)"), ["reference"]);
    assert_faults(&instruct(&trader, "", ""), &["reference", "document"]);
    assert_faults(&instruct(&trader, &long_reference, &document), &["reference"]);
    assert_faults(&instruct(&trader, "R-1", "<reference/>"), &["document"]);
    let page = assert_faults(
        &instruct(&trader, &long_reference, "<Document>"),
        &["reference", "document"],
    );
    assert_names(
        &page,
        &["this is not XML", "&lt;Document&gt;</textarea>", &long_reference],
    );
    assert_eq!(hub.journal(""), [""; 0]);

    instruct(&trader, "R-1", &document).has_status(303);
    assert_faults(
        &instruct(&trader, "R-1", &swap(&document, "TX-1", "TX-2")),
        &["reference"],
    );
    assert_eq!(hub.journal("outcome=refused"), [""; 0]);

    assert_names(&trader.mobilise(ACCOUNT_B).has_status(422).text(), &["AARR002"]);
    assert_eq!(hub.journal("outcome=refused").len(), 1);
}

#[test]
fn only_permitted_types_are_offered_and_a_refusal_of_rights_is_journalled() {
    let hub = staffed()
        .directory(|it| it.with(COAST, "permissions", ["notify:Ship", "notify:Alert"]))
        .start();
    let officer = hub.person("officer");
    let page = officer.read("/notify?type=Port");
    let offered = ["Port", "Ship", "Hazmat", "Security", "Alert"].map(|kind| page.contains(&format!("?type={kind}")));
    assert_eq!(offered, [false, true, false, false, true]);
    assert_ne!(value(&page, "type"), "Port");
    assert_names(&officer.read("/request"), &["may send no request"]);

    let answer = send(
        &officer,
        "/notify",
        "Port",
        &[("IMONumber", IMO), ("PortOfCall", "esbcn")],
    );
    assert_names(&answer.has_status(422).text(), &["no-permission", "esbcn"]);
    assert_eq!(hub.journal("outcome=refused").len(), 1);
}

#[test]
fn required_fields_are_marked_and_fixed_values_are_a_list() {
    let hub = staffed().start();
    let officer = hub.person("officer");
    let page_of = |kind: &str| officer.read(&format!("/notify?type={kind}"));
    assert_eq!(fields_with(&page_of("Port"), "(required)"), ["PortOfCall"]);
    assert_eq!(
        fields_with(&page_of("Ship"), "(required)"),
        ["Latitude", "Longitude", "Timestamp"]
    );
    assert_eq!(fields_with(&page_of("Alert"), "<select"), ["Type", "Status"]);
    assert_eq!(fields_with(&page_of("Security"), "<select"), ["SecurityLevel"]);
    assert_names(
        &officer.read("/request"),
        &["The IMO number or the MMSI number is required."],
    );

    let refused = send(&officer, "/notify", "Alert", &[("Type", "polrep"), ("IMONumber", "1")]);
    assert_names(
        &assert_faults(&refused, &["IMONumber"]),
        &[r#"value="POLREP" selected"#],
    );
}

#[test]
fn what_people_type_is_written_as_the_schema_wants_it() {
    let hub = staffed().start();
    let officer = hub.person("officer");
    let written = |kind: &str, fields: &Fields<'_>| {
        let page = send(&officer, "/notify", kind, fields).leads_to();
        officer.read(&format!("{page}/raw"))
    };
    let alert = written(
        "alert",
        &[("Type", "polrep"), ("PortOfCall", "esbcn"), ("ETA", "2026-12-26 10:00")],
    );
    assert_names(
        &alert,
        &[
            r#"Type="POLREP""#,
            r#"PortOfCall="ESBCN""#,
            r#"ETA="2026-12-26T10:00:00""#,
        ],
    );

    for (latitude, longitude, wanted) in [
        ("36", "-5", r#"Latitude="21600000" Longitude="-3000000""#),
        ("36,5", "5.25 w", r#"Latitude="21900000" Longitude="-3150000""#),
        ("36°30'N", "5°15'E", r#"Latitude="21900000" Longitude="3150000""#),
    ] {
        let fields = [
            ("IMONumber", "IMO 9074729"),
            ("Latitude", latitude),
            ("Longitude", longitude),
            ("Timestamp", "2026-12-26 10:00"),
        ];
        assert_names(&written("Ship", &fields), &[r#"IMONumber="9074729""#, wanted]);
    }
}

#[test]
fn a_restored_form_comes_back_as_typed_and_sends_nothing() {
    let hub = staffed().start();
    let fields = [("restored", "yes"), ("IMONumber", IMO), ("PortOfCall", "esbcn")];
    let page = assert_faults(&send(&hub.person("officer"), "/notify", "Port", &fields), &[]);
    assert_names(&page, &["Nothing was sent", r#"value="esbcn""#]);
    assert_eq!(hub.journal(""), [""; 0]);
}

#[test]
fn a_wrong_check_digit_is_shown_to_the_person_who_sent_it() {
    const WARNING: &str = "9074720 has a wrong check digit";
    let hub = staffed()
        .directory(|it| it.person("cadet", COAST, "ssn-web:execution 4-eyes"))
        .start();
    let officer = hub.person("officer");
    let ship = |imo| [("IMONumber", imo), ("PortOfCall", "ESBCN")];
    for path in ["/notify", "/request"] {
        let wrong = send(&officer, path, "Port", &ship("9074720")).leads_to();
        assert_names(&officer.read(&wrong), &["accepted, with a warning", WARNING]);
        let right = send(&officer, path, "Port", &ship(IMO)).leads_to();
        assert!(!officer.read(&right).contains("check digit"));
    }

    let cadet = hub.person("cadet");
    let waiting = send(&cadet, "/notify", "Port", &ship("9074720")).leads_to();
    officer.decide(&officer.waiting(), "approve").has_status(303);
    assert_names(&cadet.read(&waiting), &[WARNING]);
}
