//! From the application to the subscribers.

use super::*;

/// Party A's BIC stands under two NCBs, so it must be written with its parent's.
const FULL_NAME: &str = "NCBADEFFXXX/PTYADEFFXXX";

fn receiver(encoded: &str) -> String {
    assert!(!encoded.contains(' '), "{encoded}");
    percent_encoding::percent_decode_str(encoded)
        .decode_utf8()
        .unwrap()
        .into_owned()
}

#[test]
fn the_hub_signs_and_delivers_to_each_subscribed_address() {
    let provider = Mock::unchecked(&[]);
    let hub = ecms()
        .directory(|directory| {
            let directory = directory.set("address", PROVIDER, "url", provider.url("/in"));
            directory
                .subscribe(PARTY_A, &["sese.024"], PROVIDER)
                .subscribe(PARTY_B, &["sese.024"], OUTSIDER)
        })
        .start();
    let id = hub.outbound(FULL_NAME, "A%26B", &status_advice("TX-7")).acked();
    let pulled = hub.caller(BACK_OFFICE).take();
    let pushed = provider.wait_for(1).remove(0);
    assert_eq!(receiver(pulled.header("fairway-receiver").unwrap()), BACK_OFFICE);
    assert_eq!(receiver(pushed.headers["fairway-receiver"].as_str().unwrap()), PROVIDER);
    let certificate = hub.stranger().get("/ecms/certificate").has_status(200).text();
    for xml in [pulled.xml(), pushed.xml] {
        assert_eq!(xml.root(), "BizData");
        assert_eq!(
            ["BizMsgIdr", "MsgDefIdr", "AcctOwnrTxId"].map(|name| xml.text(name)),
            ["A&B", "sese.024.001.12", "TX-7"]
        );
        assert_names(&xml.text("Fr"), &[HUB_BIC]);
        assert_names(&xml.text("To"), &[PARTY_A]);
        assert_names(&verify(&xml.0, &certificate, &[]).exits(0).stdout, &[HUB_DN]);
    }
    assert!(!certificate.contains("PRIVATE"));
    hub.caller(OUTSIDER).assert_no_mail();
    assert_fields(
        &hub.api(&format!("messages/{id}")),
        json!({"direction": "in", "reference": "A&B"}),
    );
    assert_eq!(hub.journal("outcome=sent").len(), 2);
    assert_eq!(
        column(
            &hub.caller(BACK_OFFICE).get("/api/v1/messages").json()["items"],
            "direction"
        ),
        ["out"]
    );
}

#[test]
fn a_repeat_is_harmless_and_a_fault_is_named() {
    let hub = ecms().start();
    let advice = status_advice("TX-1");
    let id = hub.outbound(FULL_NAME, "R", &advice).acked();
    assert_eq!(hub.outbound(FULL_NAME, "R", &advice).acked_again(), id);
    for (party, reference, body, status, rule) in [
        (FULL_NAME, "R", status_advice("TX-2"), 409, "reference-reused"),
        ("NONEDEFFXXX", "S", advice.clone(), 422, "unknown-party"),
        (PARTY_A, "S", advice.clone(), 422, "unknown-party"),
        (PARTY_B, "S", advice.clone(), 422, "no-subscription"),
        (FULL_NAME, "S", document("semt.002.001.11", ""), 422, "no-subscription"),
        (FULL_NAME, "", advice.clone(), 400, "malformed"),
        (FULL_NAME, "a%00b", advice.clone(), 400, "malformed"),
        (FULL_NAME, &"r".repeat(36), advice.clone(), 400, "malformed"),
        (FULL_NAME, "S", mobilisation().xml(), 400, "malformed"),
        (FULL_NAME, "S", "<Document".into(), 400, "not-xml"),
    ] {
        hub.outbound(party, reference, &body).nacked(status, rule, &[]);
    }
    for caller in [hub.stranger(), hub.caller(PROVIDER), hub.caller(OPERATOR)] {
        caller
            .post(
                &format!("/ecms/outbound?party={FULL_NAME}&reference=S"),
                advice.as_str(),
            )
            .nacked(401, "credential", &[]);
    }
    hub.caller(BACK_OFFICE).take();
    hub.caller(BACK_OFFICE).assert_no_mail();
}

#[test]
fn the_mock_application_answers_an_instruction_with_its_status() {
    let hub = ecms().start();
    let application = Mock::unchecked(&["--application", "--url", hub.url(), "--token", &token_of(APPLICATION)]);
    hub.instruct(&mobilisation().signed()).acked();
    let to_mock = Caller {
        base: application.url(""),
        ..hub.stranger()
    };
    assert!(to_mock.post("/", hub.caller(APPLICATION).take().body).status < 300);
    let advice = hub.caller(BACK_OFFICE).take().xml();
    assert_names(&advice.text("MsgDefIdr"), &["sese.024"]);
    assert_eq!(advice.text("AcctOwnrTxId"), "TX-1");
}
