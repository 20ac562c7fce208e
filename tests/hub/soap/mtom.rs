//! Messages with attachments.

use super::*;

const INCLUDE: &str = r#"<xop:Include xmlns:xop="http://www.w3.org/2004/08/xop/include" href="cid:plan%40ship"/>"#;
/// It holds a line that nearly is the boundary, and ends in a CR.
const PLAN: &[u8] = b"\0\xFF\r\n--=_b;1x\r";
const PLAN_IN_BASE64: &str = "AP8NCi0tPV9iOzF4DQ==";

fn content_type(soap: &Soap) -> String {
    let inner = soap.media_type;
    format!(r#"Multipart/Related; start-info="{inner}; action=\"a;b\""; boundary="=_b;1"; start="<root>""#)
}

/// The attachment comes first, so that only `start` finds the envelope.
fn package(envelope: &str) -> Vec<u8> {
    let root = format!(
        "\r\n--=_b;1 \r\ncontent-id: <root>\r\nContent-Type: application/xop+xml;\r\n\tcharset=ISO-8859-1\r\n\r\n\
         {envelope}\r\n--=_b;1--\r\n"
    );
    let latin_1: Vec<u8> = root.chars().map(|c| u8::try_from(c).unwrap()).collect();
    [
        b"preamble\r\n--=_b;1\r\nContent-ID: <plan@ship>\r\n\r\n",
        PLAN,
        &latin_1,
    ]
    .concat()
}

fn post(hub: &Hub, soap: &Soap, body: &[u8]) -> Answer {
    let caller = hub.caller(GERMANY).header("Content-Type", &content_type(soap));
    caller.post(ROUTE, body)
}

#[test]
fn an_attachment_reaches_the_requester_as_base64() {
    let net = Network::start();
    net.accept(&notification("Hazmat"));
    for soap in [SOAP_11, SOAP_12] {
        let dialogue = net.open(&request("Hazmat"));
        let message = response("Hazmat", &dialogue);
        let with_plan = |plan: &str| {
            message
                .clone()
                .edit("</Cargo>", &format!(" für Köln</Cargo><Plan>{plan}</Plan>"))
        };
        let body = package(&soap.envelope("", &with_plan(INCLUDE).xml()));
        let answer = post(&net.hub, &soap, &body);
        soap.verdict(&answer, None);

        let leg4 = net.requester.wait(&dialogue).xml;
        assert_eq!(leg4.text("Plan"), PLAN_IN_BASE64);
        assert_eq!(leg4.text("Cargo"), "Paint für Köln");
        assert_eq!(net.hub.post(&with_plan(PLAN_IN_BASE64)).replayed(), answer.id());
        let at_plain_route = net.hub.caller(GERMANY).header("Content-Type", &content_type(&soap));
        assert_eq!(at_plain_route.submit(body).replayed(), answer.id());
    }
}

#[test]
fn an_attachment_that_nothing_includes_earns_a_warning() {
    let hub = Hub::start();
    let body = package(&SOAP_11.envelope("", &notification("Port").xml()));
    let receipt = SOAP_11.verdict(&post(&hub, &SOAP_11, &body), None);
    assert_names(&receipt.header("StatusMessage"), &["warning", "left out: 1"]);
}

#[test]
fn a_broken_package_is_a_fault_that_names_the_cause() {
    let hub = Hub::builder().set("limits.ssn_bytes", 4096).start();
    let with = |includes: &str| package(&SOAP_12.envelope("", &format!("<a>{includes}</a>")));
    let whole = with(INCLUDE);
    let edited = |old: &str, new: &str| {
        let at = whole.windows(old.len()).position(|it| it == old.as_bytes()).unwrap();
        [&whole[..at], new.as_bytes(), &whole[at + old.len()..]].concat()
    };
    for (body, cause) in [
        (with(&INCLUDE.repeat(2)), "included already"),
        (edited("plan%40ship", "other"), "no part has that Content-ID"),
        (edited("cid:plan%40ship", "plan.pdf"), "fetches nothing"),
        (edited("<root>", "<top>"), "`start`"),
        (
            edited("ship>\r\n", "ship>\r\nContent-Transfer-Encoding: base64\r\n"),
            "part 1 is not base64",
        ),
        (
            edited("ship>\r\n", "ship>\r\nContent-Transfer-Encoding: uuencode\r\n"),
            "uuencode",
        ),
        (edited("8859-1\r\n\r\n", "8859-1\r\n"), "part 2 has no empty line"),
        (edited("--=_b;1--", ""), "breaks off"),
        (edited("</a>", ""), "line 1"),
        (b"--other--".to_vec(), "boundary"),
        (b"--=_b;1--".to_vec(), "no part"),
    ] {
        SOAP_12.fault(&post(&hub, &SOAP_12, &body), 400, "Sender", &[cause]);
    }
    for length in (0..whole.len() - 2).step_by(23) {
        SOAP_12.fault(&post(&hub, &SOAP_12, &whole[..length]), 400, "Sender", &["not-xml"]);
    }

    let grows_too_large = edited("ship>\r\n\r\n", &format!("ship>\r\n\r\n{}", "x".repeat(3300)));
    let receipt = SOAP_12.verdict(&post(&hub, &SOAP_12, &grows_too_large), Some("too-large"));
    assert_names(&receipt.header("StatusMessage"), &["as base64"]);
}
