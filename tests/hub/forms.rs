//! The forms that a message may take: layouts, SOAP, namespaces and dirty values.

use crate::support::xml::{SOAP_NAMESPACE, SSN_NAMESPACE};
use crate::support::*;

#[test]
fn dirty_values_are_accepted() {
    let hub = Hub::start();
    let port = || notification("Port");
    for message in [
        port().vessel(r#"IMONumber="9074729" MMSINumber="" CallSign="" ShipName="" Flag="""#),
        port().vessel(r#"IMONumber="" MMSINumber="211000001""#),
        port().vessel(r#"IMONumber="9074729" MMSINumber="0""#),
        port().vessel(r#"IMONumber="0000000" MMSINumber="211000001""#),
        port()
            .edit("2020-01-02T06:00:00", "")
            .edit(r#""21""#, r#""" LastPort="" NextPort="ZZ9Z9""#),
        port().edit("EXAMPLE", &"Ö".repeat(35)).set("MSRefId", &"ü".repeat(36)),
        port().set("TestId", "").set("To", "SafeSeaNet"),
        port().set("SentAt", "2020-01-01T10:00:00.123456789+02:00"),
        port()
            .set("SSNRefId", "0B9F6C1E-5D0A-4A43-9A53-0C2F6F1F7A10")
            .set("StatusCode", "Timeout"),
        notification("Hazmat").edit(r#"<HazmatSummary IMOHazardClass="3"/>"#, ""),
        notification("Alert").edit(&format!("<VesselIdentification {VESSEL}/>"), ""),
    ] {
        let answer = hub.post(&message);
        let id = answer.accepted();
        assert_eq!(
            answer
                .receipt()
                .attribute("Header", "StatusMessage")
                .unwrap_or_default(),
            ""
        );
        assert_fields(
            &hub.api(&format!("messages/{id}")),
            json!({"test_id": null, "dialogue": null}),
        );
    }

    let answer = hub.post(&port().vessel(r#"IMONumber="9074728""#));
    assert_eq!(hub.journal("imo=9074728"), [answer.accepted()]);
    assert_names(&answer.receipt().header("StatusMessage"), &["9074728", "check digit"]);

    let id = hub
        .post(&port().by(" ncadebon1 ", "PorDeHam01 ").posted_by(GERMANY))
        .accepted();
    assert_fields(
        &hub.api(&format!("messages/{id}")),
        json!({"sender": GERMANY, "from": HAMBURG}),
    );
}

#[test]
fn dirty_values_leave_the_hub_in_valid_messages() {
    let net = Network::start();
    let dirty = r#"IMONumber="9074729" MMSINumber="0" CallSign="""#;
    net.accept(&notification("Port").vessel(dirty).edit("2020-01-02T06:00:00", ""));
    let asked = || request("Port").search(r#"IMONumber="9074729" MMSINumber="""#);
    let dialogue = net.open(&asked());
    net.accept(&response("Port", &dialogue).vessel(dirty).set("StatusMessage", ""));
    assert_eq!(net.requester.wait(&dialogue).xml.header("StatusCode"), "OK");
    assert!(net.ask(&asked().set("TimeoutValue", "1")).has("VoyageInformation"));
}

#[test]
fn any_prefix_or_no_namespace_will_do() {
    let net = Network::start();
    let spellings: [fn(&str) -> String; 2] = [prefixed, |xml| xml.replace(r#" xmlns="urn:eu.emsa.ssn""#, "")];
    for spell in spellings {
        let post = |message: Message| net.hub.caller(&message.caller).submit(spell(&message.xml()));
        post(notification("Port").edit("DEHAM", "Hamburg")).refused("schema", &["line 5", "PortOfCall"]);
        post(notification("Port")).accepted();
        let dialogue = post(request("Port")).accepted();
        assert_eq!(
            net.provider.wait(&dialogue).xml.namespace("SearchCriteria").unwrap(),
            SSN_NAMESPACE
        );
        post(response("Port", &dialogue)).accepted();
        assert_eq!(net.requester.wait(&dialogue).xml.text("Cargo"), "Paint");
    }
}

#[test]
fn details_pass_through_with_their_meaning() {
    let net = Network::start();
    net.accept(&notification("Hazmat"));
    let dialogue = net.open(&request("Hazmat"));
    let details = r#"<s:Details><dg:Item dg:class="3" note="a&#10;b&#9;&quot;" empty="" IMONumber="0" kind="u:Tonne"
        >1 &lt; 2<![CDATA[ & <raw> ]]>&#13;🚢 <Plain> </Plain> end</dg:Item><In xmlns="urn:inner"><Most/></In></s:Details>"#;
    let xml = prefixed(&response("Hazmat", &dialogue).body("DETAILS").xml())
        .replace("DETAILS", details)
        .replace(" xmlns:s=", r#" xmlns:dg="urn:goods" xmlns:s="#)
        .replace("<s:Body>", r#"<s:Body xmlns:u="urn:units">"#);
    net.hub.caller(GERMANY).submit(xml).accepted();

    let leg4 = net.requester.wait(&dialogue).xml;
    assert_eq!(leg4.text("Item"), "1 < 2 & <raw> \r🚢   end");
    assert_eq!(leg4.element("Item").get_attribute_ns("urn:goods", "class"), Some("3"));
    for (name, value) in [
        ("note", "a\nb\t\""),
        ("empty", ""),
        ("IMONumber", "0"),
        ("kind", "u:Tonne"),
    ] {
        assert_eq!(leg4.attribute("Item", name).as_deref(), Some(value), "{}", leg4.0);
    }
    for (element, namespace) in [
        ("Item", Some("urn:goods")),
        ("Plain", None),
        ("Most", Some("urn:inner")),
    ] {
        assert_eq!(leg4.namespace(element).as_deref(), namespace, "{}", leg4.0);
    }
    assert_eq!(
        leg4.resolve("Item", "u").as_deref(),
        Some("urn:units"),
        "a prefix that only a value uses"
    );
}

#[test]
fn a_soap_message_gets_a_soap_receipt_and_plain_legs() {
    let net = Network::start();
    let reply_to = Mock::start(&[]);
    let post = |message: Message| {
        let envelope = format!(
            r#"<e:Envelope xmlns:e="{SOAP_NAMESPACE}" xmlns:a="http://www.w3.org/2005/08/addressing" xmlns:dg="urn:goods">
            <e:Header><a:ReplyTo e:mustUnderstand="1"><a:Address>{}</a:Address></a:ReplyTo></e:Header>
            <e:Body>{}</e:Body></e:Envelope>"#,
            reply_to.url("/"),
            message.xml()
        );
        let answer = net
            .hub
            .caller(&message.caller)
            .header("Content-Type", "text/xml")
            .submit(envelope);
        assert_eq!(Xml(answer.text()).namespace("Envelope").unwrap(), SOAP_NAMESPACE);
        answer
    };
    post(notification("Port").set("Version", "9")).refused("schema", &["line 4", "Version"]);
    post(notification("Port").by(SPAIN, HAMBURG)).refused("not-a-parent", &[]);
    let notified = notification("Port");
    assert_eq!(post(notified.clone()).accepted(), net.hub.post(&notified).replayed());
    let dialogue = post(request("Port")).accepted();
    assert_eq!(net.provider.wait(&dialogue).xml.root(), "SSN2MS_Port_Req");
    post(response("Port", &dialogue).edit("Cargo", "dg:Cargo")).accepted();
    let leg4 = net.requester.wait(&dialogue).xml;
    assert_eq!(
        (leg4.root(), leg4.namespace("Cargo")),
        ("SSN2MS_Port_Res".into(), Some("urn:goods".into()))
    );
    assert!(reply_to.received().is_empty());
}

#[track_caller]
fn assert_legacy(xml: &Xml, from: &str) {
    assert_eq!(xml.header("From"), from);
    assert!(
        xml.attribute("Header", "Sender").is_none() && !xml.has("OriginatorDetails"),
        "{}",
        xml.0
    );
}

#[test]
fn the_legacy_layout_meets_every_rule() {
    let hub = Hub::start();
    let answer = hub.post(&notification("Port").legacy());
    assert_legacy(&answer.receipt(), "SSN");
    assert_fields(
        &hub.api(&format!("messages/{}", answer.accepted())),
        json!({"sender": GERMANY, "from": HAMBURG}),
    );

    let answer = hub.post(&notification("Port").legacy().posted_by(SPAIN));
    answer.refused("not-a-parent", &[SPAIN, HAMBURG]);
    assert_legacy(&answer.receipt(), "SSN");

    for mixed in [
        notification("Port").set("From", HAMBURG),
        notification("Port").set("From", HAMBURG).unset("Sender"),
        notification("Port").legacy().set("Sender", GERMANY),
        notification("Port").legacy().unset("From").set("Sender", GERMANY),
        notification("Port").unset("Sender"),
    ] {
        hub.post(&mixed).refused("schema", &["Sender", "OriginatorDetails"]);
    }
}

#[test]
fn each_recipient_is_written_to_in_its_own_layout() {
    let mut net = Network::start();
    net.hub.change(|directory| directory.with(GERMANY, "layout", "legacy"));
    net.accept(&notification("Port").legacy());
    let dialogue = net.open(&request("Port"));
    assert_legacy(&net.provider.wait(&dialogue).xml, COAST);
    net.accept(&response("Port", &dialogue).legacy());
    assert_eq!(net.requester.wait(&dialogue).xml.originator(), HAMBURG);

    net.hub.change(|directory| {
        directory
            .with(HAMBURG, "layout", "sender")
            .with(SPAIN, "layout", "legacy")
    });
    let dialogue = net.open(&request("Port").legacy());
    assert_eq!(net.provider.wait(&dialogue).xml.originator(), COAST);
    // The notification was in the legacy layout, so an authority below its originator may answer.
    net.hub
        .post(&response("Port", &dialogue).by(GERMANY, GERMANY))
        .refused("not-the-provider", &[]);
    net.accept(&response("Port", &dialogue).by(GERMANY, PILOTS));
    assert_legacy(&net.requester.wait(&dialogue).xml, PILOTS);
    assert_legacy(&net.ask(&request("Ship")), "SSN");
}

#[test]
fn the_legacy_layout_can_be_kept_to_those_who_still_need_it() {
    let builder = Hub::builder().set("ssn.accept_legacy", false);
    let hub = builder
        .directory(|directory| directory.with(SPAIN, "layout", "legacy"))
        .start();
    hub.post(&notification("Port").legacy())
        .refused("schema", &["Sender", "OriginatorDetails"]);
    hub.post(&notification("Port").by(SPAIN, BARCELONA).legacy()).accepted();
    hub.post(&notification("Port").by(SPAIN, BARCELONA)).accepted();
}
