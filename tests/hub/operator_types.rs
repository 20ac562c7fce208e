//! Message types that an operator adds with a schema of their own.

use crate::support::calls::*;
use crate::support::*;

const SCHEMA_START_TAG: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns="urn:eu.emsa.ssn"
    targetNamespace="urn:eu.emsa.ssn" elementFormDefault="qualified">"#;

const PARTS: &str = r#"
  <xs:simpleType name="Code">
    <xs:restriction base="xs:string"><xs:pattern value="OIL|[0-9]{3}"/></xs:restriction>
  </xs:simpleType>
  <xs:complexType name="Open"><xs:anyAttribute processContents="skip"/></xs:complexType>
  <xs:complexType name="Message"><xs:sequence>
    <xs:element name="Header"><xs:complexType>
      <xs:attribute name="Version" type="xs:string" use="required" fixed="2.0"/>
      <xs:anyAttribute processContents="skip"/>
    </xs:complexType></xs:element>
    <xs:element name="Body"><xs:complexType><xs:sequence>
      <xs:element name="OriginatorDetails" type="Open"/>
      <xs:element name="Load"><xs:complexType>
        <xs:sequence><xs:element name="Carrier" type="Open" maxOccurs="2"/></xs:sequence>
        <xs:attribute name="Code" type="Code" use="required"/>
      </xs:complexType></xs:element>
    </xs:sequence></xs:complexType></xs:element>
  </xs:sequence></xs:complexType>"#;

fn with_type(hub: hub::Builder, name: &str, include: &str) -> hub::Builder {
    let elements =
        ["Not", "Req", "Res"].map(|end| format!(r#"<xs:element name="MS2SSN_{name}_{end}" type="Message"/>"#));
    let schema = format!(
        r#"{SCHEMA_START_TAG}<xs:include schemaLocation="{include}"/>{}</xs:schema>"#,
        elements.concat()
    );
    hub.file("types/main.xsd", &schema)
        .file(
            "types/common/parts.xsd",
            &format!("{SCHEMA_START_TAG}{PARTS}</xs:schema>"),
        )
        .set("ssn.types", json!([{"name": name, "schema": "types/main.xsd"}]))
}

fn load(message: Message, code: &str) -> Message {
    let carriers = format!(r#"<Carrier IMONumber="{IMO}"/><Carrier IMONumber="9176187"/>"#);
    message
        .set("Version", "2.0")
        .body(&format!(r#"<Load Code="{code}">{carriers}</Load>"#))
}

#[test]
fn an_added_type_goes_through_four_legs() {
    let waste = |hub| with_type(hub, "Waste", "common/parts.xsd");
    let mut net = Network::with(Mock::for_foreign_types(), Mock::for_foreign_types(), waste);
    net.hub
        .change(|directory| directory.with(HAMBURG, "permissions", ["notify:Waste"]));
    let notified = net.accept(&load(notification("Waste"), "OIL"));
    assert_eq!(net.hub.journal(&format!("imo={IMO}")), [notified]);
    assert!(net.hub.journal("imo=9176187").is_empty());

    let dialogue = net.accept(&load(request("Waste"), "123"));
    let leg2 = net.provider.wait(&dialogue).xml;
    assert_eq!(
        (leg2.root(), leg2.header("To")),
        ("SSN2MS_Waste_Req".into(), HAMBURG.into())
    );
    assert_eq!(leg2.attribute("Load", "Code").unwrap(), "123");
    net.accept(&load(response("Waste", &dialogue), "456"));
    let leg4 = net.requester.wait(&dialogue).xml;
    assert_eq!(
        (leg4.root(), leg4.attribute("Load", "Code")),
        ("SSN2MS_Waste_Res".into(), Some("456".into()))
    );
    net.accept(&notification("Port").by(GERMANY, BREMERHAVEN));
}

#[test]
fn the_operators_schema_replaces_a_built_in_one() {
    let hub = with_type(Hub::builder(), "Port", "common/parts.xsd").start();
    hub.post(&load(notification("Port"), "OIL")).accepted();
    hub.post(&notification("Port").set("Version", "2.0"))
        .refused("schema", &["Notification"]);
    hub.post(&load(notification("Port"), "OIL").set("Version", "1.6"))
        .refused("schema", &["Version"]);
    // A pattern is anchored as a whole, not branch by branch.
    for code in ["OILY", "x123", "OIL123", "1234"] {
        hub.post(&load(notification("Port"), code))
            .refused("schema", &["line 5", "Code", code]);
    }
    // However lax the schema, the hub needs its header.
    for (name, value) in [
        ("To", "ELSEWHERE"),
        ("SentAt", "soon"),
        ("MSRefId", ""),
        ("TestId", "123456789"),
    ] {
        hub.post(&load(notification("Port"), "OIL").set(name, value))
            .refused("schema", &[name]);
    }
}

#[test]
fn an_include_that_is_no_local_file_stops_the_hub() {
    let site = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    site.set_nonblocking(true).unwrap();
    for include in [
        "missing.xsd".to_owned(),
        format!("http://{}/parts.xsd", site.local_addr().unwrap()),
    ] {
        let hub = with_type(Hub::builder(), "Waste", &include).prepare();
        hub.run(&["directory", "apply", "directory.toml"]);
        assert_names(&hub.run(&["serve"]).exits(2).stderr, &["main.xsd", &include]);
    }
    assert!(site.accept().is_err(), "the hub tried to fetch the include");
}

/// A hub on which an operator's schema stands for the three types of port calls. It takes any body, in version 7.0.
fn with_own_call_types(built_in_rules: bool) -> Hub {
    let message_type = r#"<xs:complexType name="Message"><xs:sequence>
        <xs:element name="Header"><xs:complexType>
          <xs:attribute name="Version" type="xs:string" use="required" fixed="7.0"/>
          <xs:anyAttribute processContents="skip"/>
        </xs:complexType></xs:element>
        <xs:element name="Body"><xs:complexType><xs:sequence>
          <xs:any processContents="skip" maxOccurs="unbounded"/>
        </xs:sequence></xs:complexType></xs:element>
      </xs:sequence></xs:complexType>"#;
    let mut hub = pulling_hub();
    let mut types = Vec::new();
    for name in ["PortPlus", "ShipCall", "Withdrawal"] {
        let elements =
            ["Not", "Req", "Res"].map(|end| format!(r#"<xs:element name="MS2SSN_{name}_{end}" type="Message"/>"#));
        let file = format!("{name}.xsd");
        let schema = format!("{SCHEMA_START_TAG}{message_type}{}</xs:schema>", elements.concat());
        hub = hub.file(&file, &schema);
        types.push(match built_in_rules {
            true => json!({"name": name, "schema": file, "built_in_rules": true}),
            false => json!({"name": name, "schema": file}),
        });
    }
    hub.set("ssn.types", types).start()
}

fn own(message: Message) -> Message {
    message.set("Version", "7.0")
}

#[test]
fn own_types_with_the_names_of_port_calls_are_plain_types() {
    let hub = with_own_call_types(false);
    let id = hub.accept(&own(port_plus("A").eta(2).etd(1)));
    hub.accept(&own(port_plus("A").vessel(&ship(1))));
    assert!(hub.calls("").is_empty());

    let naming_the_ship = format!(r#"<Withdrawal SSNRefId="{id}" IMONumber="{IMO}"/>"#);
    hub.accept(&own(notification("Withdrawal").body(&naming_the_ship)));
    assert_eq!(hub.api(&format!("messages/{id}"))["withdrawn_by"], Value::Null);

    hub.accept(&own(notification("ShipCall")));
    for name in ["PortPlus", "ShipCall", "Withdrawal"] {
        let dialogue = hub.accept(&own(request(name)));
        let leg2 = Xml(hub.caller(GERMANY).take().text());
        assert_eq!(leg2.root(), format!("SSN2MS_{name}_Req"));
        leg2.assert_header(&[("SSNRefId", &dialogue), ("To", HAMBURG)]);
    }
}

#[test]
fn only_the_built_in_rules_take_the_ship_from_its_own_block() {
    let body = format!(
        r#"<Notification>
          <Tug IMONumber="9176187"/>
          <VesselIdentification IMONumber="{IMO}"/>
          <VoyageInformation ShipCallId="A" PortOfCall="DEHAM"/>
        </Notification>"#
    );
    for (built_in_rules, imo) in [(false, "9176187"), (true, IMO)] {
        let hub = with_own_call_types(built_in_rules);
        let message = own(port_plus("A").body(&body));
        let id = hub.caller(&message.caller).post("/ssn", message.xml()).accepted();
        assert_eq!(hub.api(&format!("messages/{id}"))["imo"], imo);
    }
}

#[test]
fn with_built_in_rules_the_operators_schema_validates_and_calls_are_merged() {
    let hub = with_own_call_types(true);
    // The receipts repeat a version that only the operator's schema allows.
    let post = |message: Message| hub.caller(&message.caller).post("/ssn", own(message).xml());
    hub.post(&port_plus("A")).refused("schema", &["Version"]);
    post(port_plus("A").eta(1)).accepted();
    let arrival = post(port_plus("A").ata(2)).accepted();
    post(port_plus("A").eta(2).etd(1)).refused("call-times", &[]);
    post(port_plus("A").vessel(&ship(1))).refused("call-other-ship", &[]);
    post(port_plus("A").port(CANCELLED)).refused("call-arrived", &[]);

    // However lax the schema, the hub needs what it reads.
    post(port_plus("")).refused("schema", &["ShipCallId"]);
    post(port_plus("A").voyage(r#"ETAToPortOfCall="soon""#)).refused("schema", &["ETAToPortOfCall"]);
    post(port_plus("A").security("SL9")).refused("schema", &["CurrentSecurityLevel"]);
    post(port_plus("A").body("<Other/>")).refused("schema", &[]);
    post(port_question("Everything", "DEHAM")).refused("schema", &["GetDetails"]);
    post(withdrawal(&arrival).body("<Other/>")).refused("schema", &["Withdrawal"]);

    post(port_question("CurrentShipCallsAtEUPort", "DEHAM")).accepted();
    let answer = Xml(hub.caller(SPAIN).take().text());
    answer.assert_header(&[("Version", "7.0"), ("StatusCode", "OK")]);
    assert_eq!(answer.each("ShipCall", "State"), ["in-port"]);

    post(withdrawal(&arrival)).accepted();
    assert_fields(&hub.call("A"), json!({"state": "expected", "eta": hour(1)}));
}
