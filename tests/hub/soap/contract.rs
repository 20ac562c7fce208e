//! The WSDL documents, their schemas and `fairway schemas`.

use std::fs;

use super::*;
use crate::support::hub::Builder;

const OWN_NAMESPACE: &str =
    r#"xmlns="urn:eu.emsa.ssn" targetNamespace="urn:eu.emsa.ssn" elementFormDefault="qualified""#;

fn schema(attributes: &str, content: &str) -> String {
    format!(r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" {attributes}>{content}</xs:schema>"#)
}

/// Its names clash with built-in ones, and with those of any other type that is made in this way.
fn clashing_type(kind: &str, amount: &str) -> String {
    format!(
        r#"<xs:attribute name="Unit" type="xs:string"/>
        <xs:simpleType name="Count"><xs:restriction base="xs:{amount}"/></xs:simpleType>
        <xs:element name="Amount" type="Count"/>
        <xs:element name="VesselIdentification"><xs:complexType>
          <xs:annotation><xs:documentation>Only <b xmlns="urn:b">one</b> number</xs:documentation></xs:annotation>
          <xs:attribute name="IMONumber"/><xs:attribute ref="Unit"/>
        </xs:complexType></xs:element>
        <xs:complexType name="Header"><xs:anyAttribute processContents="skip"/></xs:complexType>
        <xs:complexType name="Request"><xs:sequence>
          <xs:element name="Header" type="Header"/>
          <xs:element name="Body"><xs:complexType><xs:sequence>
            <xs:element name="OriginatorDetails" type="Header"/>
            <xs:element ref="VesselIdentification"/><xs:element ref="Amount" maxOccurs="2"/>
          </xs:sequence></xs:complexType></xs:element>
        </xs:sequence></xs:complexType>
        <xs:element name="MS2SSN_{kind}_Not" type="Request"/><xs:element name="MS2SSN_{kind}_Req" type="Request"/>"#
    )
}

fn hub_with_own_types() -> Builder {
    let on_parts = r#"<xs:include schemaLocation="../copies/ssn-parts.xsd"/>
        <xs:import namespace="http://www.w3.org/XML/1998/namespace" schemaLocation="http://www.w3.org/2001/xml.xsd"/>
        <xs:attributeGroup name="InLanguage"><xs:attribute ref="xml:lang"/></xs:attributeGroup>
        <xs:element name="MS2SSN_Berth_Req" type="Request"/>"#;
    let redefining = r#"<xs:redefine schemaLocation="odd-base.xsd"/>"#;
    let types = ["Waste", "Port", "Crew", "Berth", "Odd"]
        .map(|name| json!({"name": name, "schema": format!("{name}/main.xsd")}));
    Hub::builder()
        .file("Waste/main.xsd", &schema(OWN_NAMESPACE, &clashing_type("Waste", "int")))
        .file(
            "Port/main.xsd",
            &schema(OWN_NAMESPACE, r#"<xs:include schemaLocation="in/ssn.xsd"/>"#),
        )
        .file(
            "Port/in/ssn.xsd",
            &schema(r#"elementFormDefault="qualified""#, &clashing_type("Port", "date")),
        )
        .file("Crew/main.xsd", &schema("", &clashing_type("Crew", "boolean")))
        .file("Berth/main.xsd", &schema(OWN_NAMESPACE, on_parts))
        .file("copies/ssn-parts.xsd", include_str!("../../../schemas/ssn-parts.xsd"))
        .file("copies/ssn-values.xsd", include_str!("../../../schemas/ssn-values.xsd"))
        .file("Odd/main.xsd", &schema(OWN_NAMESPACE, redefining))
        .file("Odd/odd-base.xsd", &schema(OWN_NAMESPACE, &clashing_type("Odd", "int")))
        .set("ssn.types", json!(types))
}

fn fetch(hub: &Hub, path: &str) -> Xml {
    Xml(hub.stranger().get(path).has_status(200).text())
}

/// The operations of the port type.
fn operations(wsdl: &Xml) -> Vec<String> {
    let mut messages = wsdl.each("message", "name");
    assert_eq!(messages.pop().unwrap(), "SSN_Receipt");
    assert!(wsdl.each("operation", "name").starts_with(&messages));
    messages
}

#[test]
fn anybody_gets_the_wsdl_and_the_command_writes_the_same_files() {
    let hub = Hub::start();
    let wsdl = fetch(&hub, "/ssn/soap?wsdl");
    assert_eq!(fetch(&hub, "/ssn?WSDL").0, wsdl.0);
    let address = format!("{}/ssn/soap", hub.url());
    assert_eq!(wsdl.each("address", "location"), [address.as_str(); 2]);
    let link = format!("{}/schemas/ssn.xsd", hub.url());
    assert_eq!(wsdl.each("import", "schemaLocation"), [link]);

    // Every message of the schemas is an operation of one of the two services.
    let mut offered = operations(&wsdl);
    offered.extend(operations(&fetch(&hub, "/ssn/partner?wsdl")));
    let mut declared = fetch(&hub, "/schemas/ssn.xsd").each("element", "name");
    declared.extend(fetch(&hub, "/schemas/ssn-calls.xsd").each("element", "name"));
    declared.retain(|name| name.contains("2SSN_") || name.contains("2MS_"));
    offered.sort();
    declared.sort();
    assert_eq!(offered, declared);

    let report: Value = serde_json::from_str(&hub.run(&["schemas", "out", "--json"]).exits(0).stdout).unwrap();
    assert_eq!(report["files"].as_array().unwrap().len(), 6);
    let written = |name: &str| fs::read_to_string(hub.folder().join("out").join(name)).unwrap();
    for name in ["ssn.xsd", "ssn-calls.xsd", "ssn-parts.xsd", "ssn-values.xsd"] {
        assert_eq!(written(name), fetch(&hub, &format!("/schemas/{name}")).0);
    }
    assert_eq!(operations(&Xml(written("hub.wsdl"))), operations(&wsdl));
    assert_eq!(
        Xml(written("partner.wsdl")).each("import", "schemaLocation"),
        ["ssn.xsd"]
    );
    hub.stranger().get("/schemas/fairway.toml").problem(404);
    hub.stranger().get("/ssn/soap").problem(405);
}

#[test]
fn the_wsdl_has_the_public_address() {
    let hub = Hub::builder()
        .set("server.public_url", "http://hub.example/fairway/")
        .start();
    let wsdl = fetch(&hub, "/ssn/soap?wsdl");
    assert_eq!(
        wsdl.each("address", "location"),
        ["http://hub.example/fairway/ssn/soap"; 2]
    );
    let link = |wsdl: Xml| wsdl.attribute("import", "schemaLocation").unwrap();
    assert_eq!(link(wsdl), "../schemas/ssn.xsd");
    assert_eq!(link(fetch(&hub, "/ssn?wsdl")), "schemas/ssn.xsd");
    let through_proxy = hub.stranger().header("Host", "hub.example").get("/ssn?wsdl");
    assert_eq!(
        link(Xml(through_proxy.text())),
        "http://hub.example/fairway/schemas/ssn.xsd"
    );
}

#[test]
fn the_operators_types_are_operations_and_their_files_are_never_overwritten() {
    let hub = hub_with_own_types().start();
    let posted = operations(&fetch(&hub, "/ssn?wsdl")).join(" ");
    assert_names(
        &posted,
        &[
            "MS2SSN_Waste_Not",
            "MS2SSN_Berth_Req",
            "MS2SSN_Odd_Not",
            "MS2SSN_Ship_Res",
        ],
    );
    assert!(
        !posted.contains("Port_Res") && !posted.contains("Berth_Not"),
        "{posted}"
    );
    let pushed = operations(&fetch(&hub, "/ssn/partner?wsdl")).join(" ");
    assert_names(&pushed, &["SSN2MS_Waste_Req", "SSN2MS_Waste_Res", "SSN2MS_Port_Req"]);

    let warnings = hub.run(&["schemas", "out"]).exits(0).stderr;
    assert_eq!(warnings.lines().count(), 1, "{warnings}");
    assert_names(&warnings, &["Odd", "open body", "xs:redefine"]);
    assert!(!hub.folder().join("out/Berth_ssn-parts.xsd").exists());
    let refused = hub.run(&["schemas", "Waste"]).exits(2);
    assert_names(&refused.stderr, &["main.xsd", "another folder"]);
}

#[test]
#[ignore = "needs xmllint"]
fn the_published_schemas_judge_each_type_as_the_hub_does() {
    let hub = hub_with_own_types().start();
    hub.run(&["schemas", "out"]).exits(0);
    let amounts = [("Waste", "12"), ("Port", "2026-01-01"), ("Crew", "true")];
    for (kind, right) in amounts {
        for (_, amount) in amounts {
            let unit = if kind == "Crew" { "Unit" } else { "s:Unit" };
            let vessel = format!(r#"<VesselIdentification IMONumber="{IMO}" xmlns:s="urn:eu.emsa.ssn" {unit}="t"/>"#);
            let message = notification(kind).body(&format!("{vessel}<Amount>{amount}</Amount>"));
            hub.write("message.xml", &message.xml());
            let mut xmllint = std::process::Command::new("xmllint");
            xmllint.args(["--noout", "--nonet", "--schema", "out/ssn-own.xsd", "message.xml"]);
            let by_xmllint = run(xmllint.current_dir(hub.folder()));
            let is_valid = amount == right;
            by_xmllint.exits(if is_valid { 0 } else { 3 });
            hub.post(&message).has_status(if is_valid { 202 } else { 400 });
        }
    }
    let root = hub.folder().join("out/ssn-own.xsd");
    Xml(notification("Ship").xml()).assert_valid_by(root.to_str().unwrap());
    Xml(request("Berth").xml()).assert_valid_by(root.to_str().unwrap());
}
