//! The directory key `envelope`.

use super::*;
use crate::support::mock::Posted;

fn has_action(pushed: &Posted, soap: &Soap, name: &str) {
    assert_eq!(pushed.xml.namespace("Envelope").unwrap(), soap.namespace);
    pushed.xml.cut(name).assert_valid();
    let action = format!("\"urn:eu.emsa.ssn:{name}\"");
    let media_type = format!("{}; charset=utf-8", soap.media_type);
    let expected = if soap.namespace == SOAP_11.namespace {
        (json!(media_type), json!(action))
    } else {
        (json!(format!("{media_type}; action={action}")), Value::Null)
    };
    assert_eq!(
        (
            pushed.headers["content-type"].clone(),
            pushed.headers["soapaction"].clone()
        ),
        expected
    );
}

#[test]
fn pushes_come_in_the_inherited_envelope_until_an_entry_says_none() {
    let wrapping = |it: Directory| it.with(GERMANY, "envelope", "soap11").with(SPAIN, "envelope", "soap12");
    let mut net = Network::with(Mock::unchecked(&[]), Mock::unchecked(&[]), |hub| {
        hub.directory(wrapping)
    });
    net.accept(&notification("Hazmat"));
    let dialogue = net.open(&request("Hazmat"));
    has_action(&net.provider.wait(&dialogue), &SOAP_11, "SSN2MS_Hazmat_Req");
    net.accept(&response("Hazmat", &dialogue));
    has_action(&net.requester.wait(&dialogue), &SOAP_12, "SSN2MS_Hazmat_Res");

    net.hub.change(|it| {
        it.with(HAMBURG, "envelope", "none")
            .with(COAST, "requester_url", "pull")
    });
    let dialogue = net.open(&request("Hazmat"));
    let bare = net.provider.wait(&dialogue);
    assert_eq!(bare.xml.root(), "SSN2MS_Hazmat_Req");
    assert_eq!(bare.headers["content-type"], "application/xml; charset=utf-8");
    net.accept(&response("Hazmat", &dialogue));
    assert_eq!(Xml(net.hub.caller(COAST).take().text()).root(), "SSN2MS_Hazmat_Res");
}

#[test]
fn a_sheet_sets_the_envelope_and_a_wrong_one_is_named() {
    let hub = Hub::start();
    let import = |cell: &str| {
        hub.write("sheet.csv", &format!("id;Envelope\n{HAMBURG};{cell}\n"));
        hub.run(&["directory", "import", "sheet.csv"])
    };
    assert_names(&import("SOAP 1.2").exits(0).stdout, &[r#"envelope = "soap12""#]);
    assert_names(
        &import("soap").exits(1).stderr,
        &["row 2", "unknown envelope", "soap11"],
    );
}
