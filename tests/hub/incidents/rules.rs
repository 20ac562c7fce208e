//! Refusals and warnings, and the alerts that are no incidents.

use super::{NONE, accept_with_warning};
use crate::support::incidents::*;
use crate::support::*;

const LAX_SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:eu.emsa.ssn"
    targetNamespace="urn:eu.emsa.ssn" elementFormDefault="qualified">
  <xs:complexType name="Anything">
    <xs:sequence><xs:any processContents="skip" maxOccurs="unbounded"/></xs:sequence>
  </xs:complexType>
  <xs:element name="MS2SSN_Alert_Not" type="Anything"/>
  <xs:element name="MS2SSN_Alert_Req" type="Anything"/>
  <xs:element name="MS2SSN_Alert_Res" type="Anything"/>
</xs:schema>"#;

fn incident_ids(hub: &Hub) -> Vec<String> {
    column(&hub.api("incidents")["items"], "id")
}

#[test]
fn an_unknown_recipient_is_refused_and_nobody_is_told() {
    let hub = alerting_hub().start();
    hub.post(&report("A").naming(&["DE", "NCAFIHEL2"]))
        .refused("unknown-recipient", &["NCAFIHEL2", FINLAND]);
    hub.post(&report("A").naming(&["DE", "SE"]))
        .refused("unknown-recipient", &["SE", "DE, ES, FI"]);
    hub.post(
        &report("A")
            .naming(&["DE"])
            .edit(r#"Country="DE""#, r#"Country="DE,FI""#),
    )
    .refused("unknown-recipient", &["one Recipient for each"]);
    for (message, word) in [
        (
            report("A").naming(&["FI"]).edit("Country", "Authority=\"X\" Country"),
            "both",
        ),
        (report("A").naming(&["FI"]).edit(" Country=\"FI\"", ""), "either"),
        (report("A").with_status("Withdrawn"), "MS2SSN_Withdrawal_Not"),
        (report(&"x".repeat(37)), "IncidentID"),
    ] {
        hub.post(&message).refused("schema", &[word]);
    }
    assert_eq!(incident_ids(&hub), NONE);
    assert_eq!(hub.count_alerts(), 0);
}

#[test]
fn a_report_that_reaches_nobody_says_so_also_when_it_is_repeated() {
    let hub = alerting_hub().start();
    let to_itself = report("A").naming(&[COAST]);
    let id = accept_with_warning(&hub, &to_itself, &["nobody"]);
    assert_eq!(hub.take_results(&id), NONE);
    let repeat = hub.post(&to_itself);
    assert_eq!(repeat.replayed(), id);
    assert_names(&repeat.receipt().header("StatusMessage"), &["nobody"]);

    let without_ship = report("B").edit(&format!("<VesselIdentification {VESSEL}/>"), "");
    accept_with_warning(&hub, &without_ship.along_route(), &["no ship"]);
}

#[test]
fn an_alert_without_id_is_an_incident_only_if_it_has_a_distribution() {
    let hub = alerting_hub().directory(|it| it.with(PILOTS, "alerts", ["*"])).start();
    let answer = hub.post(&notification("Alert"));
    assert!(!answer.text().contains("warning"), "{}", answer.text());
    assert_eq!(hub.journal(""), [answer.accepted()]);
    assert_eq!(incident_ids(&hub), NONE);

    for _ in 0..2 {
        let id = hub.accept(&report("A").naming(&["FI"]).edit(r#" IncidentID="A""#, ""));
        hub.take_alert(FINLAND, &id);
        hub.take_results(&id);
    }
    assert_eq!(incident_ids(&hub).len(), 2);
    assert_eq!(hub.journal("message=SSN2MS_Alert_Ack").len(), 2);
}

#[test]
fn an_operators_own_alert_is_distributed_only_with_the_built_in_rules() {
    for (built_in_rules, copies) in [(false, 0), (true, 1)] {
        let own = json!([{"name": "Alert", "schema": "alert.xsd", "built_in_rules": built_in_rules}]);
        let hub = alerting_hub()
            .file("alert.xsd", LAX_SCHEMA)
            .set("ssn.types", own)
            .start();
        hub.accept(&report("A").naming(&["FI"]).block("<National/>"));
        assert_eq!(hub.count_alerts(), copies);
        assert_eq!(incident_ids(&hub).len(), copies);
    }
}

#[test]
fn check_judges_a_report_and_changes_nothing() {
    let hub = alerting_hub().start();
    hub.accept(&calls::port_plus("A").eta(20));
    let id = hub.accept(&report("A").along_route());
    hub.take_alert(GERMANY, &id);
    let before = hub.incident("A");
    let token = token_of(SPAIN);
    let by_one_number = report("A").sent(11).vessel(r#"IMONumber="9074729""#);
    for (message, code, words) in [
        (by_one_number.naming(&["FI"]), 0, &["accepted"][..]),
        (report("A").sent(9), 0, &["warning", "not distributed"]),
        (report("A").naming(&["SE"]), 1, &["FAIL unknown-recipient"]),
    ] {
        hub.write("message.xml", &message.xml());
        assert_names(&hub.run(&["check", "message.xml"]).exits(code).stdout, words);
        let remote = hub.run(&["check", "message.xml", "--url", hub.url(), "--token", &token]);
        assert_names(&remote.exits(code).stdout, words);
    }
    assert_eq!(hub.incident("A"), before);
    assert_eq!(hub.count_alerts(), 1);
}
