//! Questions about calls, and a port that answers requests by form.

use super::port_calls::*;
use crate::support::*;

#[test]
fn a_question_about_calls_takes_a_ship_or_a_port_and_is_answered_in_words() {
    let hub = hub_with_ports();
    let id = expect_call(&hub, "A", DANGEROUS);
    let officer = hub.person("officer");
    assert!(!officer.read("/request").contains("type=PortPlus"));
    assert!(!officer.read("/notify").contains("type=ShipCall"));
    let form = officer.open("/request?type=ShipCall");
    let about_port = ("GetDetails", "ExpectedShipCallsAtEUPort");
    assert_eq!(
        faulty_fields(&form.send(&[about_port, ("IMONumber", IMO)])),
        ["IMONumber", "PortOfCall"]
    );
    assert_eq!(
        faulty_fields(&form.send(&[("GetDetails", "HazmatDetails")])),
        ["IMONumber"]
    );
    let backwards = [
        ("StartDateTime", "2020-01-02 00:00"),
        ("EndDateTime", "2020-01-01 00:00"),
    ];
    let faults = faulty_fields(&form.send(&[about_port, ("PortOfCall", "deham"), backwards[0], backwards[1]]));
    assert_eq!(faults, ["EndDateTime"]);

    let page = officer.follow(&form.send(&[about_port, ("PortOfCall", "deham")]));
    assert_names(
        &page,
        &[&format!("/calls/{id}"), "2020-01-02 06:00 UTC", "3: flammable liquids"],
    );
}

#[test]
fn a_port_answers_a_request_for_details_and_the_officer_reads_them() {
    let hub = hub_with_ports();
    expect_call(&hub, "A", DANGEROUS);
    let officer = hub.person("officer");
    let buttons = officer.form_on("/request", &officer.read(&format!("/find?q={IMO}")));
    let dialogue = buttons.send(&[("GetDetails", "HazmatDetails")]).leads_to();
    let path = dialogue.replace("/dialogues/", "/waiting/answer?id=");

    let harbour = hub.person("harbour");
    assert_names(
        &harbour.read("/waiting"),
        &[r#"To answer<span class="count">1<"#, &path, COAST],
    );
    let visitor = hub.person("visitor").read("/waiting");
    assert!(visitor.contains(&dialogue) && !visitor.contains(&path));
    for (person, status) in [("visitor", 403), ("officer", 403), ("neighbour", 404)] {
        hub.person(person)
            .post(&path, &[("StatusCode", "NotFound")])
            .has_status(status);
    }

    let form = harbour.open(&path);
    assert_eq!(faulty_fields(&form.send(&[])), ["Remarks"]);
    assert_eq!(
        faulty_fields(&form.send(&[
            ("UNNumber-1", "12"),
            ("NetWeightKg-2", "1,5"),
            ("NetWeightKg-3", "24.000")
        ])),
        ["UNNumber-1", "NetWeightKg-2", "NetWeightKg-3"]
    );
    let refusing = form.send(&[("StatusCode", "AccessDenied"), ("Remarks", "Secret")]);
    assert_names(&refusing.has_status(422).text(), &["you give no details"]);
    let longer = form.send(&[("UNNumber-1", "un 1017"), ("IMOHazardClass-1", "2.3"), ("more", "yes")]);
    let longer = harbour.form_on(&path, &longer.has_status(200).text());
    longer
        .send(&[("ProperShippingName-6", "<b>PAINT"), ("Remarks", "On deck & aft")])
        .has_status(303);

    let page = officer.read(&dialogue);
    assert_names(
        section(&page, "details"),
        &[">1017<", "2.3: toxic gases", "&lt;b&gt;PAINT", "On deck &amp; aft"],
    );
    assert_names(&harbour.read("/waiting"), &["No request waits", "To answer</a>"]);
    assert_eq!(harbour.get(&path).leads_to(), dialogue);
    let second = form.send(&[("StatusCode", "NotFound")]).has_status(422).text();
    assert_names(&second, &["already has the provider's answer"]);
}

#[test]
fn an_authority_answers_for_a_port_that_it_dispatches_for() {
    let hub = hub_with_ports();
    hub.post(&notification("Hazmat")).accepted();
    let officer = hub.person("officer");
    let ask = officer.open("/request?type=Hazmat");
    let dialogue = ask.send(&[("IMONumber", IMO)]).leads_to();
    let path = dialogue.replace("/dialogues/", "/waiting/answer?id=");

    let dispatcher = hub.person("dispatcher");
    assert_names(&dispatcher.read("/waiting"), &[&path, HAMBURG]);
    dispatcher.open(&path).send(&[("Remarks", "In hold 2")]).has_status(303);
    assert_names(&officer.read(&dialogue), &["In hold 2"]);
    hub.person("neighbour").get("/waiting").has_status(403);
}

#[test]
fn a_request_of_every_type_is_answered_by_form() {
    let hub = hub_with_ports();
    let harbour = hub.person("harbour");
    let officer = hub.person("officer");
    for kind in TYPES {
        hub.post(&notification(kind).set("TestId", "T1")).accepted();
        let ask = officer.open(&format!("/request?type={kind}"));
        let dialogue = ask.send(&[("IMONumber", IMO), ("TestId", "T1")]).leads_to();
        let form = harbour.open(&dialogue.replace("/dialogues/", "/waiting/answer?id="));
        let words = format!("All about {kind}");
        form.send(&[("Remarks", &words), ("StatusMessage", "Call us")])
            .has_status(303);
        assert_names(&officer.read(&dialogue), &[&words, "<q>Call us</q>"]);
    }
}
