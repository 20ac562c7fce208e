//! `POST /ssn/soap`: verdicts, Faults and headers.

use super::*;

const ADDRESSING: [&str; 2] = [
    "http://www.w3.org/2005/08/addressing",
    "http://schemas.xmlsoap.org/ws/2004/08/addressing",
];

#[test]
fn every_verdict_is_a_receipt_with_200_and_both_routes_share_their_keys() {
    let hub = Hub::builder().set("limits.ssn_bytes", 4096).start();
    for soap in [SOAP_11, SOAP_12] {
        let message = notification("Port");
        let first = soap.send(&hub, &message);
        soap.verdict(&first, None);
        assert_eq!(hub.post(&message).replayed(), first.id());
        let again = soap.send(&hub, &message);
        soap.verdict(&again, None);
        assert_eq!((again.id(), again.header("fairway-replay")), (first.id(), Some("true")));

        for (rule, refused) in [
            ("reference-reused", message.edit("DEHAM", "DEBRV")),
            ("not-a-parent", notification("Port").by(SPAIN, HAMBURG)),
            ("schema", notification("Port").set("Version", "9")),
            ("unknown-message", notification("Fish")),
            ("too-large", notification("Port").body(&" ".repeat(5000))),
        ] {
            let receipt = soap.verdict(&soap.send(&hub, &refused), Some(rule));
            assert!(receipt.header("StatusMessage").starts_with(rule));
        }
    }
}

#[test]
fn the_plain_route_keeps_its_statuses_in_both_versions() {
    let hub = Hub::start();
    for soap in [SOAP_11, SOAP_12] {
        let submit = |caller: Caller, message: Message| {
            let caller = caller
                .header("Content-Type", soap.media_type)
                .header("SOAPAction", "\"\"");
            let answer = caller.submit(soap.envelope("", &message.xml()));
            soap.envelope_of(&answer);
            answer
        };
        submit(hub.caller(GERMANY), notification("Port")).accepted();
        submit(hub.caller(SPAIN), notification("Port").by(SPAIN, HAMBURG)).refused("not-a-parent", &[]);
        submit(hub.stranger(), notification("Port")).refused("credential", &[]);
    }
    assert_eq!(hub.stranger().get("/ssn").status, 405);
}

#[test]
fn who_is_not_judged_gets_a_fault_with_the_usual_status() {
    let mut hub = Hub::builder().set("limits.rate_per_second", 1).start();
    for soap in [SOAP_11, SOAP_12] {
        let envelope = soap.envelope("", &notification("Port").xml());
        let unknown = soap.post(hub.stranger().token("guessed"), &envelope);
        soap.fault(&unknown, 401, soap.sender, &["the token is unknown"]);
        assert!(unknown.header("www-authenticate").is_some());
        let too_fast = eventually("a 429", || {
            Some(soap.post(hub.caller(GERMANY), &envelope)).filter(|answer| answer.status != 200)
        });
        soap.fault(&too_fast, 429, soap.receiver, &["rate_per_second"]);
        assert!(too_fast.header("retry-after").is_some());
    }
    hub.terminate();
    hub.serve_held();
    for soap in [SOAP_11, SOAP_12] {
        soap.fault(&soap.send(&hub, &notification("Port")), 503, soap.receiver, &["--hold"]);
    }
}

#[test]
fn an_unreadable_envelope_gets_the_fault_of_its_version_and_replays_alike() {
    let hub = Hub::start();
    let message = notification("Port").xml();
    for soap in [SOAP_11, SOAP_12] {
        let post = |body: &str| soap.post(hub.caller(GERMANY), body);
        let whole = soap.envelope("", &message);
        let blames_sender = |answer: &Answer, word| soap.fault(answer, soap.sender_status, soap.sender, &[word]);
        blames_sender(&post(""), "not-xml");
        blames_sender(&post(&format!("<!DOCTYPE a>{whole}")), "DOCTYPE");
        blames_sender(&post(&whole.replace("e:Body", "Body")), "0 Body");
        // Without a content type, the beginning of the body shows the version.
        blames_sender(&hub.caller(GERMANY).post(ROUTE, &whole[..200]), "not-xml");
        let foreign = post(&whole.replace(soap.namespace, "urn:soap:9"));
        let xml = soap.fault(&foreign, 500, "VersionMismatch", &["neither SOAP 1.1"]);
        assert_eq!(xml.has("SupportedEnvelope"), soap.namespace == SOAP_12.namespace);
        soap.verdict(&post(&soap.envelope("", "")), Some("unknown-message"));
    }
    let bare = |soap: Soap| soap.post(hub.caller(GERMANY), &message);
    SOAP_11.fault(&bare(SOAP_11), 500, "Client", &["MS2SSN_Port_Not", "/ssn"]);
    SOAP_12.fault(&bare(SOAP_12), 500, "VersionMismatch", &["/ssn"]);
    SOAP_12.verdict(&SOAP_12.send(&hub, &notification("Port")), None);

    hub.write("export.jsonl", &hub.run(&["journal", "export"]).exits(0).stdout);
    hub.write("tokens.toml", &format!("{GERMANY} = {:?}", token_of(GERMANY)));
    let online = ["--test-id", "AGAIN", "--url", hub.url(), "--tokens", "tokens.toml"];
    for flags in [&["--offline"][..], &online] {
        let replayed = hub.run(&[&["replay", "export.jsonl"], flags].concat()).exits(0);
        assert_names(&replayed.stdout, &["15 same, 0 different"]);
    }
}

#[test]
fn only_a_header_that_the_hub_must_understand_and_does_not_is_a_fault() {
    let hub = Hub::start();
    let next_role = "http://www.w3.org/2003/05/soap-envelope/role/next";
    for (soap, target, the_hub) in [
        (SOAP_11, "actor", "http://schemas.xmlsoap.org/soap/actor/next"),
        (SOAP_12, "role", next_role),
    ] {
        let post = |attributes: &str, message: Message| {
            let header = format!(r#"<t:Ticket xmlns:t="urn:a&amp;b" {attributes}/>"#);
            soap.post(hub.caller(GERMANY), &soap.envelope(&header, &message.xml()))
        };
        let meant_for = |node| format!(r#"e:mustUnderstand="true" e:{target}="{node}""#);
        for ignored in ["", r#"e:mustUnderstand="0""#, &meant_for("urn:gateway")] {
            soap.verdict(&post(ignored, notification("Port")), None);
        }
        // SOAP looks at the headers before the body, whatever is wrong with that.
        for (essential, kind) in [(r#"e:mustUnderstand="1""#, "Fish"), (&meant_for(the_hub), "Port")] {
            let answer = post(essential, notification(kind));
            let xml = soap.fault(&answer, 500, "MustUnderstand", &["Ticket"]);
            let journalled = hub.api(&format!("messages/{}", answer.id()));
            assert_fields(&journalled, json!({"outcome": "refused", "from": HAMBURG}));
            if soap.namespace == SOAP_12.namespace {
                assert_eq!(xml.attribute("NotUnderstood", "qname").unwrap(), "named:Ticket");
                assert_eq!(xml.resolve("NotUnderstood", "named").unwrap(), "urn:a&b");
            }
        }
    }
}

#[test]
fn a_message_id_is_answered_by_relates_to_in_a_receipt_and_in_a_fault() {
    let hub = Hub::start();
    for soap in [SOAP_11, SOAP_12] {
        for addressing in ADDRESSING {
            let id = format!(r#"<MessageID xmlns="{addressing}" e:mustUnderstand="1"> urn:x?a=&lt;1 </MessageID>"#);
            let unknown = format!(r#"{id}<Ticket xmlns="urn:t" e:mustUnderstand="1"/>"#);
            for (headers, kind, status) in [(&id, "Port", 200), (&id, "Fish", 200), (&unknown, "Port", 500)] {
                let answer = soap.post(hub.caller(GERMANY), &soap.envelope(headers, &notification(kind).xml()));
                let xml = soap.envelope_of(answer.has_status(status));
                assert_eq!(xml.text("RelatesTo"), "urn:x?a=<1");
                assert_eq!(xml.namespace("RelatesTo").unwrap(), addressing);
                assert_eq!(xml.text("Action").ends_with("/fault"), status == 500);
            }
        }
        assert!(!Xml(soap.send(&hub, &notification("Port")).text()).has("RelatesTo"));
    }
}
