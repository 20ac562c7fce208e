//! Each rule, what its refusal names, and the order in which the rules are tried.

use crate::support::*;

#[test]
fn a_receipt_echoes_the_message_and_names_the_caller() {
    let hub = Hub::start();
    let message = notification("Port")
        .set("MSRefId", "a&amp;b &lt;&quot;é&quot;&gt;")
        .set("TestId", "T1");
    let answer = hub.post(&message);
    answer.accepted();
    let expected = [
        ("MSRefId", "a&b <\"é\">"),
        ("TestId", "T1"),
        ("Sender", "SSN"),
        ("To", GERMANY),
        ("Version", "1.6"),
    ];
    answer.receipt().assert_header(&expected);
    assert!(!answer.receipt().has("Body"));
}

#[test]
fn what_is_no_message_is_refused() {
    let hub = Hub::start();
    let good = notification("Port").xml();
    for (body, rule, words) in [
        (String::new(), "not-xml", &[][..]),
        (r#"{"imo": 9074729}"#.into(), "not-xml", &[]),
        (good[..good.len() - 5].into(), "not-xml", &[]),
        (good.replace("</Body>", "</Bodi>"), "not-xml", &["Bodi"]),
        (good.replace("EXAMPLE", "A & B"), "not-xml", &[]),
        (good.replace("EXAMPLE", "A&#1;B"), "not-xml", &[]),
        (good.replace("To=", "To='SSN' To="), "not-xml", &[]),
        (format!("{good}{good}"), "not-xml", &[]),
        ("<Invoice/>".into(), "unknown-message", &["Invoice", "MS2SSN"]),
        (good.replace("_Port_", "_Waste_"), "unknown-message", &["Waste"]),
        (
            good.replace("MS2SSN_Port_Not", "SSN2MS_Port_Req"),
            "unknown-message",
            &["SSN2MS_Port_Req"],
        ),
        (
            good.replace("urn:eu.emsa.ssn", "urn:other"),
            "unknown-message",
            &["urn:other", "urn:eu.emsa.ssn"],
        ),
    ] {
        hub.caller(GERMANY).submit(body).refused(rule, words);
    }
    hub.caller(GERMANY)
        .submit("<")
        .receipt()
        .assert_header(&[("MSRefId", "UNKNOWN"), ("To", GERMANY)]);
    hub.caller(GERMANY).submit(good).accepted();
}

#[test]
fn a_schema_refusal_names_the_line_and_the_attribute() {
    let hub = Hub::start();
    let port = || notification("Port");
    let answer = || response("Port", "0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10");
    for (message, words) in [
        (port().set("Version", "2.0"), &["line 2", "Version", "2.0", "1.6"][..]),
        (port().set("To", "NCAESMAD1"), &["line 2", "To", "NCAESMAD1", "SSN"]),
        (port().set("SentAt", "yesterday"), &["line 2", "SentAt", "yesterday"]),
        (port().set("SentAt", "2020-02-30T10:00:00"), &["line 2", "SentAt"]),
        (port().set("TestId", "123456789"), &["line 2", "TestId", "8"]),
        (port().set("MSRefId", &"x".repeat(37)), &["line 2", "MSRefId", "36"]),
        (port().set("MSRefId", ""), &["line 2", "MSRefId"]),
        (port().unset("MSRefId"), &["line 2", "MSRefId"]),
        (port().set("Colour", "red"), &["line 2", "Colour"]),
        (port().by(GERMANY, "AB"), &["line 4", "From", "AB"]),
        (
            port().vessel(r#"IMONumber="12345""#),
            &["line 5", "IMONumber", "12345", "7"],
        ),
        (
            port().vessel(r#"MMSINumber="21100000A""#),
            &["line 5", "MMSINumber", "21100000A"],
        ),
        (
            port().vessel(r#"ShipName="NAMELESS""#),
            &["line 5", "IMONumber", "MMSINumber"],
        ),
        (
            port().vessel(r#"IMONumber="0000000" MMSINumber="""#),
            &["line 5", "IMONumber", "MMSINumber"],
        ),
        (port().edit("EXAMPLE", &"Ö".repeat(36)), &["line 5", "ShipName", "35"]),
        (port().edit("EXAMPLE", &"Ö".repeat(900)), &["line 5", "ShipName"]),
        (port().edit("DEHAM", "Hamburg"), &["line 5", "PortOfCall", "Hamburg"]),
        (port().edit("DEHAM", ""), &["line 5", "PortOfCall"]),
        (
            port().body(&format!(
                "<Notification><VesselIdentification {VESSEL}/></Notification>"
            )),
            &["VoyageInformation"],
        ),
        (
            port().edit("VoyageInformation", "Voyage"),
            &["line 5", "VoyageInformation"],
        ),
        (
            notification("Security").edit(r#""2""#, r#""4""#),
            &["line 5", "SecurityLevel", "4"],
        ),
        (
            notification("Alert").edit("POLREP", "Rumour"),
            &["line 5", "Type", "Rumour"],
        ),
        (
            notification("Ship").edit("32124000", "53.54"),
            &["line 5", "Latitude", "53.54"],
        ),
        (request("Port").set("TimeoutValue", "0"), &["line 2", "TimeoutValue"]),
        (request("Port").search(""), &["line 5", "IMONumber", "MMSINumber"]),
        (answer().unset("SSNRefId"), &["line 2", "SSNRefId"]),
        (answer().set("SSNRefId", "17"), &["line 2", "SSNRefId"]),
        (answer().unset("StatusCode"), &["line 2", "StatusCode"]),
        (answer().set("StatusCode", "Fine"), &["line 2", "StatusCode", "Fine"]),
        (
            answer().set("StatusMessage", &"x".repeat(256)),
            &["line 2", "StatusMessage", "255"],
        ),
    ] {
        hub.post(&message).refused("schema", words);
    }
}

/// The message starts with every fault at once, and loses one at each step.
#[test]
fn the_first_rule_that_fails_decides() {
    let mut hub = Hub::builder()
        .set("limits.ssn_bytes", 4096)
        .directory(|directory| {
            let idle =
                |directory: Directory, id| directory.with(id, "active", false).with(id, "permissions", json!([]));
            [SPAIN, HAMBURG].into_iter().fold(directory, idle)
        })
        .start();
    let message = request("Hazmat").by(SPAIN, "NOBODY01").posted_by(GERMANY);
    let invalid = message.clone().set("Version", "0.1").xml();
    let unknown = invalid.replace("Hazmat", "Waste");
    let broken = format!("{unknown}<");
    let large = format!("{broken}{}", " ".repeat(4096));

    hub.stranger().submit(large.clone()).refused("credential", &[]);
    hub.caller(GERMANY)
        .submit(large)
        .refused("too-large", &["size", "4096"]);
    hub.caller(GERMANY).submit(broken).refused("not-xml", &["line 7"]);
    hub.caller(GERMANY)
        .submit(unknown)
        .refused("unknown-message", &["Waste"]);
    hub.caller(GERMANY).submit(invalid).refused("schema", &["Version"]);
    hub.post(&message).refused("sender-mismatch", &[SPAIN, GERMANY]);
    let message = message.posted_by(SPAIN);
    hub.post(&message).refused("sender-inactive", &[SPAIN]);
    hub.change(|directory| directory.with(SPAIN, "active", true));
    hub.post(&message).refused("originator-unknown", &["NOBODY01"]);
    let message = message.by(SPAIN, HAMBURG);
    hub.post(&message).refused("originator-inactive", &[HAMBURG]);
    hub.change(|directory| directory.with(HAMBURG, "active", true));
    hub.post(&message).refused("not-a-parent", &[SPAIN, HAMBURG]);
    hub.change(|directory| directory.with(HAMBURG, "parent", SPAIN));
    hub.post(&message).refused("may-not-dispatch", &[SPAIN, "dispatch"]);
    hub.change(|directory| directory.with(SPAIN, "permissions", ["dispatch", "request:*"]));
    hub.post(&message)
        .refused("no-permission", &[HAMBURG, "request:Hazmat"]);
    hub.change(|directory| directory.with(HAMBURG, "permissions", ["request:Hazmat"]));
    hub.post(&message)
        .refused("no-requester-url", &[HAMBURG, "requester_url"]);

    let requester = Mock::start(&[]);
    hub.change(|directory| directory.with(SPAIN, "requester_url", requester.url("/")));
    hub.post(&message).accepted();
    let other = message.search(r#"MMSINumber="211000002""#);
    hub.change(|directory| directory.with(SPAIN, "requester_url", Value::Null));
    hub.post(&other).refused("reference-reused", &[other.reference()]);
    hub.change(|directory| directory.with(HAMBURG, "permissions", json!([])));
    hub.post(&other).refused("no-permission", &[]);
}

#[test]
fn dispatch_goes_down_the_hierarchy_only() {
    let hub = Hub::start();
    let post = |sender, from| hub.post(&notification("Port").by(sender, from));
    for (sender, from) in [
        (GERMANY, GERMANY),
        (GERMANY, HAMBURG),
        (GERMANY, PILOTS),
        (HAMBURG, HAMBURG),
    ] {
        post(sender, from).accepted();
    }
    for (sender, from) in [(HAMBURG, GERMANY), (HAMBURG, BREMERHAVEN), (SPAIN, HAMBURG)] {
        post(sender, from).refused("not-a-parent", &[sender, from]);
    }
    post(HAMBURG, PILOTS).refused("may-not-dispatch", &[HAMBURG]);
    hub.post(&notification("Port").by(HAMBURG, HAMBURG).posted_by(GERMANY))
        .refused("sender-mismatch", &[]);

    let strict = Hub::builder().set("ssn.dispatch", "parent").start();
    strict.post(&notification("Port")).accepted();
    strict
        .post(&notification("Port").by(GERMANY, PILOTS))
        .refused("not-a-parent", &[GERMANY, PILOTS]);
}

#[test]
fn permissions_are_the_originators_own_and_test_only_is_inherited() {
    let hub = Hub::builder()
        .directory(|directory| {
            directory
                .with(HAMBURG, "permissions", ["notify:Port", "request:Ship"])
                .with(SPAIN, "test_only", true)
        })
        .start();
    hub.post(&notification("Port")).accepted();
    hub.post(&notification("Ship"))
        .refused("no-permission", &[HAMBURG, "notify:Ship"]);
    hub.post(&request("Port").by(GERMANY, HAMBURG))
        .refused("no-permission", &[HAMBURG, "request:Port"]);
    for from in [SPAIN, BARCELONA] {
        let message = notification("Port").by(from, from);
        hub.post(&message).refused("no-permission", &[from, "TestId"]);
        hub.post(&message.set("TestId", "T1")).accepted();
    }
}

#[test]
fn a_response_must_fit_an_open_request() {
    let mut net = Network::start();
    let unmatched = net.accept(&request("Hazmat"));
    let notified = net.accept(&notification("Hazmat"));
    let dialogue = net.open(&request("Hazmat"));
    let answer = || response("Hazmat", &dialogue);
    let stray = "0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10";

    net.hub
        .post(&response("Hazmat", stray))
        .refused("unknown-request", &[stray]);
    for message in [
        response("Hazmat", &unmatched),
        response("Hazmat", &notified),
        response("Port", &dialogue).by(SPAIN, BARCELONA),
        answer().set("TestId", "T1"),
    ] {
        net.hub.post(&message).refused("unknown-request", &[]);
    }
    for from in [GERMANY, BREMERHAVEN, PILOTS] {
        net.hub
            .post(&answer().by(GERMANY, from))
            .refused("not-the-provider", &[from]);
    }

    net.hub
        .change(|directory| directory.with(HAMBURG, "permissions", json!([])));
    let first = answer().set("SSNRefId", &dialogue.to_uppercase());
    net.accept(&first);
    net.hub
        .post(&first.edit("Paint", "Tar"))
        .refused("reference-reused", &[]);
    net.hub
        .post(&answer().by(GERMANY, BREMERHAVEN))
        .refused("not-the-provider", &[]);
    net.hub.post(&answer()).refused("already-answered", &[&dialogue]);
    assert_eq!(net.requester.wait(&dialogue).xml.text("Cargo"), "Paint");
    assert_eq!(net.hub.legs_out(&dialogue, "Res").len(), 1);
}
