//! SafeSeaNet receipts, and refusals by the rules of `docs/rules.md` that need no failing store.
//!
//! No test notices a rule that is missing here, so add a refusal with each new one.

use super::*;
use crate::support::calls::*;
use crate::support::connection::Connection;
use crate::support::incidents::report;
use crate::support::xml::SOAP_NAMESPACE;

fn in_soap_envelope(message: &Message) -> String {
    format!(
        r#"<e:Envelope xmlns:e="{SOAP_NAMESPACE}"><e:Body>{}</e:Body></e:Envelope>"#,
        message.xml()
    )
}

#[test]
fn receipts() {
    let hub = Hub::start();
    let mut transcript = Transcript::default();
    let message = port_notification("N-1");
    transcript.answer("accepted", &hub.post(&message));
    transcript.answer("repeated", &hub.post(&message));

    let test_message = port_notification("N-2").set("TestId", "T1");
    transcript.answer("accepted, with a TestId", &hub.post(&test_message));
    let wrong_digit = port_notification("N-3").vessel(r#"IMONumber="9074728""#);
    transcript.answer("accepted, with a warning", &hub.post(&wrong_digit));

    let legacy = port_notification("N-4").legacy();
    transcript.answer("legacy layout, accepted", &hub.post(&legacy));
    transcript.answer("legacy layout, refused", &hub.post(&legacy.posted_by(SPAIN)));

    let soap_client = hub.caller(GERMANY).header("Content-Type", "text/xml");
    let valid = in_soap_envelope(&port_notification("N-5"));
    transcript.answer("SOAP, accepted", &soap_client.submit(valid));
    let invalid = in_soap_envelope(&port_notification("N-6").set("Version", "9"));
    transcript.answer("SOAP, refused", &soap_client.submit(invalid));
    transcript.assert_matches("ssn_receipts");
}

#[test]
fn refusals_of_the_body() {
    let hub = Hub::builder()
        .set("limits.ssn_bytes", 4096)
        .set("limits.body_timeout", "1s")
        .start();
    let mut transcript = Transcript::default();
    let germany = hub.caller(GERMANY);
    let xml = port_notification("N-1").xml();
    transcript.refusal("credential", &hub.stranger().submit(xml.clone()));
    transcript.refusal("credential", &hub.caller("nobody").submit(xml.clone()));
    transcript.refusal("too-large", &germany.submit(format!("{xml}{}", " ".repeat(4096))));
    let stalled = Connection::open(&hub, "Content-Length: 500").send(b"<MS2SSN_Port_Not>");
    transcript.refusal("body-timeout", &stalled.receipt());
    transcript.refusal("not-xml", &germany.submit(swap(&xml, "</Body>", "</Bodi>")));
    transcript.refusal("unknown-message", &germany.submit(xml.replace("_Port_", "_Waste_")));
    transcript.refusal("schema", &germany.submit(swap(&xml, IMO, "12345")));
    transcript.assert_matches("ssn_refusals_of_the_body");
}

#[test]
fn refusals_by_the_directory() {
    let hub = Hub::builder()
        .directory(|directory| {
            directory
                .with(RAUMA, "active", false)
                .with(BREMERHAVEN, "permissions", ["request:*"])
                .with(BARCELONA, "test_only", true)
        })
        .start();
    let mut transcript = Transcript::default();
    let notify = |sender, from| port_notification("N-1").by(sender, from);
    for (rule, message) in [
        ("sender-mismatch", notify(GERMANY, HAMBURG).posted_by(SPAIN)),
        ("sender-inactive", notify(RAUMA, RAUMA)),
        ("originator-unknown", notify(GERMANY, "PORDEHAM09")),
        ("originator-inactive", notify(FINLAND, RAUMA)),
        ("not-a-parent", notify(SPAIN, HAMBURG)),
        ("may-not-dispatch", notify(HAMBURG, PILOTS)),
        ("no-permission", notify(GERMANY, BREMERHAVEN)),
        ("no-permission", notify(SPAIN, BARCELONA)),
        ("no-requester-url", port_request("Q-1")),
    ] {
        transcript.refusal(rule, &hub.post(&message));
    }
    transcript.assert_matches("ssn_refusals_by_the_directory");
}

#[test]
fn refusals_of_a_certification() {
    let hub = Hub::start();
    let run = hub.certification(GERMANY, GERMANY, "?test_id=RUN1");
    let mut transcript = Transcript::default();
    let live = port_notification("N-1");
    transcript.refusal("outside-certification", &run.caller.submit(live.xml()));
    let abroad = report("A").by(GERMANY, HAMBURG).naming(&["FI"]).set("MSRefId", "N-2");
    transcript.refusal("outside-certification", &run.post(abroad));
    transcript.assert_matches("ssn_refusals_of_a_certification");
}

#[test]
fn refusals_by_earlier_messages() {
    let hub = with_mailboxes().start();
    let mut transcript = Transcript::default();
    hub.post(&port_notification("N-1")).accepted();
    let other_content = port_notification("N-1").edit("DEHAM", "DEBRV");
    transcript.refusal("reference-reused", &hub.post(&other_content));

    let stray = port_response("R-1", "0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10");
    transcript.refusal("unknown-request", &hub.post(&stray));

    let dialogue = hub.post(&port_request("Q-1")).accepted();
    let from_another_port = port_response("R-2", &dialogue).by(GERMANY, BREMERHAVEN);
    transcript.refusal("not-the-provider", &hub.post(&from_another_port));
    hub.post(&port_response("R-3", &dialogue)).accepted();
    transcript.refusal("already-answered", &hub.post(&port_response("R-4", &dialogue)));

    let expired = hub.post(&port_request("Q-2").set("TimeoutValue", "1")).accepted();
    hub.delivery(&expired, "Res", in_state("pending"));
    transcript.refusal("too-late", &hub.post(&port_response("R-5", &expired)));
    transcript.assert_matches("ssn_refusals_by_earlier_messages");
}

#[test]
fn port_calls() {
    let hub = pulling_hub().start();
    let mut transcript = Transcript::default();
    let update = || port_plus("DEHAM-17").set("MSRefId", "N-2");
    let arrival = update().set("MSRefId", "N-1").ata(2).hazmat(HAZMAT_ON_ARRIVAL, "Paint");
    transcript.answer("accepted, with a warning", &hub.post(&arrival));
    for (rule, message) in [
        ("schema", update().eta(1).edit("ETAToPortOfCall", "ETAToPortofCall")),
        ("call-times", update().eta(2).etd(1)),
        ("call-other-ship", update().vessel(r#"IMONumber="9176187""#)),
        ("call-arrived", update().port(CANCELLED)),
        (
            "unknown-notification",
            withdrawal("0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10").set("MSRefId", "W-1"),
        ),
        (
            "unknown-recipient",
            report("A").naming(&["NCAFIHEL2"]).set("MSRefId", "A-1"),
        ),
    ] {
        transcript.refusal(rule, &hub.post(&message));
    }

    let in_port = port_question("CurrentShipCallsAtEUPort", "DEHAM");
    let departed = port_question("CompletedShipCallsAtEUPort", "DEHAM");
    let details = ship_question("GetActiveHazmatForSelectedShip", r#"IMONumber="9074729""#).with_details("Hazmat");
    for (title, question) in [("a call", in_port), ("no call", departed), ("no details", details)] {
        hub.accept(&question.set("MSRefId", title));
        transcript.answer(title, &hub.caller(SPAIN).take());
    }
    transcript.assert_matches("ssn_port_calls");
}

#[test]
fn refusals_that_ask_for_a_retry() {
    let mut transcript = Transcript::default();
    let message = port_notification("N-1");

    let limited = Hub::builder().set("limits.rate_per_second", 1).start();
    transcript.refusal("rate-limit", &until_rate_limited(|| limited.post(&message)));

    let mut hub = Hub::builder().set("limits.in_flight", 100_000).start();
    let upload = Connection::open(&hub, "Content-Length: 70000").send(&[b' '; 60_000]);
    hub.await_metric("in_flight_bytes", 60_000);
    let large = format!("{}{}", message.xml(), " ".repeat(50_000));
    transcript.refusal("busy", &hub.caller(GERMANY).submit(large));
    drop(upload);

    hub.kill();
    hub.serve_held();
    transcript.refusal("on-hold", &hub.post(&message));
    transcript.assert_matches("ssn_refusals_that_ask_for_a_retry");
}
