//! What the commands make of an incident.

use super::*;

const TO_NEIGHBOURS: &str = r#"<Recipient Country="ES"/><Recipient Country="FI"/>"#;

/// Hamburg's report of a spill.
fn spill(recipients: &str) -> Message {
    let parts = format!(r#"astern" IncidentID="DE-1"/><Distribution>{recipients}</Distribution>"#);
    notification("Alert").edit(r#"astern"/>"#, &parts)
}

/// Waits until the hub has written so many messages of this name, and gives their ids, newest first.
fn written(hub: &Hub, name: &str, count: usize) -> Vec<String> {
    let ids = || hub.journal(&format!("message={name}"));
    eventually(name, || Some(ids()).filter(|ids| ids.len() == count))
}

fn station(number: usize) -> String {
    format!("STATION{number}")
}

/// One more station than a receipt's transaction writes to.
fn with_stations(mut directory: Directory) -> Directory {
    for number in 0..9 {
        let entry =
            json!({"id": station(number), "role": "CST", "location": "ESTRF", "parent": SPAIN, "alerts": ["*"]});
        directory = directory.add("authority", entry);
    }
    directory
}

#[test]
fn any_id_or_the_ship_finds_an_incidents_story() {
    let taking = Mock::start(&[]);
    let rejecting = Mock::start(&["--status", "400"]);
    let hub = Hub::builder()
        .directory(|it| {
            it.with(GERMANY, "alert_url", taking.url("/"))
                .with(SPAIN, "alert_url", taking.url("/"))
                .with(FINLAND, "alert_url", rejecting.url("/"))
                .with(FINLAND, "contact", "+358 9 000")
        })
        .start();
    let first = hub.post(&spill(TO_NEIGHBOURS)).accepted();
    let update = hub
        .post(&spill(TO_NEIGHBOURS).set("SentAt", "2020-01-01T11:00:00"))
        .accepted();
    let acks = written(&hub, "SSN2MS_Alert_Ack", 2);
    let copies = written(&hub, "SSN2MS_Alert_Not", 4);
    let is_idle = || hub.api("deliveries?state=pending")["items"] == json!([]);
    eventually("the deliveries' end", || is_idle().then_some(()));
    hub.caller(SPAIN)
        .post(&format!("/api/v1/incidents/{first}/ack"), "")
        .has_status(204);

    let story = hub.run(&["trace", &first]).exits(0).stdout;
    assert_names(
        &story,
        &[
            &update,
            &acks[0],
            &acks[1],
            "DE-1",
            "it says of NCAFIHEL1: Failed",
            "HTTP 400",
        ],
    );
    assert_names(
        &story,
        &[
            "NCAESMAD1 (country): delivered; acknowledged at",
            "NCAFIHEL1 (country): dead; not ack",
        ],
    );
    let last = story.lines().last().unwrap();
    assert_names(last, &["1 of 2", FINLAND, "+358 9 000"]);
    assert!(!last.contains(SPAIN), "{last}");
    let by_id = [&update, &acks[0], &copies[0], &copies[3]].map(|id| vec!["trace", id]);
    for wanted in by_id.into_iter().chain([vec!["trace", "--imo", IMO]]) {
        assert_eq!(hub.run(&wanted).exits(0).stdout, story);
        assert_eq!(call(&hub, &[OPERATOR], &wanted).exits(0).stdout, story);
    }
    let document = report(hub.run(&["trace", &update, "--json"]));
    assert_eq!(
        document["recipients"],
        hub.api(&format!("incidents/{first}"))["recipients"]
    );
    assert_eq!(
        column(&document["acknowledgement_messages"], "report"),
        [&*first, &*update]
    );

    let of_recipient = call(&hub, &[SPAIN], &["trace", &first]).exits(0).stdout;
    assert_names(&of_recipient, &[&update, FINLAND]);
    assert!(!of_recipient.contains("acknowledgement message"), "{of_recipient}");
    call(&hub, &[RAUMA], &["trace", &first]).exits(1);
}

#[test]
fn a_ships_trace_has_its_dialogue_and_its_test_incident_and_a_plain_alert_stays_a_message() {
    let hub = Hub::builder()
        .directory(|it| it.with(COAST, "requester_url", "pull"))
        .start();
    let plain = hub.post(&notification("Alert")).accepted();
    assert_names(
        &hub.run(&["trace", &plain]).exits(0).stdout,
        &["nothing is outstanding"],
    );

    let dialogue = hub.post(&request("Port")).accepted();
    let incident = hub.post(&spill(TO_NEIGHBOURS).set("TestId", "drill")).accepted();
    let story = hub.run(&["trace", "--imo", IMO]).exits(0).stdout;
    assert_names(&story, &[&dialogue, &incident, "TestId drill", "console only"]);
    let document = report(hub.run(&["trace", "--imo", IMO, "--json"]));
    assert_eq!(
        [&document["id"], &document["incident"]["id"]],
        [&json!(dialogue), &json!(incident)]
    );
}

#[test]
fn receive_takes_a_report_and_its_acknowledgement_message() {
    let hub = Hub::builder()
        .directory(|it| it.with(GERMANY, "alert_url", "pull").with(SPAIN, "alert_url", "pull"))
        .start();
    hub.post(&spill(TO_NEIGHBOURS)).accepted();
    for (holder, name) in [(SPAIN, "SSN2MS_Alert_Not"), (GERMANY, "SSN2MS_Alert_Ack")] {
        written(&hub, name, 1);
        let received = report(call(&hub, &[holder], &["receive", "--out", holder, "--json"]).exits(0));
        assert_eq!(column(&received["results"], "message"), [name]);
    }
}

#[test]
fn a_replay_compares_every_copy_and_the_acknowledgement_message() {
    let hub = Hub::builder()
        .set("ssn.alert_deadline", "1s")
        .directory(|it| {
            with_stations(it)
                .with(GERMANY, "alert_url", "pull")
                .with(SPAIN, "alert_url", "pull")
        })
        .start();
    hub.post(&spill(TO_NEIGHBOURS)).accepted();
    written(&hub, "SSN2MS_Alert_Not", 10);
    written(&hub, "SSN2MS_Alert_Ack", 1);
    let export = crate::replay::export(&hub, &[]);
    let replay = |export: &str| {
        hub.write("export.jsonl", export);
        report(hub.run(&["replay", "export.jsonl", "--offline", "--compare-outbound", "--json"]))
    };

    let same = json!({"same": 12, "different": 0, "skipped": 0});
    assert_fields(&replay(&export), same.clone());
    assert_fields(&replay(&export.replace("Pending", "Delivered")), same);
    let changed = replay(&export.replace("ConsoleOnly", "Delivered"));
    assert_eq!(column(&changed["differences"], "message"), ["SSN2MS_Alert_Ack"]);
    let (before_ack, _) = export.trim_end().rsplit_once('\n').unwrap();
    assert_fields(&replay(before_ack), json!({"same": 11, "different": 0}));
}

#[test]
fn check_says_that_it_shows_only_the_first_deliveries() {
    let hub = Hub::builder()
        .directory(|it| with_stations(it).with(SPAIN, "alert_url", "pull"))
        .start();
    hub.write("spill.xml", &spill(TO_NEIGHBOURS).xml());
    let output = hub.run(&["check", "spill.xml"]).exits(0).stdout;
    assert_names(&output, &["would go to NCAESMAD1", "further recipients would follow"]);

    hub.write("spill.xml", &spill(r#"<Recipient Country="FI"/>"#).xml());
    let output = hub.run(&["check", "spill.xml"]).exits(0).stdout;
    assert!(!output.contains("nothing would be sent"), "{output}");
}
