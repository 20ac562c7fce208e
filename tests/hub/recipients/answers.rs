//! A 2xx counts only if its body does not say otherwise, and the recipient's words are kept.

use flate2::write::GzEncoder;

use super::*;
use crate::console::people::staffed;
use crate::support::ecms::ecms;
use crate::support::iso::mobilisation;

const SOAP_11: &str = "http://schemas.xmlsoap.org/soap/envelope/";
const SOAP_12: &str = "http://www.w3.org/2003/05/soap-envelope";
const WORDS: &str = "Kajplats okänd";

/// The state in which a delivery ends, and after how many attempts, with one retry.
type Fate = (&'static str, u32);
const DELIVERED: Fate = ("delivered", 1);
const DEAD_AT_ONCE: Fate = ("dead", 1);
const RETRIED: Fate = ("dead", 2);

fn envelope(namespace: &str, content: &str) -> String {
    format!(r#"<e:Envelope xmlns:e="{namespace}"><e:Header/><e:Body>{content}</e:Body></e:Envelope>"#)
}

fn fault_11(code: &str) -> String {
    let fault = format!("<e:Fault><faultcode>{code}</faultcode><faultstring>{WORDS}</faultstring></e:Fault>");
    envelope(SOAP_11, &fault)
}

fn fault_12(code: &str) -> String {
    let reason = format!(r#"<e:Reason><e:Text xml:lang="sv">{WORDS}</e:Text></e:Reason>"#);
    let fault = format!("<e:Fault><e:Code><e:Value>{code}</e:Value></e:Code>{reason}</e:Fault>");
    envelope(SOAP_12, &fault)
}

fn receipt(status: &str) -> String {
    let header = format!(r#"<Header Sender="{SPAIN}" To="SSN" StatusCode="{status}" StatusMessage="{WORDS}"/>"#);
    format!(r#"<SSN_Receipt xmlns="urn:eu.emsa.ssn">{header}</SSN_Receipt>"#)
}

fn gzip(plain: &[u8]) -> Vec<u8> {
    let mut packed = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(plain).unwrap();
    packed.finish().unwrap()
}

fn latin_1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

fn hub_that_writes_to(recipient: &Recipient) -> Hub {
    let builder = Hub::builder().set("delivery.retry", ["10ms"]);
    builder
        .directory(|it| it.with(SPAIN, "requester_url", recipient.url("/")))
        .start()
}

#[track_caller]
fn assert_fate(delivery: &Value, (state, attempts): Fate, reply: impl Into<Value>) {
    assert_fields(delivery, json!({"state": state, "attempts": attempts}));
    assert_fields(&delivery["history"][0], json!({"reply": reply.into()}));
}

#[test]
fn a_fault_fails_the_attempt_and_is_final_if_it_blames_the_sender() {
    let recipient = Recipient::answering(200);
    let hub = hub_that_writes_to(&recipient);
    let stack_trace = format!("<detail>{}</detail></e:Fault>", "at ä &lt;init&gt;\n".repeat(100_000));
    for (status, body, fate) in [
        (200, fault_11("e:Server"), RETRIED),
        (500, fault_11("e:Server"), RETRIED),
        (200, fault_11("e:ClientIsFine"), RETRIED),
        (200, fault_11("e:Client"), DEAD_AT_ONCE),
        (500, fault_11(" e:Client.Validation "), DEAD_AT_ONCE),
        (202, fault_12("e:Receiver"), RETRIED),
        (200, fault_12("e:Sender"), DEAD_AT_ONCE),
        (200, swap(&fault_11("e:Server"), "</e:Fault>", &stack_trace), RETRIED),
        (
            200,
            format!("\n{}\nWarning: in index.php", fault_11("e:Server")),
            RETRIED,
        ),
        (200, envelope(SOAP_12, &receipt("OK")), DELIVERED),
    ] {
        recipient.answer(status, &[], body.as_bytes());
        assert_fate(&settled_answer(&hub), fate, WORDS);
    }
}

#[test]
fn a_refusing_receipt_is_understood_in_every_form_of_a_post() {
    let recipient = Recipient::answering(200);
    let hub = hub_that_writes_to(&recipient);
    let plain = receipt("InvalidFormat");
    let utf_16: Vec<u8> = format!("\u{feff}{plain}")
        .encode_utf16()
        .flat_map(u16::to_be_bytes)
        .collect();
    let declared = format!(r#"<?xml version="1.0" encoding="ISO-8859-1"?>{plain}"#);
    let long_header = format!("<e:Header><Token>{}</Token></e:Header>", "A".repeat(200_000));
    let forms: Vec<(&str, Vec<u8>)> = vec![
        ("Content-Type: text/plain", plain.clone().into()),
        ("Content-Type: text/xml", utf_16),
        ("Content-Type: text/xml", latin_1(&declared)),
        ("Content-Type: text/xml; charset=ISO-8859-1", latin_1(&plain)),
        ("Content-Type: text/xml", swap(&plain, "Sender=", "From=").into()),
        (
            "Content-Type: text/xml",
            swap(&plain, r#" xmlns="urn:eu.emsa.ssn""#, "").into(),
        ),
        ("Content-Type: text/xml", envelope(SOAP_11, &plain).into()),
        ("Content-Type: application/soap+xml", envelope(SOAP_12, &plain).into()),
        (
            "Content-Type: text/xml",
            swap(&envelope(SOAP_11, &plain), "<e:Header/>", &long_header).into(),
        ),
        ("Content-Encoding: gzip", gzip(envelope(SOAP_12, &plain).as_bytes())),
    ];
    for (header, body) in forms {
        recipient.answer(200, &[header], &body);
        assert_fate(&settled_answer(&hub), DEAD_AT_ONCE, WORDS);
    }
}

#[test]
fn the_start_of_a_text_is_kept_as_one_line_of_at_most_1_kib() {
    let recipient = Recipient::answering(200);
    let hub = hub_that_writes_to(&recipient);
    let cases: [(u16, Vec<u8>, Fate, Value); 5] = [
        (503, b" disk\r\n\x1b[2Jfull\n".into(), RETRIED, json!("disk [2Jfull")),
        (200, "€".repeat(30_000).into(), DELIVERED, json!("€".repeat(341))),
        (200, gzip(&vec![b'a'; 8 << 20]), DELIVERED, json!("a".repeat(1024))),
        (200, b"\x89PNG\r\n\0\0".into(), DELIVERED, Value::Null),
        (200, Vec::new(), DELIVERED, Value::Null),
    ];
    for (status, body, fate, reply) in cases {
        recipient.answer(status, &[], &body);
        assert_fate(&settled_answer(&hub), fate, reply);
    }
}

#[test]
fn too_large_for_now_is_tried_again() {
    let recipient = Recipient::answering(200);
    let hub = hub_that_writes_to(&recipient);
    for (header, fate) in [
        ("Retry-After: 1", RETRIED),
        ("Retry-After: Wed, 01 Jan 2020 10:00:00 GMT", RETRIED),
        ("Server: any", DEAD_AT_ONCE),
    ] {
        recipient.answer(413, &[header], b"");
        assert_fate(&settled_answer(&hub), fate, Value::Null);
    }
}

#[test]
fn an_instruction_that_the_application_refuses_is_dead_and_can_be_resent() {
    let application = Recipient::answering(200);
    let builder = ecms().set("delivery.retry", ["10ms"]);
    let hub = builder.set("ecms.application_url", application.url("/")).start();
    let nack = |rule| format!(r#"<Nack xmlns="urn:fairway:dep:1" Rule="{rule}" Detail="{WORDS}"/>"#);
    let admi = format!(
        r#"<Document xmlns="urn:iso:std:iso:20022:tech:xsd:admi.007.001.01"><RctAck><Rpt><ReqHdlg>
        <StsCd>RJCT</StsCd><Desc>{WORDS}</Desc></ReqHdlg></Rpt></RctAck></Document>"#
    );
    let settled = |message: &str| {
        eventually("the delivery's end", || {
            let delivery = hub.api(&format!("messages/{message}"))["deliveries"][0].clone();
            (delivery["state"] != "pending").then_some(delivery)
        })
    };
    for (body, fate, reply) in [
        (fault_11("e:Server"), RETRIED, WORDS.to_owned()),
        (nack("busy"), RETRIED, format!("busy: {WORDS}")),
        (
            envelope(SOAP_12, &nack("schema")),
            DEAD_AT_ONCE,
            format!("schema: {WORDS}"),
        ),
        (format!("<AppHdr/>{admi}"), DEAD_AT_ONCE, WORDS.to_owned()),
    ] {
        application.answer(200, &[], body.as_bytes());
        let message = hub.instruct(&mobilisation().signed()).acked();
        let dead = settled(&message);
        assert_fate(&dead, fate, reply);

        application.answer(200, &[], swap(&admi, "RJCT", "COMP").as_bytes());
        let resend = format!("/api/v1/deliveries/{}/resend", dead["id"].as_str().unwrap());
        hub.caller(OPERATOR).post(&resend, "").has_status(202);
        assert_fields(&settled(&message), json!({"state": "delivered"}));
    }
}

#[test]
fn the_words_are_text_and_only_for_those_who_may_see_the_url() {
    let provider = Recipient::answering(200);
    provider.answer(400, &[], b"<b>berth code unknown");
    let urls = |it: Directory| {
        it.with(GERMANY, "provider_url", provider.url("/"))
            .with(SPAIN, "requester_url", "pull")
    };
    let hub = staffed().directory(urls).start();
    hub.post(&notification("Hazmat")).accepted();
    let dialogue = hub.post(&request("Hazmat")).accepted();
    let delivery = hub.delivery(&dialogue, "Req", in_state("dead"));
    let page = format!("/messages/{}", delivery["message_id"].as_str().unwrap());

    for (caller, may_read) in [(OPERATOR, true), (GERMANY, true), (SPAIN, false)] {
        let api = hub.caller(caller).get(&format!("/api/v1/dialogues/{dialogue}")).json();
        let trace = hub.run(&["trace", &dialogue, "--url", hub.url(), "--token", &token_of(caller)]);
        for text in [api.to_string(), trace.exits(0).stdout] {
            assert_eq!(text.contains("<b>berth code unknown"), may_read, "{caller}: {text}");
        }
    }
    assert_names(&hub.person(OPERATOR).read(&page), &["&lt;b&gt;berth code unknown"]);
    assert!(!hub.person("keeper").read(&page).contains("berth"));
    eventually("the log's line", || {
        hub.log().contains("berth code unknown").then_some(())
    });
}
