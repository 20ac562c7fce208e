//! `journal erase`

use super::*;
use crate::support::ecms::{APPLICATION, BACK_OFFICE, PARTY_A, PROVIDER, ecms};
use crate::support::instructions::cancellation;
use crate::support::iso::{document, mobilisation_of};
use crate::support::signing::{BANK, NSP};

#[track_caller]
fn assert_refused(hub: &Hub, id: &str, words: &[&str]) {
    let refused = hub.run(&["journal", "erase", id, "--reason", "request 17"]).exits(1);
    assert_names(&refused.stderr, words);
    assert_eq!(status_of_raw(hub, id), 200);
}

#[test]
fn a_notification_goes_with_the_answer_that_quotes_it_and_only_its_item_stays() {
    let hub = mailbox_hub().signing().start();
    let earlier = hub.accept(&notification("Hazmat").sent(1));
    let pointing = r#"<UrlDetails Url="https://example.org/QUIXOTE" DocType="PDF"/></Notification>"#;
    let message = named(notification("Hazmat").sent(2), "ZANZIBAR").edit("</Notification>", pointing);
    let id = hub.accept(&message);
    let dialogue = hub.accept(&request("Hazmat"));
    assert_refused(&hub, &id, &["waits to be delivered", COAST, "pending"]);
    assert_names(&hub.next_leg(SPAIN, &dialogue).0, &["QUIXOTE"]);
    assert_stored(&hub, &["ZANZIBAR", "QUIXOTE"]);
    let proof = hub.proof(&id);
    let head = json_of(&hub, &["journal", "verify"])["head"].clone();

    let answer = hub.journal("message=SSN2MS_Hazmat_Res");
    assert_fields(
        &erase(&hub, &id),
        json!({"copies": answer, "records": 0, "warnings": []}),
    );
    assert_no_trace(&hub, &["ZANZIBAR", "QUIXOTE"]);
    hub.caller(GERMANY)
        .get(&format!("/api/v1/messages/{id}/raw"))
        .problem(410);
    hub.caller(FINLAND)
        .get(&format!("/api/v1/messages/{id}/raw"))
        .problem(404);
    let item = hub.api(&format!("messages/{id}"));
    assert_fields(
        &item,
        json!({"from": HAMBURG, "reference": message.reference(), "outcome": "accepted", "ship_name": null, "imo": null}),
    );
    assert!(item["erased_at"].is_string());
    assert!(column(&item["checks"], "rule").contains(&"schema".to_owned()));
    assert_eq!(column(&item["checks"], "detail").concat(), "");
    assert_eq!(hub.journal("ship_name=ZANZIBAR"), [""; 0]);
    assert_eq!(
        hub.journal(&format!("reference={}", message.reference())),
        [id.as_str()]
    );
    assert_eq!(hub.post(&message).replayed(), id);
    assert_eq!([&earlier, &dialogue].map(|id| status_of_raw(&hub, id)), [200, 200]);
    let again = hub.run(&["journal", "erase", &id, "--reason", "twice"]).exits(0);
    assert_names(&again.stdout, &["erased already"]);
    let later_proof = hub.proof(&id);
    assert_eq!(later_proof["leaf"], proof["leaf"]);
    hub.write("message.xml", &message.xml());
    for proof in [proof, later_proof] {
        hub.verify_proof(&proof.to_string(), &["--message", "message.xml"])
            .exits(0);
    }
    let events = hub.api(&format!("events?kind=erasure&message={id}"));
    assert_eq!(events["items"].as_array().unwrap().len(), 1);
    assert_fields(
        &events["items"][0]["detail"],
        json!({"reason": "request 17", "count": 2}),
    );
    hub.run(&["trace", &dialogue]).exits(0);

    let next = hub.accept(&request("Hazmat"));
    assert_eq!(hub.api(&format!("dialogues/{next}"))["notification"], earlier);
    hub.run(&["store", "check"]).exits(0);
    let expected = head.as_str().unwrap();
    hub.run(&["journal", "verify", "--expect", expected]).exits(0);
}

#[test]
fn each_leg_goes_with_the_leg_that_passes_it_on() {
    let provider = Mock::with_files(&[], &[("--reply", "thanks for 9074729 ECHOED")]);
    let net = Network::with(provider, Mock::start(&[]), |hub| hub);
    let hub = &net.hub;
    net.accept(&notification("Port"));
    let dialogue = net.open(&request("Port"));
    hub.delivery(&dialogue, "Req", in_state("delivered"));
    assert_refused(hub, &dialogue, &["open dialogue"]);
    let response_id = net.accept(&response("Port", &dialogue).edit("Paint", "GUNPOWDER"));
    hub.delivery(&dialogue, "Res", in_state("delivered"));
    assert_stored(hub, &["GUNPOWDER", "ECHOED"]);

    assert_eq!(
        erase(hub, &response_id)["copies"],
        json!(hub.journal("message=SSN2MS_Port_Res"))
    );
    assert_eq!(found_in_store(hub, &["GUNPOWDER", "ECHOED"]), ["ECHOED"]);
    assert_eq!(
        erase(hub, &dialogue)["copies"],
        json!(hub.journal("message=SSN2MS_Port_Req"))
    );
    assert_no_trace(hub, &["ECHOED"]);
    hub.post(&response("Port", &dialogue)).refused("already-answered", &[]);

    let not_found = net.accept(&request("Ship").search(r#"MMSINumber="299887766""#));
    hub.delivery(&not_found, "Res", in_state("delivered"));
    erase(hub, &not_found);
    assert_no_trace(hub, &["299887766"]);

    let refused = hub.post(&notification("Port").edit("DEHAM", "MISTYPEDPORT"));
    let refused = refused.refused("schema", &["MISTYPEDPORT"]);
    erase(hub, &refused);
    assert_no_trace(hub, &["MISTYPEDPORT"]);
    hub.assert_sound();
}

#[test]
fn a_call_is_merged_again_and_the_answers_that_listed_it_go() {
    let hub = mailbox_hub()
        .directory(|directory| directory.with(GERMANY, "call_details", true))
        .start();
    let first = hub.accept(&port_plus("CALL-1").eta(10).berth("Quay 1"));
    let question = || ship_question("ExpectedCallOfSelectedShip", &format!(r#"IMONumber="{IMO}""#)).between(0, 99);
    hub.ask(&question());
    let update = named(port_plus("CALL-1"), "ZANZIBAR").berth("SECRETQUAY");
    let id = hub.accept(&update.hazmat(HAZMAT_ON_ARRIVAL, "GUNPOWDER"));
    assert_names(&hub.ask(&question()).0, &["SECRETQUAY"]);
    let details = ship_question("GetActiveHazmatForSelectedShip", &format!(r#"IMONumber="{IMO}""#));
    let dialogue = hub.accept(&details.with_details("Hazmat"));
    hub.next_leg(GERMANY, &dialogue);
    assert_refused(&hub, &id, &["open dialogue", &dialogue]);
    let response = response("ShipCall", &dialogue).set("Version", "3.0");
    hub.accept(&response.body("<Details><Cargo>Paint</Cargo></Details>"));
    hub.next_leg(SPAIN, &dialogue);
    let words = ["ZANZIBAR", "SECRETQUAY", "GUNPOWDER"];
    assert_stored(&hub, &words);

    let erased = erase(&hub, &id);
    assert_eq!(
        (erased["copies"].as_array().unwrap().len(), &erased["records"]),
        (2, &json!(1))
    );
    assert_no_trace(&hub, &words);
    assert_names(&hub.call("CALL-1").to_string(), &["Quay 1", "EXAMPLE"]);

    // A withdrawn notification has left its call, but not the answers.
    let wrong = hub.accept(&port_plus("CALL-1").berth("WRONGQUAY"));
    assert_names(&hub.ask(&question()).0, &["WRONGQUAY"]);
    hub.accept(&withdrawal(&wrong));
    erase(&hub, &wrong);
    assert_no_trace(&hub, &["WRONGQUAY"]);

    erase(&hub, &first);
    assert_eq!(hub.calls(""), [""; 0]);
    assert_no_trace(&hub, &["Quay 1"]);
    hub.assert_sound();
}

#[test]
fn a_report_leaves_its_incident_and_its_recipients_copies_go() {
    let hub = mailbox_hub().start();
    let post = |report: Message| {
        let id = hub.accept(&report.naming(&[GERMANY]).along_route());
        hub.take_alert(GERMANY, &id);
        hub.take_results(&id);
        id
    };
    let first = post(report("SPILL-1").describing("A sheen"));
    let second = post(
        named(report("SPILL-1"), "ZANZIBAR")
            .sent(11)
            .describing("Master JONAH is hurt"),
    );
    assert_stored(&hub, &["ZANZIBAR", "JONAH"]);

    assert_eq!(erase(&hub, &second)["copies"].as_array().unwrap().len(), 1);
    assert_no_trace(&hub, &["ZANZIBAR", "JONAH"]);
    let incident = hub.incident("SPILL-1");
    assert_fields(&incident, json!({"description": "A sheen", "ship_name": "EXAMPLE"}));
    assert_eq!(column(&incident["history"], "id"), [first.as_str()]);
    assert_eq!(hub.count_alerts(), 2);

    erase(&hub, &first);
    assert_eq!(hub.number("SELECT count(*) FROM records"), 0);
    assert_no_trace(&hub, &["A sheen", "SPILL-1", IMO]);
    hub.assert_sound();
}

#[test]
fn ecms_messages_go_with_their_signed_copies_and_their_stored_answers() {
    let hub = ecms()
        .directory(|directory| directory.subscribe(PARTY_A, &["sese.024"], PROVIDER))
        .start();
    let instruction = cancellation("ZANZIBAR").signed();
    let id = hub.instruct(&instruction).acked();
    assert_names(&hub.instruct(&instruction).text(), &["Warning", "ZANZIBAR"]);
    assert_refused(&hub, &id, &["waits to be delivered", "application"]);
    hub.caller(APPLICATION).take();

    let envelope = NSP.envelope(&BANK.sign(&mobilisation_of("SECRETACCOUNT").xml()), PROVIDER, &[]);
    let refusal = hub.hand_over(&envelope);
    refusal.rejected("AARR002", &["SECRETACCOUNT"]);
    hub.caller(PROVIDER).take();

    let advice = document("sese.024.001.12", "<Note>GUNPOWDER</Note>");
    let outbound = hub.outbound("NCBADEFFXXX/PTYADEFFXXX", "OUT-1", &advice).acked();
    hub.caller(PROVIDER).take();
    hub.caller(BACK_OFFICE).take();
    let words = ["ZANZIBAR", "SECRETACCOUNT", "GUNPOWDER"];
    assert_stored(&hub, &words);

    let copies = [&id, &refusal.id(), &outbound].map(|id| erase(&hub, id)["copies"].as_array().unwrap().len());
    assert_eq!(copies, [0, 1, 2]);
    assert_no_trace(&hub, &words);
    assert_eq!(hub.instruct(&instruction).acked_again(), id);
    assert_eq!(
        hub.hand_over(&envelope).nacked(403, "AARR002", &["removed"]),
        refusal.id()
    );
    hub.assert_sound();
}

#[test]
fn verify_accepts_only_a_recorded_erasure_and_no_change_after_it() {
    let mut hub = Hub::start();
    let [erased, other] = ["erased", "other"].map(|name| hub.accept(&notification("Port").set("MSRefId", name)));
    hub.kill();
    hub.write("hub.db.version-1.20260101T000000", "");
    let told = hub
        .run(&["journal", "erase", &erased, "--reason", "request 17"])
        .exits(0);
    assert_eq!(
        told.stdout.contains("hub.db.version-1.20260101T000000"),
        hub.is_on_sqlite()
    );
    hub.run(&["store", "compact"]).exits(0);
    hub.assert_sound();

    let unknown = uuid::Uuid::new_v4().to_string();
    assert_names(
        &hub.run(&["journal", "erase", &unknown, "--reason", "x"])
            .exits(1)
            .stderr,
        &["no message"],
    );
    hub.run(&["journal", "erase", &other, "--reason", " "]).exits(2);
    hub.run(&["journal", "erase", &other]).exits(2);

    let assert_broken = |id: &str| assert_names(&hub.run(&["journal", "verify"]).exits(1).stdout, &[id, "changed"]);
    let of_erased = "FROM messages WHERE reference = 'erased'";
    hub.sql(&format!(
        "UPDATE messages SET body = (SELECT body {of_erased}), erased_at = (SELECT erased_at {of_erased})
         WHERE reference = 'other'"
    ));
    assert_broken(&other);
    for change in ["port = 'DEHAM'", "port = NULL, recipient = 'ELSEWHERE'"] {
        hub.sql(&format!("UPDATE messages SET {change} WHERE reference = 'erased'"));
        assert_broken(&erased);
    }
}
