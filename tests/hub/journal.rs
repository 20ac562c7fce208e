//! The journal's API, and who may see what.

use crate::support::*;

const EVERYBODY: [&str; 10] = [
    SPAIN,
    COAST,
    BARCELONA,
    GERMANY,
    HAMBURG,
    PILOTS,
    BREMERHAVEN,
    FINLAND,
    RAUMA,
    OPERATOR,
];

#[test]
fn an_item_has_both_names_and_the_checks() {
    let mut hub = Hub::start();
    let message = notification("Hazmat").set("TestId", "T1");
    let id = hub.post(&message).accepted();
    let item = hub.api(&format!("messages/{id}"));
    let expected = json!({
        "id": id, "family": "ssn", "direction": "in", "message": "MS2SSN_Hazmat_Not", "sender": GERMANY,
        "from": HAMBURG, "to": "SSN", "reference": message.reference(), "outcome": "accepted", "rule": null,
        "status": null, "dialogue": null, "test_id": "T1", "directory_revision": 1,
    });
    assert_fields(&item, expected.clone());
    assert_fields(&hub.api("messages")["items"][0], expected);
    chrono::DateTime::parse_from_rfc3339(item["received_at"].as_str().unwrap()).unwrap();
    assert_eq!(item["deliveries"], json!([]));
    assert!(column(&item["checks"], "rule").contains(&"no-permission".to_owned()));
    assert!(
        item["checks"]
            .as_array()
            .unwrap()
            .iter()
            .all(|check| check["passed"] == true)
    );

    hub.change(|directory| directory);
    let refused = notification("Hazmat").by(SPAIN, HAMBURG);
    let id = hub.post(&refused).refused("not-a-parent", &[]);
    let item = hub.caller(SPAIN).get(&format!("/api/v1/messages/{id}")).json();
    assert_fields(
        &item,
        json!({"outcome": "refused", "rule": "not-a-parent", "sender": SPAIN, "directory_revision": 2}),
    );
    let last = item["checks"].as_array().unwrap().last().unwrap();
    assert_fields(last, json!({"rule": "not-a-parent", "passed": false}));
    assert_names(last["detail"].as_str().unwrap(), &[SPAIN, HAMBURG]);
}

#[test]
fn of_a_refused_message_the_first_64_kib_are_kept() {
    let hub = Hub::start();
    let body = [b"\xff".as_slice(), &b"not xml ".repeat(10_000)].concat();
    let id = hub.caller(GERMANY).submit(body.clone()).refused("not-xml", &[]);
    assert!(hub.caller(GERMANY).get(&format!("/api/v1/messages/{id}/raw")).body == body[..65_536]);
    hub.stranger().submit(body).refused("credential", &[]);
    assert_eq!(hub.journal(""), [id]);
}

#[test]
fn filters_narrow_the_list() {
    let hub = Hub::start();
    let first = hub.post(&notification("Port").set("MSRefId", "50% 'a'_b")).accepted();
    let other = notification("Ship")
        .by(SPAIN, BARCELONA)
        .vessel(r#"IMONumber="9176187" MMSINumber="224000001""#);
    let second = hub.post(&other).accepted();
    let third = hub
        .post(&notification("Port").by(SPAIN, HAMBURG))
        .refused("not-a-parent", &[]);
    for (query, expected) in [
        ("", vec![&third, &second, &first]),
        (
            "sender=&from=&outcome=&imo=&since=&limit=&cursor=",
            vec![&third, &second, &first],
        ),
        ("sender=NCAESMAD1", vec![&third, &second]),
        ("sender=ncadebon1", vec![&first]),
        ("from=PORESBCN01", vec![&second]),
        ("message=MS2SSN_Port_Not", vec![&third, &first]),
        ("outcome=refused", vec![&third]),
        ("sender=NCAESMAD1&outcome=accepted", vec![&second]),
        ("reference=50%25%20'a'_b", vec![&first]),
        ("reference=50%25", vec![]),
        ("imo=9176187", vec![&second]),
        ("mmsi=224000001", vec![&second]),
        (
            "since=2020-06-01T00:00:00Z&until=2999-01-01T00:00:00Z",
            vec![&third, &second, &first],
        ),
        ("since=2999-01-01T00:00:00Z", vec![]),
        ("until=2020-06-01T00:00:00Z", vec![]),
    ] {
        assert_eq!(hub.journal(query).iter().collect::<Vec<_>>(), expected, "{query}");
    }
    for (query, word) in [
        ("since=soon", "since"),
        ("limit=many", "limit"),
        ("cursor=%27", "cursor"),
        ("outcome=x", "x"),
    ] {
        let answer = hub.caller(OPERATOR).get(&format!("/api/v1/messages?{query}"));
        answer.problem(400);
        assert_names(&answer.text(), &[word]);
    }
    for path in [
        "messages/17",
        "messages/0b9f6c1e-5d0a-4a43-9a53-0c2f6f1f7a10",
        &format!("dialogues/{first}"),
        "nothing",
    ] {
        hub.caller(OPERATOR).get(&format!("/api/v1/{path}")).problem(404);
    }
}

#[test]
fn pages_neither_skip_nor_repeat_while_messages_arrive() {
    let hub = Hub::start();
    let post = || hub.post(&notification("Port")).accepted();
    at_once(15, |_| (0..7).for_each(|_| drop(post())));
    assert_eq!(hub.journal("").len(), 100);
    let all = hub.journal("limit=1000");
    assert_eq!(all.len(), 105);

    let mut paged = Vec::new();
    let mut cursor = String::new();
    loop {
        let page = hub
            .caller(HAMBURG)
            .get(&format!("/api/v1/messages?limit=40{cursor}"))
            .json();
        paged.extend(column(&page["items"], "id"));
        post();
        let Some(next) = page["next"].as_str() else { break };
        cursor = format!(
            "&cursor={}",
            url::form_urlencoded::byte_serialize(next.as_bytes()).collect::<String>()
        );
    }
    assert_eq!(paged, all);
}

/// Checks the list, the item and its bytes, for every caller.
#[track_caller]
fn assert_seen_by(hub: &Hub, id: &str, viewers: &[&str]) {
    for holder in EVERYBODY {
        let caller = hub.caller(holder);
        let sees = holder == OPERATOR || viewers.contains(&holder);
        let listed = column(&caller.get("/api/v1/messages").json()["items"], "id").contains(&id.to_owned());
        let statuses = ["", "/raw"].map(|end| caller.get(&format!("/api/v1/messages/{id}{end}")).status);
        assert_eq!(
            (listed, statuses),
            (sees, [if sees { 200 } else { 404 }; 2]),
            "as {holder}"
        );
    }
}

#[test]
fn a_message_is_seen_by_its_dispatcher_its_proven_originator_and_those_above() {
    let hub = Hub::builder()
        .directory(|directory| directory.with(RAUMA, "permissions", json!([])))
        .start();
    for (message, viewers) in [
        (notification("Port"), &[GERMANY, HAMBURG][..]),
        (notification("Port").by(PILOTS, PILOTS), &[GERMANY, HAMBURG, PILOTS]),
        (notification("Port").by(FINLAND, RAUMA), &[FINLAND, RAUMA]),
        // A refused message is not shown to an authority that it names, unless the caller could speak for that one.
        (notification("Port").by(BARCELONA, HAMBURG), &[SPAIN, BARCELONA]),
        (notification("Port").posted_by(SPAIN), &[SPAIN]),
        (notification("Port").by(HAMBURG, PILOTS), &[GERMANY, HAMBURG]),
        (notification("Port").set("To", RAUMA), &[GERMANY]),
    ] {
        assert_seen_by(&hub, &hub.post(&message).id(), viewers);
    }
    for path in ["messages", "deliveries", "authorities"] {
        hub.stranger().get(&format!("/api/v1/{path}")).problem(401);
    }
}

#[test]
fn both_sides_see_a_dialogue_but_not_each_others_urls() {
    let net = Network::start();
    let notified = net.accept(&notification("Port"));
    let dialogue = net.open(&request("Port"));
    let intruder = net
        .hub
        .post(&response("Port", &dialogue).by(FINLAND, RAUMA))
        .refused("not-the-provider", &[]);
    net.accept(&response("Port", &dialogue));
    net.hub.delivery(&dialogue, "Res", in_state("delivered"));

    let sides = [SPAIN, COAST, GERMANY, HAMBURG];
    let path = format!("/api/v1/dialogues/{dialogue}");
    let legs = column(&net.hub.caller(COAST).get(&path).json()["messages"], "id");
    assert_eq!(legs.len(), 4);
    for leg in &legs {
        assert_seen_by(&net.hub, leg, &sides);
    }
    assert_seen_by(&net.hub, &notified, &[GERMANY, HAMBURG]);
    assert_seen_by(&net.hub, &intruder, &[FINLAND, RAUMA]);
    for outsider in [BARCELONA, PILOTS, BREMERHAVEN, FINLAND, RAUMA] {
        net.hub.caller(outsider).get(&path).problem(404);
    }
    let provider = net.provider.url("/germany");
    let requester = net.requester.url("/spain");
    for (caller, expected) in [
        (COAST, [false, true]),
        (HAMBURG, [true, false]),
        (OPERATOR, [true, true]),
    ] {
        let text = net.hub.caller(caller).get(&path).json().to_string();
        assert_eq!(
            [text.contains(&provider), text.contains(&requester)],
            expected,
            "as {caller}: {text}"
        );
    }
}

#[test]
fn every_authority_may_read_the_definitions_and_nothing_more() {
    let mut net = Network::start();
    net.hub.change(|directory| {
        directory
            .with(HAMBURG, "name", "Port of Hamburg")
            .with(HAMBURG, "active", false)
    });
    let answer = net.hub.caller(RAUMA).get("/api/v1/authorities").json();
    let items = answer["items"].as_array().unwrap();
    assert_eq!(items.len(), 9);
    let hamburg = json!({
        "id": HAMBURG, "role": "POR", "location": "DEHAM", "name": "Port of Hamburg", "parent": GERMANY, "active": false,
    });
    assert!(items.contains(&hamburg), "{answer}");
    assert!(!answer.to_string().contains("http") && !answer.to_string().contains("sha256"));
}

#[test]
fn the_log_has_every_id_and_no_token() {
    let hub = Hub::start();
    let message = notification("Port").set("MSRefId", "a&#10;forged line");
    for answer in [
        hub.post(&message),
        hub.post(&notification("Port").posted_by(SPAIN)),
        hub.stranger().token("secret-of-nobody").submit(message.xml()),
    ] {
        eventually("the id in the log", || hub.log().contains(&answer.id()).then_some(()));
    }
    let log = hub.log();
    assert!(!log.contains("secret-of") && !log.contains("\nforged"), "{log}");
}

#[test]
fn health_needs_no_credential() {
    let hub = Hub::start();
    for path in ["/healthz", "/readyz"] {
        hub.stranger().get(path).has_status(200);
    }
}

#[test]
fn a_wrong_method_is_told_the_right_one() {
    let hub = Hub::start();
    let operator = hub.caller(OPERATOR);
    for (answer, right) in [
        (operator.get("/ssn"), "POST"),
        (operator.get("/api/v1/deliveries/resend"), "POST"),
        (operator.post("/api/v1/messages", ""), "GET"),
    ] {
        answer.problem(405);
        assert_eq!(answer.header("allow"), Some(right));
        assert_names(&answer.text(), &[&format!("use {right}")]);
    }
}
