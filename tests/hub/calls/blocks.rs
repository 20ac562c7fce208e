//! What a `PortPlus` notification may hold, and how each block comes back.

use crate::support::calls::*;
use crate::support::xml::SOAP_NAMESPACE;
use crate::support::*;

const ALL_CALLS: &str = "RecentAndCurrentShipCallsOfSelectedShip";

/// Every block and every attribute that the hub reads, with the optional blocks in an unusual order.
const EVERY_BLOCK: &str = r#"
<NotificationStatus UpdateStatus="N"/>
<Notification>
  <VesselIdentification IMONumber="9074729" MMSINumber="211000001" CallSign="DABC" ShipName="MÖWE &amp; CO" Flag="DE"/>
  <VoyageInformation ShipCallId="A" PortOfCall="DEHAM" LastPort="FIRAU" NextPort="ESBCN"
      ETDFromLastPort="2020-03-01T01:00:00Z" ETAToPortOfCall="2020-03-01T04:00:00+02:00"
      ETDFromPortOfCall="2020-03-01T05:00:00" ETAToNextPort="2020-03-01T07:00:00Z"
      PositionInPortOfCall="Quay &lt;7&gt;"/>
  <CrewAndPaxNotificationOnDeparture Crew="19"/>
  <WasteNotification WasteDeliveryStatus="Some"/>
  <DepartureNotificationDetails ATDPortOfCall="2020-03-01T06:00:00Z" POBVoyageTowardsNextPort="23"/>
  <HazmatNotificationInfoEUDepartures>
    <HazmatCargoInformation HazmatOnBoardYorN="N"/>
  </HazmatNotificationInfoEUDepartures>
  <SecurityNotification CurrentSecurityLevel="SL2"/>
  <ArrivalNotificationDetails ATAPortOfCall="2020-03-01T03:00:00Z"/>
  <VesselDetails GrossTonnage="5000"><Company Name="Example Lines"/></VesselDetails>
  <HazmatNotificationInfoNonEUDepartures>
    <HazmatCargoInformation HazmatOnBoardYorN="Y"/>
  </HazmatNotificationInfoNonEUDepartures>
  <PreArrival24HoursNotificationDetails POBVoyageTowardsPortOfCall="21"/>
  <CrewAndPaxNotificationOnArrival Crew="18"/>
  <PreArrival3DaysNotificationDetails PlannedOperations="Unloading"/>
</Notification>"#;

#[test]
fn every_block_comes_back_in_json_and_in_xml() {
    let hub = pulling_hub().start();
    hub.accept(&port_plus("A").body(EVERY_BLOCK));

    let expected = json!({
        "imo": IMO, "mmsi": "211000001", "call_sign": "DABC", "ship_name": "MÖWE & CO", "flag": "DE",
        "ship_call_id": "A", "port": "DEHAM", "last_port": "FIRAU", "next_port": "ESBCN", "berth": "Quay <7>",
        "etd_from_last_port": hour(1), "eta": hour(2), "ata": hour(3),
        "etd": hour(5), "atd": hour(6), "eta_to_next_port": hour(7),
        "persons_on_board": 21, "persons_on_departure": 23,
        "hazmat_on_arrival": true, "hazmat_on_departure": false, "security_level": 2, "waste_delivery": "Some",
        "state": "departed", "missing": null, "reported_by": HAMBURG,
    });
    let call = hub.call("A");
    assert_fields(&call, expected.clone());
    assert_fields(&hub.api("calls")["items"][0], expected);

    let answer = hub.ask(&ship_question(ALL_CALLS, &format!(r#"IMONumber="{IMO}""#)));
    assert_eq!(answer.originator(), "SSN");
    for (element, attribute, value) in [
        ("ShipCall", "Id", call["id"].as_str().unwrap()),
        ("ShipCall", "State", "departed"),
        ("ShipCall", "ReportedBy", HAMBURG),
        ("VesselIdentification", "IMONumber", IMO),
        ("VesselIdentification", "MMSINumber", "211000001"),
        ("VesselIdentification", "CallSign", "DABC"),
        ("VesselIdentification", "ShipName", "MÖWE & CO"),
        ("VesselIdentification", "Flag", "DE"),
        ("VoyageInformation", "PortOfCall", "DEHAM"),
        ("VoyageInformation", "LastPort", "FIRAU"),
        ("VoyageInformation", "NextPort", "ESBCN"),
        ("VoyageInformation", "PositionInPortOfCall", "Quay <7>"),
        ("VoyageInformation", "ETDFromLastPort", &hour(1)),
        ("VoyageInformation", "ETAToPortOfCall", &hour(2)),
        ("VoyageInformation", "ETDFromPortOfCall", &hour(5)),
        ("VoyageInformation", "ETAToNextPort", &hour(7)),
        ("ArrivalNotificationDetails", "ATAPortOfCall", &hour(3)),
        ("DepartureNotificationDetails", "ATDPortOfCall", &hour(6)),
        ("DepartureNotificationDetails", "POBVoyageTowardsNextPort", "23"),
        (
            "PreArrival24HoursNotificationDetails",
            "POBVoyageTowardsPortOfCall",
            "21",
        ),
        ("SecurityNotification", "CurrentSecurityLevel", "SL2"),
        ("WasteNotification", "WasteDeliveryStatus", "Some"),
        ("VesselDetails", "GrossTonnage", "5000"),
        ("Company", "Name", "Example Lines"),
        ("PreArrival3DaysNotificationDetails", "PlannedOperations", "Unloading"),
        ("CrewAndPaxNotificationOnArrival", "Crew", "18"),
        ("CrewAndPaxNotificationOnDeparture", "Crew", "19"),
    ] {
        assert_eq!(answer.each(element, attribute), [value], "{attribute} in {}", answer.0);
    }
    for (block, on_board) in [(HAZMAT_ON_ARRIVAL, "Y"), (HAZMAT_ON_DEPARTURE, "N")] {
        let cargo = answer.cut(block).each("HazmatCargoInformation", "HazmatOnBoardYorN");
        assert_eq!(cargo, [on_board]);
    }
}

#[test]
fn coded_values_are_decoded() {
    let hub = Hub::start();
    for (written, level) in [("SL1", 1), ("SL3", 3), ("2", 2), ("1", 1), ("3", 3)] {
        hub.accept(&port_plus("A").security(written));
        assert_eq!(hub.call("A")["security_level"], level);
    }
    for (written, persons) in [("12", json!(12)), ("99999", Value::Null), ("0", json!(0))] {
        let block = format!(r#"<PreArrival24HoursNotificationDetails POBVoyageTowardsPortOfCall="{written}"/>"#);
        hub.accept(&port_plus("A").block(&block));
        assert_fields(&hub.call("A"), json!({"persons_on_board": persons}));
    }
}

#[test]
fn a_missing_block_or_a_wrong_value_is_refused_with_its_name() {
    let hub = Hub::start();
    let call = || port_plus("A");
    let persons = r#"<PreArrival24HoursNotificationDetails POBVoyageTowardsPortOfCall="many"/>"#;
    for (message, word) in [
        (call().edit(r#"ShipCallId="A""#, ""), "ShipCallId"),
        (port_plus(""), "ShipCallId"),
        (port_plus(&"x".repeat(37)), "ShipCallId"),
        (call().edit(r#"PortOfCall="DEHAM""#, ""), "PortOfCall"),
        (call().port("Hamburg"), "Hamburg"),
        (
            call().edit(&format!("<VesselIdentification {VESSEL}/>"), ""),
            "VesselIdentification",
        ),
        (
            call().edit(r#"<VoyageInformation ShipCallId="A" PortOfCall="DEHAM"/>"#, ""),
            "VoyageInformation",
        ),
        (call().vessel(r#"ShipName="NAMELESS""#), "IMONumber"),
        (call().vessel(r#"IMONumber="12345""#), "12345"),
        (
            call().edit(r#"UpdateStatus="U""#, r#"UpdateStatus="X""#),
            "UpdateStatus",
        ),
        (call().voyage(r#"ETAToPortOfCall="tomorrow""#), "ETAToPortOfCall"),
        (
            call().voyage(&format!(r#"ETAToPortOfCall="{}""#, "T24:00:00".repeat(20_000))),
            "ETAToPortOfCall",
        ),
        (call().ata(1).edit("03-01", "02-30"), "ATAPortOfCall"),
        (call().security("SL4"), "CurrentSecurityLevel"),
        (call().block(persons), "POBVoyageTowardsPortOfCall"),
        (
            call().hazmat(HAZMAT_ON_ARRIVAL, "Paint").edit(r#""Y""#, r#""Maybe""#),
            "HazmatOnBoardYorN",
        ),
        (call().ata(1).ata(2), "ArrivalNotificationDetails"),
        (call().port("hello").voyage(r#"xmlns="urn:example""#), "namespace"),
    ] {
        hub.post(&message).refused("schema", &[word]);
    }
    assert_eq!(hub.calls(""), super::NONE);
    hub.accept(&port_plus(&"é".repeat(36)));
}

#[test]
fn a_misspelt_name_is_refused_with_the_right_spelling() {
    let hub = Hub::start();
    for (right, wrong) in [
        ("ETAToPortOfCall", "ETAToPortofCall"),
        ("ETAToPortOfCall", "etatoportofcall"),
        ("ETDFromPortOfCall", "ETDFromPortOfCal"),
        ("ATAPortOfCall", "ATAPortOffCall"),
        ("LastPort", "LastPart"),
        ("ShipCallId", "ShipCallID"),
        ("MMSINumber", "MMSInumber"),
        ("HazmatOnBoardYorN", "HazmatOnboardYorN"),
        ("CurrentSecurityLevel", "CurrentSecurityLevels"),
        ("ArrivalNotificationDetails", "ArrivalNotificationDetail"),
        ("HazmatCargoInformation", "HazMatCargoInformation"),
        ("VesselDetails", "Vesseldetails"),
    ] {
        let misspelt = port_plus("A").body(EVERY_BLOCK).edit(right, wrong);
        hub.post(&misspelt).refused("schema", &[wrong, right]);
    }
    let inside_the_unknown = port_plus("A").block(r#"<Times><Actual ATAPortofCall="2020-03-01T03:00:00Z"/></Times>"#);
    hub.post(&inside_the_unknown).refused("schema", &["ATAPortOfCall"]);
    assert_eq!(hub.calls(""), super::NONE);
}

#[test]
fn what_the_hub_does_not_read_is_kept_and_replaced_block_by_block() {
    let hub = pulling_hub().start();
    let question = || ship_question(ALL_CALLS, VESSEL.split(" ShipName").next().unwrap());
    let foreign = r#"<x:Pilot xmlns:x="urn:example" x:Boarding="Elbe 1">A &amp; B</x:Pilot>"#;
    let first = port_plus("A")
        .eta(1)
        .voyage(r#"PurposeOfCall="Repair" Agent="Smith""#)
        .block(&format!(
            r#"<VesselDetails GrossTonnage="5000">{foreign}</VesselDetails>"#
        ))
        .block(r#"<Bunkers Tonnes="40"><Grade>MGO</Grade></Bunkers>"#);
    let id = hub.accept(&first);
    hub.accept(&port_plus("A").eta(2));
    let answer = hub.ask(&question());
    assert_eq!(answer.each("VoyageInformation", "PurposeOfCall"), ["Repair"]);
    assert_eq!(answer.namespace("Pilot").unwrap(), "urn:example");
    assert_eq!(answer.text("Pilot"), "A & B");

    // The hub cannot know who may see an unknown block, so that stays in its message.
    assert!(!answer.has("Bunkers"));
    let raw = hub.caller(HAMBURG).get(&format!("/api/v1/messages/{id}/raw"));
    assert_eq!(raw.text(), first.xml());

    hub.accept(&port_plus("A").voyage(r#"PurposeOfCall="Cargo""#));
    let answer = hub.ask(&question());
    assert_eq!(answer.each("VoyageInformation", "PurposeOfCall"), ["Cargo"]);
    assert_eq!(answer.attribute("VoyageInformation", "Agent"), None);
    assert_eq!(answer.each("VoyageInformation", "ETAToPortOfCall"), [hour(2)]);
    assert_eq!(answer.each("VesselDetails", "GrossTonnage"), ["5000"]);
}

#[test]
fn what_is_kept_of_a_block_cannot_grow_far_beyond_the_message() {
    let hub = Hub::start();
    let namespace = format!("urn:{}", "x".repeat(2000));
    let with_children = |children: &str| {
        port_plus("A").block(&format!(
            r#"<VesselDetails xmlns:p="{namespace}">{children}</VesselDetails>"#
        ))
    };
    let many = "<p:Tank/>".repeat(100);
    hub.post(&with_children(&many))
        .refused("too-large", &["VesselDetails", "into one element"]);
    assert_eq!(hub.calls(""), super::NONE);
    hub.accept(&with_children(&format!("<p:Tanks>{many}</p:Tanks>")));
}

#[test]
fn the_receipt_and_the_answer_repeat_the_version() {
    let hub = pulling_hub().start();
    for version in ["1.6", "2.0", "3.0", "4.7", "5.9"] {
        let receipt = hub.post(&port_plus("A").set("Version", version));
        receipt.accepted();
        receipt.receipt().assert_header(&[("Version", version)]);
        let answer = hub.ask(&port_question("ExpectedShipCallsAtEUPort", "DEHAM").set("Version", version));
        answer.assert_header(&[("Version", version), ("StatusCode", "OK")]);
    }
    for version in ["1.5", "1.7", "6.0", "3", "2.10"] {
        hub.post(&port_plus("A").set("Version", version))
            .refused("schema", &["Version", version]);
    }
    let refusal = hub.post(&port_plus("A").set("Version", "4.1").eta(2).etd(1));
    refusal.refused("call-times", &[]);
    refusal.receipt().assert_header(&[("Version", "4.1")]);
}

#[test]
fn every_way_of_writing_a_message_updates_the_same_call() {
    let hub = pulling_hub()
        .directory(|directory| directory.with(SPAIN, "layout", "legacy"))
        .start();
    let germany = hub.caller(GERMANY);
    let named = r#"<NotificationStatus UpdateStatus="U">
        <UpdateNotifications UpdateMSRefId="never-sent"/><UpdateNotifications UpdateMSRefId="nor-this"/>
        </NotificationStatus>"#;
    hub.accept(
        &port_plus("A")
            .eta(1)
            .edit(r#"<NotificationStatus UpdateStatus="U"/>"#, named),
    );
    hub.accept(&port_plus("A").etd(9).legacy());
    let with_prefix = port_plus("A").hazmat(HAZMAT_ON_ARRIVAL, "Paint");
    germany.submit(prefixed(&with_prefix.xml())).accepted();
    let without_namespace = port_plus("A").hazmat(HAZMAT_ON_DEPARTURE, "Resin").xml();
    germany
        .submit(swap(&without_namespace, r#" xmlns="urn:eu.emsa.ssn""#, ""))
        .accepted();
    let arrival = port_plus("A").ata(2).xml();
    let envelope = format!(r#"<e:Envelope xmlns:e="{SOAP_NAMESPACE}"><e:Body>{arrival}</e:Body></e:Envelope>"#);
    germany.submit(envelope).accepted();
    assert_fields(
        &hub.call("A"),
        json!({"eta": hour(1), "etd": hour(9), "ata": hour(2), "hazmat_on_arrival": true, "hazmat_on_departure": true}),
    );

    let answer = hub.ask(&port_question("CurrentShipCallsAtEUPort", "DEHAM").legacy());
    answer.assert_header(&[("From", "SSN"), ("StatusCode", "OK")]);
    assert!(!answer.has("OriginatorDetails"));
    assert_eq!(answer.each("Goods", "Name"), ["Paint", "Resin"]);
    let nothing = hub.ask(&port_question("CurrentShipCallsAtEUPort", "FIRAU").legacy());
    nothing.assert_header(&[("From", "SSN"), ("StatusCode", "NotFound")]);
}
