//! The ECMS `Ack`, and the `Nack`s and admi.007s by which the rules of `docs/ecms.md` refuse.
//!
//! No test notices a rule that is missing here, so add a refusal with each new one.

use super::*;
use crate::support::ecms::*;
use crate::support::iso::*;
use crate::support::signing::*;

/// Gives a message a fixed `BizMsgIdr`. The usual one depends on which tests ran before.
fn with_reference(reference: &str, message: Business) -> Business {
    message.with(|message| message.reference = reference.into())
}

fn instruction(reference: &str) -> Business {
    with_reference(reference, mobilisation())
}

#[test]
fn acks() {
    let hub = ecms().start();
    let mut transcript = Transcript::default();
    let xml = instruction("I-1").signed();
    transcript.answer("accepted", &hub.instruct(&xml));
    transcript.answer("repeated, in an envelope", &hub.through(Ingress::Outside, &xml));

    let payloads = [
        instruction("I-2").signed(),
        xml,
        instruction("I-3").user("Nobody").signed(),
        "<Nothing/>".into(),
    ];
    transcript.answer(
        "a file with a new, a repeated, a refused and an unreadable message",
        &hub.instruct(&file(payloads)),
    );
    transcript.assert_matches("ecms_acks");
}

#[test]
fn nacks() {
    let hub = ecms().set("limits.ecms_bytes", 20_000).start();
    let mut transcript = Transcript::default();
    let xml = instruction("I-1").signed();
    transcript.refusal("credential", &hub.stranger().post("/nsp/ecms", xml.as_str()));
    transcript.refusal(
        "closed-user-group",
        &hub.caller(OUTSIDER).post("/nsp/ecms", xml.as_str()),
    );
    transcript.refusal("too-large", &hub.instruct(&instruction("I-1").large().xml()));
    transcript.refusal("not-xml", &hub.instruct("<a><b></a>"));

    let first = NSP.envelope(&xml, PROVIDER, &["--message-id", "E-1"]);
    hub.hand_over(&first).acked();
    for (rule, envelope) in [
        ("envelope", xml.clone()),
        ("nsp-signature", swap(&first, "TX-1", "TX-2")),
        ("nsp-not-accredited", BANK.envelope(&xml, PROVIDER, &[])),
        (
            "wrong-destination",
            NSP.envelope(&xml, PROVIDER, &["--destination", "RTGS"]),
        ),
        ("wrong-channel", NSP.envelope(&xml, PROVIDER, &["--channel", "FAX"])),
        (
            "envelope-id-reused",
            NSP.envelope(&instruction("I-2").signed(), PROVIDER, &["--message-id", "E-1"]),
        ),
    ] {
        transcript.refusal(rule, &hub.hand_over(&envelope));
    }

    let limited = ecms().set("limits.rate_per_second", 1).start();
    transcript.refusal("rate-limit", &until_rate_limited(|| limited.instruct(&xml)));
    transcript.assert_matches("ecms_nacks");
}

#[test]
fn admi_007() {
    let hub = ecms().set("ecms.max_age", "2d").start();
    let mut transcript = Transcript::default();
    hub.instruct(&instruction("I-1").signed()).acked();

    let old = instruction("I-2").with(|message| message.created = hours_from_now(-49));
    let corporate_action = business("seev.033.001.12", &nest("AcctDtls/SfkpgAcct", ACCOUNT_A));
    for (rule, xml) in [
        ("malformed", wrapped(&mobilisation().document)),
        ("signature", instruction("I-2").xml()),
        ("signature", swap(&instruction("I-2").signed(), "TX-1", "TX-2")),
        ("stale", old.signed()),
        ("INTF007", instruction("I-2").party("NONEDEFFXXX", NCB).signed()),
        ("INTF002", instruction("I-2").user("Nobody").signed()),
        ("AARR001", with_reference("I-2", corporate_action).signed()),
        ("AARR002", with_reference("I-2", mobilisation_of(ACCOUNT_B)).signed()),
        (
            "reference-reused",
            with_reference("I-1", mobilisation_of(IBAN_A)).signed(),
        ),
    ] {
        transcript.refusal(rule, &hub.instruct(&xml));
    }

    let any_content = r#"<xs:any processContents="skip" maxOccurs="6"/>"#;
    let other_content = r#"<xs:element name="SctiesSttlmTxInstr"/>"#;
    let validating = ecms()
        .file(
            "xsd/head.001.001.01.xsd",
            &schema("head.001.001.01", "AppHdr", any_content),
        )
        .file(
            "xsd/sese.023.001.11.xsd",
            &schema("sese.023.001.11", "Document", other_content),
        )
        .set("ecms.schemas", "xsd")
        .start();
    transcript.refusal("schema", &validating.instruct(&instruction("I-2").signed()));
    transcript.assert_matches("ecms_admi_007");
}

#[test]
fn answers_to_the_application() {
    let hub = ecms().start();
    let mut transcript = Transcript::default();
    let party = format!("{NCB}/{PARTY_A}");
    let advice = document("sese.024.001.12", "<TxId>TX-1</TxId>");
    transcript.answer("accepted", &hub.outbound(&party, "O-1", &advice));
    transcript.answer("repeated", &hub.outbound(&party, "O-1", &advice));

    let path = format!("/ecms/outbound?party={party}&reference=O-2");
    transcript.refusal("credential", &hub.caller(PROVIDER).post(&path, advice.as_str()));
    transcript.refusal("malformed", &hub.outbound(&party, "O-2", &wrapped(&advice)));
    transcript.refusal("unknown-party", &hub.outbound("NONEDEFFXXX", "O-2", &advice));
    transcript.refusal("no-subscription", &hub.outbound(PARTY_B, "O-2", &advice));
    transcript.refusal(
        "reference-reused",
        &hub.outbound(&party, "O-1", &swap(&advice, "TX-1", "TX-2")),
    );
    transcript.assert_matches("ecms_answers_to_the_application");
}
