//! Questions that go on to the provider for details.

use crate::support::calls::*;
use crate::support::*;

fn hub_with_details() -> hub::Builder {
    pulling_hub().directory(|directory| directory.with(GERMANY, "call_details", true))
}

fn details_of(subject: &str) -> Message {
    let get_details = format!("GetActive{subject}ForSelectedShip");
    ship_question(&get_details, r#"IMONumber="9074729""#).with_details(subject)
}

fn dangerous_call() -> Message {
    port_plus("A").eta(10).hazmat(HAZMAT_ON_ARRIVAL, "Paint")
}

fn details(dialogue: &str) -> Message {
    response("ShipCall", dialogue)
        .set("Version", "3.0")
        .body("<Details><Cargo>12 drums</Cargo></Details>")
}

#[track_caller]
fn assert_has_the_call(leg4: &Xml, status: &str) {
    leg4.assert_header(&[("StatusCode", status), ("Version", "3.0")]);
    assert_eq!(leg4.root(), "SSN2MS_ShipCall_Res");
    assert_eq!(leg4.each("VoyageInformation", "ShipCallId"), ["A"]);
    assert_eq!(leg4.each("Goods", "Name"), ["Paint"]);
}

#[test]
fn whoever_stated_the_active_block_is_asked_for_its_details() {
    let hub = hub_with_details().start();
    hub.accept(&dangerous_call());
    hub.accept(&port_plus("A").security("SL2").by(GERMANY, PILOTS));
    hub.accept(&port_plus("A").waste("All").by(GERMANY, BREMERHAVEN));
    hub.accept(&port_plus("A").eta(11).by(GERMANY, GERMANY));

    for (subject, provider) in [("Hazmat", HAMBURG), ("Security", PILOTS), ("Waste", BREMERHAVEN)] {
        let question = details_of(subject);
        let dialogue = hub.accept(&question);
        let leg2 = hub.next_leg(GERMANY, &dialogue);
        assert_eq!(leg2.root(), "SSN2MS_ShipCall_Req");
        assert_eq!(leg2.originator(), COAST);
        leg2.assert_header(&[("To", provider), ("Version", "3.0"), ("MSRefId", question.reference())]);
        assert_eq!(leg2.each("ShipCallReference", "ShipCallId"), ["A"]);
        assert_eq!(leg2.each("ShipIdentificationCriteria", "IMONumber"), [IMO]);
        assert_eq!(
            leg2.each("ShipCallResp", &format!("Get{subject}")),
            [format!("{subject}Details")]
        );

        hub.post(&details(&dialogue).by(FINLAND, RAUMA))
            .refused("not-the-provider", &[]);
        hub.accept(&details(&dialogue).by(GERMANY, provider));
        let leg4 = hub.next_leg(SPAIN, &dialogue);
        assert_has_the_call(&leg4, "OK");
        assert_eq!(leg4.originator(), provider);
        assert_eq!(leg4.text("Cargo"), "12 drums");
    }
}

#[test]
fn the_requester_gets_the_merged_call_when_the_provider_fails() {
    let rejecting = Mock::start(&["--status", "400"]);
    let mut hub = hub_with_details().start();
    hub.accept(&dangerous_call());

    let dialogue = hub.accept(&details_of("Hazmat"));
    hub.next_leg(GERMANY, &dialogue);
    hub.accept(&details(&dialogue).body("").set("StatusCode", "ServerError"));
    assert_has_the_call(&hub.next_leg(SPAIN, &dialogue), "ServerError");

    let dialogue = hub.accept(&details_of("Hazmat").set("TimeoutValue", "2"));
    hub.next_leg(GERMANY, &dialogue);
    hub.crash_and_restart();
    let leg4 = hub.next_leg(SPAIN, &dialogue);
    assert_has_the_call(&leg4, "Timeout");
    assert_names(&leg4.header("StatusMessage"), &[HAMBURG, GERMAN_CONTACT]);
    hub.post(&details(&dialogue)).refused("too-late", &[]);

    hub.change(|directory| directory.with(GERMANY, "provider_url", rejecting.url("/")));
    assert_has_the_call(&hub.ask(&details_of("Hazmat")), "NotAvailable");
}

#[test]
fn a_provider_without_call_details_is_not_asked() {
    let hub = hub_with_details()
        .directory(|directory| directory.with(HAMBURG, "call_details", false))
        .start();
    hub.ask(&details_of("Hazmat"))
        .assert_header(&[("StatusCode", "NotFound")]);

    hub.accept(&dangerous_call());
    let leg4 = hub.ask(&details_of("Hazmat"));
    assert_has_the_call(&leg4, "NotAvailable");
    assert_names(&leg4.header("StatusMessage"), &[HAMBURG, GERMAN_CONTACT]);
    hub.caller(GERMANY).assert_no_mail();

    // Finland has not set the key at all.
    hub.accept(&at_rauma("B").eta(5).waste("All"));
    hub.ask(&details_of("Waste"))
        .assert_header(&[("StatusCode", "NotAvailable")]);
    hub.caller(FINLAND).assert_no_mail();
}

#[test]
fn details_pass_between_states_with_the_legacy_layout() {
    let hub = hub_with_details()
        .directory(|directory| {
            directory
                .with(GERMANY, "layout", "legacy")
                .with(SPAIN, "layout", "legacy")
        })
        .start();
    hub.accept(&dangerous_call().by(GERMANY, GERMANY).legacy().set("TestId", "T1"));
    let dialogue = hub.accept(&details_of("Hazmat").legacy().set("TestId", "T1"));
    let leg2 = hub.next_leg(GERMANY, &dialogue);
    leg2.assert_header(&[("To", GERMANY), ("TestId", "T1")]);
    assert!(!leg2.has("OriginatorDetails"));
    assert_eq!(leg2.each("ShipCallReference", "ShipCallId"), ["A"]);

    // A legacy notification may name only its dispatcher, so a port below that one may answer.
    hub.accept(&details(&dialogue).legacy().set("TestId", "T1"));
    let leg4 = hub.next_leg(SPAIN, &dialogue);
    assert_has_the_call(&leg4, "OK");
    assert!(!leg4.has("OriginatorDetails"));
    assert_eq!(leg4.text("Cargo"), "12 drums");
}
