//! The checks that are particular to `/nsp/ecms` or to `/ecms`, and what the application learns from each route.

use super::*;

#[test]
fn the_application_gets_the_signed_message_and_what_the_gateway_learned() {
    let hub = ecms().start();
    for (ingress, nsp) in [(Ingress::BuiltIn, "built-in"), (Ingress::Outside, "NSP-C")] {
        for (message, channel) in [(mobilisation(), "MSG"), (mobilisation().large(), "FILE")] {
            let xml = swap(&message.signed(), "<TxId>", "<!-- not signed --><TxId>");
            let ack = hub.through(ingress, &xml);
            let instruction = hub.caller(APPLICATION).take().xml();
            for (name, value) in [
                ("Id", ack.acked().as_str()),
                ("ReceivedAt", &ack.xml().attribute("Ack", "ReceivedAt").unwrap()),
                ("TechnicalSender", PROVIDER),
                ("BusinessSender", BANK_DN),
                ("Channel", channel),
                ("Nsp", nsp),
                ("User", MANAGER),
                ("Party", PARTY_A),
                ("Parent", NCB),
            ] {
                assert_eq!(instruction.each("Instruction", name), [value], "{name}");
            }
            assert!(!instruction.0.contains("not signed"));
            assert_signed_by(&instruction.0, BANK_DN);

            let path = format!("/api/v1/messages/{}", ack.id());
            let expected = json!({
                "family": "ecms", "direction": "in", "message": "sese.023.001.11", "sender": PROVIDER,
                "from": PARTY_A, "reference": message.reference, "outcome": "accepted", "rule": null,
            });
            assert_fields(&hub.caller(PROVIDER).get(&path).json(), expected);
            for other in [BACK_OFFICE, SPAIN] {
                hub.caller(other).get(&path).problem(404);
            }
        }
    }
}

#[test]
fn the_built_in_door_is_for_the_closed_user_group() {
    let hub = ecms().start();
    let xml = mobilisation().signed();
    for caller in [
        hub.stranger(),
        hub.caller("nobody"),
        hub.caller(SPAIN),
        hub.caller(OPERATOR),
        hub.caller(APPLICATION),
    ] {
        caller.post("/nsp/ecms", xml.as_str()).nacked(401, "credential", &[]);
    }
    hub.caller(OUTSIDER)
        .post("/nsp/ecms", "not even XML")
        .nacked(403, "closed-user-group", &[]);
    hub.caller(PROVIDER)
        .submit(notification("Port").xml())
        .refused("credential", &[]);
    hub.caller(OUTSIDER).assert_no_mail();
    hub.caller(APPLICATION).assert_no_mail();
}

#[test]
fn both_doors_refuse_what_is_too_large_or_no_xml() {
    let hub = ecms().set("limits.ecms_bytes", 20_000).start();
    for (caller, path) in [(hub.caller(PROVIDER), "/nsp/ecms"), (hub.stranger(), "/ecms")] {
        caller
            .post(path, mobilisation().large().xml())
            .nacked(413, "too-large", &[]);
        for body in ["", "<a><b></a>", "<!DOCTYPE a []><a/>", &nest(&["a"; 70].join("/"), "")] {
            caller.post(path, body).nacked(400, "not-xml", &[]);
        }
    }
    hub.caller(PROVIDER).assert_no_mail();
}

#[test]
fn the_outside_door_checks_the_envelope() {
    let hub = ecms().start();
    let xml = mobilisation().signed();
    let with = |flags: &[&str]| NSP.envelope(&xml, PROVIDER, flags);
    let by = |signer: &Signer| signer.envelope(&xml, PROVIDER, &["--destination", "RTGS"]);
    let good = with(&["--message-id", "ID-1"]);
    let without = |name| swap(&good, piece(&good, name), "");
    let on_msg = |xml: &str| NSP.envelope(xml, PROVIDER, &["--channel", "MSG"]);
    for (envelope, status, rule, word) in [
        (xml.clone(), 400, "envelope", "Request"),
        (without("dep:MessageId"), 400, "envelope", "MessageId"),
        (
            swap(&good, ">ID-1<", &format!(">{}<", "i".repeat(101))),
            400,
            "envelope",
            "MessageId",
        ),
        (without("dep:TechnicalSender"), 400, "envelope", "TechnicalSender"),
        (without("dep:Payload"), 400, "envelope", "Payload"),
        (
            format!("{}</dep:Request>", &good[..good.rfind("<ds:Signature ").unwrap()]),
            401,
            "nsp-signature",
            "",
        ),
        (swap(&good, "Provider B", "Provider X"), 401, "nsp-signature", ""),
        (swap(&good, "TX-1", "TX-2"), 401, "nsp-signature", ""),
        (
            by(&Issuer::root("Root").issue("RST", "NSP C")),
            401,
            "nsp-signature",
            "",
        ),
        (
            by(&ROOT.issue_between("RST", "NSP C", 2020, 2021)),
            401,
            "nsp-signature",
            "expired",
        ),
        (by(&BANK), 403, "nsp-not-accredited", BANK_DN),
        (by(&NSP), 400, "wrong-destination", "RTGS"),
        (with(&["--channel", "FAX"]), 400, "wrong-channel", "FAX"),
        (on_msg(&mobilisation().large().signed()), 400, "wrong-channel", "MSG"),
        (on_msg(&file([xml.clone()])), 400, "wrong-channel", "MSG"),
    ] {
        let id = hub.hand_over(&envelope).nacked(status, rule, &[word]);
        let journalled = hub.caller(OPERATOR).get(&format!("/api/v1/messages/{id}")).status == 200;
        assert_eq!(journalled, rule.starts_with("wrong-"), "{rule}");
    }
    hub.caller(APPLICATION).assert_no_mail();
    hub.caller(PROVIDER).assert_no_mail();
    hub.hand_over(&good).acked();
}

#[test]
fn the_same_envelope_gets_its_first_answer_and_its_id_serves_no_other() {
    let mut hub = ecms().start();
    let envelope = |message: Business, id| NSP.envelope(&message.signed(), PROVIDER, &["--message-id", id]);
    let good = envelope(mobilisation(), "1");
    let bad = envelope(mobilisation().user("Late"), "2");
    let first = [hub.hand_over(&good), hub.hand_over(&bad)];
    first[0].acked();
    first[1].rejected("INTF002", &[]);
    hub.change(|directory| directory.a2a_user("Late", PARTY_A, &["a2a-marketable-assets"]));
    let items = hub.journal("");
    for (envelope, first) in [good, bad].iter().zip(first) {
        let again = hub.hand_over(envelope);
        assert_eq!(
            (again.status, again.id(), again.text()),
            (first.status, first.id(), first.text())
        );
        assert_eq!(again.header("fairway-replay"), Some("true"));
    }
    assert_eq!(hub.journal(""), items);
    for id in ["1", "2"] {
        hub.hand_over(&envelope(mobilisation(), id))
            .nacked(409, "envelope-id-reused", &[]);
    }
    for recipient in [APPLICATION, PROVIDER] {
        hub.caller(recipient).take();
        hub.caller(recipient).assert_no_mail();
    }
}

#[test]
fn nsp_trust_is_for_envelopes_alone() {
    let root = Issuer::root("NSP root");
    let hub = ecms()
        .file("nsp.pem", &root.pem())
        .set("ecms.nsp_trust", ["nsp.pem"])
        .start();
    let xml = mobilisation().signed();
    hub.through(Ingress::Outside, &xml).nacked(401, "nsp-signature", &[]);
    hub.hand_over(&root.issue("RST", "NSP C").envelope(&xml, OUTSIDER, &[]))
        .acked();
    hub.instruct(&root.issue("XYZ", "Party A").sign(&xml))
        .rejected("signature", &[]);
}

#[test]
fn an_admi_007_for_an_unknown_address_is_dead_until_it_is_resent() {
    let mut hub = ecms().start();
    let newcomer = "CN=New,O=Provider N";
    let answer = hub.hand_over(&NSP.envelope(&mobilisation_of(ACCOUNT_B).signed(), newcomer, &[]));
    let dead = eventually("a dead delivery", || {
        column(&hub.api("deliveries?state=dead")["items"], "id").pop()
    });
    hub.change(|directory| {
        directory.add(
            "address",
            json!({"dn": "cn=new, o=provider n", "credentials": [credential_of(newcomer)]}),
        )
    });
    hub.caller(OPERATOR)
        .post(&format!("/api/v1/deliveries/{dead}/resend"), "")
        .has_status(202);
    assert_eq!(hub.caller(newcomer).take().text(), answer.text());
}

#[test]
fn without_its_table_the_family_is_off() {
    let hub = Hub::start();
    for path in ["/nsp/ecms", "/ecms", "/ecms/outbound"] {
        hub.caller(OPERATOR).post(path, "<a/>").has_status(404);
    }
    hub.stranger().get("/ecms/certificate").has_status(404);
}
