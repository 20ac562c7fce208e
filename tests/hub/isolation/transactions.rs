//! Large work is parsed and signed outside write transactions, and committed in steps.

use super::*;
use crate::support::ecms::*;
use crate::support::iso::{Business, file, mobilisation, mobilisation_of};
use crate::support::signing::{BANK, NSP};

const WRITES: &str = r#"transactions_total{kind="write"}"#;

fn pulling(directory: Directory) -> Directory {
    directory
        .with(GERMANY, "provider_url", "pull")
        .with(SPAIN, "requester_url", "pull")
}

#[test]
fn a_large_notification_is_parsed_outside_the_transaction_of_each_request() {
    let hub = Hub::builder().directory(pulling).start();
    hub.post(&notification("Hazmat")).accepted();
    hub.post(&request("Hazmat")).accepted();
    assert_eq!(hub.count("preparations_total"), 0);

    let contact = r#"<ContactDetails Name="Harbour office" Phone="+49400000000"/></Notification>"#;
    hub.post(&large_notification("Port", MIB).edit("</Notification>", contact))
        .accepted();
    at_once(8, |_| hub.post(&request("Port")).accepted());
    assert_eq!(hub.count("preparations_total"), 8);
    assert_names(&hub.caller(SPAIN).take().text(), &["Harbour office"]);
    assert_eq!(
        hub.caller(SPAIN).post("/api/v1/check", request("Port").xml()).json()["outcome"],
        "accepted"
    );
}

#[test]
fn a_large_notification_stands_in_after_a_deadline_a_discard_or_a_dead_question() {
    let mut hub = Hub::builder().directory(pulling).start();
    hub.post(&large_notification("Hazmat", MIB)).accepted();
    let assert_stands_in =
        |hub: &Hub| assert_names(&hub.caller(SPAIN).take().text(), &["NotAvailable", "IMOHazardClass"]);
    hub.post(&request("Hazmat").set("TimeoutValue", "1")).accepted();
    assert_stands_in(&hub);

    let question = hub.delivery(&hub.post(&request("Hazmat")).accepted(), "Req", in_state("pending"));
    hub.caller(OPERATOR)
        .post(
            &format!("/api/v1/deliveries/{}/discard", question["id"].as_str().unwrap()),
            "",
        )
        .has_status(204);
    assert_stands_in(&hub);

    let rejecting = Mock::start(&["--status", "400"]);
    hub.change(|directory| directory.with(GERMANY, "provider_url", rejecting.url("/")));
    hub.post(&request("Hazmat")).accepted();
    assert_stands_in(&hub);
    assert_eq!(hub.count("preparations_total"), 6);
}

#[test]
fn a_file_commits_in_steps_and_its_refusals_are_signed_between_them() {
    let hub = ecms().start();
    let messages: Vec<Business> = (0..200).map(|_| mobilisation()).collect();
    let before = hub.count(WRITES);
    assert_eq!(hub.judge(&messages), ["accepted"; 200]);
    assert!(hub.count(WRITES) - before >= 4);
    assert_eq!(hub.count("preparations_total"), 0);

    let other_document = |first: &Business| mobilisation_of(IBAN_A).with(|it| it.reference = first.reference.clone());
    let reused: Vec<Business> = messages.iter().map(other_document).collect();
    assert_eq!(hub.judge(&reused), ["reference-reused"; 200]);
    assert_eq!(hub.count("preparations_total"), 4);
    assert_eq!(hub.number("SELECT count(*) FROM deliveries"), 400);
}

#[test]
fn a_reference_that_an_earlier_step_of_the_file_took_is_found_by_a_post_and_by_a_check() {
    let hub = ecms().start();
    let mut messages: Vec<Business> = (0..70).map(|_| mobilisation()).collect();
    let first = messages[0].clone();
    messages.extend([
        mobilisation_of(IBAN_A).with(|it| it.reference = first.reference.clone()),
        first,
    ]);
    let xml = BANK.sign(&file(messages.iter().map(Business::xml)));
    assert_eq!(
        hub.caller(PROVIDER).post("/api/v1/check", xml.clone()).json()["rule"],
        "reference-reused"
    );
    assert_eq!(
        hub.instruct(&xml).results()[69..],
        ["accepted", "reference-reused", "accepted"]
    );
    assert_eq!(hub.journal("outcome=accepted").len(), 70);
}

#[test]
fn an_envelope_that_was_cut_off_between_steps_keeps_its_id_and_can_be_sent_again() {
    let hub = ecms().start();
    let enveloped = |count| {
        let xml = BANK.sign(&file((0..count).map(|_| mobilisation().xml())));
        NSP.envelope(&xml, PROVIDER, &["--message-id", "same"])
    };
    let envelope = enveloped(70);
    let ids = hub.hand_over(&envelope).xml().each("Result", "Id");
    // Simulates a crash before the file's last commit, which is the one that stores the envelope's answer.
    hub.sql("DELETE FROM idempotency_records WHERE answer IS NOT NULL");
    hub.hand_over(&enveloped(1)).nacked(409, "envelope-id-reused", &[]);
    for _ in 0..2 {
        assert_eq!(hub.hand_over(&envelope).xml().each("Result", "Id"), ids);
    }
    assert_eq!(hub.number("SELECT count(*) FROM deliveries"), 70);
}

#[test]
fn resending_all_goes_in_steps() {
    let hub = Hub::builder()
        .directory(|directory| directory.with(GERMANY, "requester_url", "pull"))
        .start();
    at_once(6, |_| (0..100).for_each(|_| request_unknown_ship(&hub, GERMANY)));
    hub.sql("UPDATE deliveries SET state = 'dead', due_at = NULL");
    let before = hub.count(WRITES);
    let answer = hub
        .caller(GERMANY)
        .post(&format!("/api/v1/deliveries/resend?recipient={GERMANY}"), "");
    assert_names(&answer.has_status(202).text(), &[r#""resent":600"#]);
    assert!(hub.count(WRITES) - before >= 3);
    assert_eq!(
        hub.number("SELECT count(*) FROM deliveries WHERE state = 'pending'"),
        600
    );
}

#[test]
fn a_discarded_instruction_holds_back_the_next_until_its_attempt_has_ended() {
    let application = Mock::unchecked(&["--hang"]);
    let hub = ecms().set("ecms.application_url", application.url("/in")).start();
    hub.judge(&[mobilisation(), mobilisation()]);
    let key = application.wait_for(1)[0].headers["idempotency-key"]
        .as_str()
        .unwrap()
        .to_owned();
    hub.caller(OPERATOR)
        .post(&format!("/api/v1/deliveries/{key}/discard"), "")
        .has_status(204);
    let deliveries = hub.api("deliveries");
    assert_fields(&deliveries["items"][0], json!({"state": "pending", "due_at": null}));
    assert_fields(&deliveries["items"][1], json!({"state": "expired", "due_at": null}));
    drop(application);
    eventually("an attempt at the next", || {
        attempted(1)(&hub.api("deliveries")["items"][0]).then_some(())
    });
}
