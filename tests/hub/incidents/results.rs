//! The acknowledgement message that tells a reporter who has its report.

use super::accept_with_warning;
use crate::support::incidents::*;
use crate::support::*;

#[test]
fn the_reporter_learns_each_result_once_also_across_a_crash() {
    let taking = Mock::start(&[]);
    let rejecting = Mock::start(&["--status", "400"]);
    let mut hub = Hub::builder()
        .set("ssn.alert_deadline", "3s")
        .directory(|it| it.with(COAST, "alert_url", "pull").with(RAUMA, "alert_url", "pull"))
        .directory(|it| it.with(HAMBURG, "alert_url", taking.url("/")))
        .directory(|it| it.with(BREMERHAVEN, "alert_url", rejecting.url("/")))
        .directory(|it| it.with(BARCELONA, "active", false))
        .start();
    let message = report("A").naming(&[GERMANY, HAMBURG, BREMERHAVEN, RAUMA, BARCELONA]);
    let id = accept_with_warning(&hub, &message, &["switched off", BARCELONA]);
    eventually("two deliveries to end", || {
        let incident = hub.incident("A");
        let recipients = incident["recipients"].as_array().unwrap();
        let states: Vec<_> = recipients.iter().map(|it| it["delivery"].as_str()).collect();
        (states == [None, Some("delivered"), Some("dead"), Some("pending"), None]).then_some(())
    });
    hub.crash_and_restart();

    let ack = Xml(hub.caller(COAST).take().text());
    ack.assert_valid();
    ack.assert_header(&[("MSRefId", message.reference()), ("SSNRefId", &id), ("To", COAST)]);
    assert_eq!(
        ack.results(),
        [
            "NCADEBON1 ConsoleOnly",
            "PORDEBRV01 Failed",
            "PORDEHAM01 Delivered",
            "PORESBCN01 Failed",
            "PORFIRAU01 Pending"
        ]
    );
    assert_eq!(ack.attribute("Recipient", "Contact").unwrap(), GERMAN_CONTACT);

    // The delivery that ends after the deadline brings no second message.
    hub.take_alert(RAUMA, &id);
    let is_idle = || (hub.number("SELECT count(*) FROM reminders") == 0).then_some(());
    eventually("the last reminder", is_idle);
    assert_eq!(hub.journal("message=SSN2MS_Alert_Ack").len(), 1);
    assert_eq!(taking.received().len(), 1);
    hub.assert_sound();
}

#[test]
fn an_update_waits_for_the_retries_of_the_report_before_it() {
    let flaky = Mock::start(&["--fail-first", "2"]);
    let hub = alerting_hub()
        .directory(|it| it.with(FINLAND, "alert_url", flaky.url("/")))
        .start();
    let first = hub.accept(&report("A").naming(&["FI"]));
    let update = hub.accept(&report("A").sent(11).edit("<Distribution></Distribution>", ""));
    let attempts = flaky.wait_for(4);
    let reports: Vec<_> = attempts.iter().map(|it| it.xml.header("SSNRefId")).collect();
    assert_eq!(reports, [&*first, &*first, &*first, &*update]);
    assert_eq!(
        attempts[0].headers["idempotency-key"],
        attempts[2].headers["idempotency-key"]
    );
}
