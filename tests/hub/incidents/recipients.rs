//! Recipients by name, by country and by passing on, and what they are sent.

use crate::support::incidents::*;
use crate::support::*;

#[test]
fn named_authorities_and_countries_get_the_report_once() {
    let root = |id, active| json!({"id": id, "role": "NCA", "location": "FITKU", "active": active});
    let hub = alerting_hub()
        .directory(|it| it.add("authority", root("NCAFITKU2", true)))
        .directory(|it| it.add("authority", root("NCAFITKU3", false)))
        .directory(|it| it.with(HAMBURG, "layout", "legacy"))
        .start();
    let position = r#"<Position Latitude="36660000" Longitude="12420000" Timestamp="2020-03-01T09:00:00"/>"#;
    let message = report("A")
        .naming(&[FINLAND, "FI", HAMBURG, HAMBURG, COAST])
        .describing("Öl &amp; &lt;tar&gt; Status=&quot;")
        .edit("<Distribution>", &format!("{position}<Distribution>"))
        .block(r#"<ContactDetails Phone="+34 900 000 000"/>"#);
    let id = hub.accept(&message);
    assert_eq!(
        hub.recipients("A"),
        ["NCAFIHEL1 named", "NCAFITKU2 country", "PORDEHAM01 named"]
    );

    let copy = hub.take_alert(FINLAND, &id);
    copy.assert_header(&[("Sender", "SSN"), ("MSRefId", message.reference())]);
    assert_eq!(copy.originator(), COAST);
    assert_eq!(copy.incident("Description"), "Öl & <tar> Status=\"");
    assert_eq!(copy.incident("IncidentID"), "A");
    assert_eq!(copy.incident("Status"), "Open");
    assert_eq!(copy.attribute("Position", "Latitude").unwrap(), "36660000");
    assert_eq!(copy.attribute("ContactDetails", "Phone").unwrap(), "+34 900 000 000");

    let legacy = hub.take_alert(HAMBURG, &id);
    legacy.assert_header(&[("From", COAST)]);
    assert!(!legacy.has("OriginatorDetails"));
    assert_eq!(
        hub.take_results(&id),
        ["NCAFIHEL1 Delivered", "NCAFITKU2 ConsoleOnly", "PORDEHAM01 Delivered"]
    );

    assert_eq!(hub.post(&message).replayed(), id);
    assert_eq!(hub.count_alerts(), 2);
    hub.caller(COAST).assert_no_mail();
}

#[test]
fn a_report_may_have_the_legacy_layout_or_prefixes() {
    let hub = alerting_hub().start();
    let legacy = hub.accept(&report("A").naming(&["FI"]).by(SPAIN, SPAIN).legacy());
    assert_eq!(hub.take_alert(FINLAND, &legacy).originator(), SPAIN);

    let with_prefixes = prefixed(&report("B").naming(&["FI"]).with_status("Closed").xml());
    let id = hub.caller(SPAIN).submit(with_prefixes).accepted();
    assert_eq!(hub.take_alert(FINLAND, &id).incident("Status"), "Closed");
}

#[test]
fn it_is_passed_on_to_those_below_who_ask_for_its_type() {
    let hub = alerting_hub()
        .directory(|it| {
            it.with(PILOTS, "alerts", ["POLREP"])
                .with(BREMERHAVEN, "alerts", ["SITREP"])
        })
        .directory(|it| it.with(FINLAND, "alerts", ["*"]).with(BARCELONA, "alerts", ["*"]))
        .start();
    // Rauma does not inherit Finland's key, and nobody above Barcelona is a recipient.
    let id = hub.accept(&report("A").naming(&["DE", "FI"]));
    assert_eq!(
        hub.recipients("A"),
        ["NCADEBON1 country", "NCAFIHEL1 country", "OTHDEHAM02 passed-on"]
    );
    hub.take_alert(PILOTS, &id);

    let id = hub.accept(&report("B").naming(&["ES"]).by(SPAIN, SPAIN));
    assert_eq!(hub.recipients("B"), ["PORESBCN01 passed-on"]);
    hub.take_alert(BARCELONA, &id);
    assert_eq!(hub.count_alerts(), 4);
}

#[test]
fn a_test_is_sent_abroad_only_to_those_who_ask_for_tests() {
    let hub = alerting_hub()
        .directory(|it| it.with(GERMANY, "test_alerts", true))
        .start();
    let id = hub.accept(&report("A").naming(&[HAMBURG, FINLAND, BARCELONA]).set("TestId", "T1"));
    for recipient in [HAMBURG, BARCELONA] {
        hub.take_alert(recipient, &id).assert_header(&[("TestId", "T1")]);
    }
    assert_eq!(
        hub.take_results(&id),
        ["NCAFIHEL1 ConsoleOnly", "PORDEHAM01 Delivered", "PORESBCN01 Delivered"]
    );
    let seen_by_finland = |query| column(&hub.caller(FINLAND).get(query).json()["items"], "incident_id");
    assert_eq!(seen_by_finland("/api/v1/incidents?test_id=T1"), ["A"]);
    assert_eq!(seen_by_finland("/api/v1/incidents"), super::NONE);

    // The same id is another incident without the TestId, and yet another in another state.
    hub.accept(&report("A").naming(&[RAUMA]));
    assert_eq!(hub.recipients("A"), ["PORFIRAU01 named"]);
    hub.accept(&report("A").naming(&[RAUMA]).by(GERMANY, HAMBURG));
    assert_eq!(column(&hub.api("incidents")["items"], "incident_id"), ["A", "A"]);
}
