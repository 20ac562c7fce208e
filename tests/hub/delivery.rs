//! The outbox. A request that matches no notification is the quickest way to a leg 4, so that is what is delivered.

use chrono::Utc;

use crate::support::pki::Ca;
use crate::support::*;

/// Gives the coastal station this URL and has the hub write to it. Returns the dialogue's id.
#[track_caller]
fn send_to(hub: &mut Hub, url: &str) -> String {
    hub.change(|directory| directory.with(COAST, "requester_url", url));
    hub.post(&request("Port")).accepted()
}

#[track_caller]
fn settled(hub: &Hub, dialogue: &str) -> Value {
    hub.delivery(dialogue, "Res", |delivery| delivery["state"] != "pending")
}

fn act(hub: &Hub, caller: &str, delivery: &Value, action: &str) -> Answer {
    hub.caller(caller).post(
        &format!("/api/v1/deliveries/{}/{action}", delivery["id"].as_str().unwrap()),
        "",
    )
}

fn receipt(status: &str) -> String {
    format!(
        r#"<SSN_Receipt xmlns="urn:eu.emsa.ssn"><Header Version="1.6" MSRefId="r" SentAt="2020-01-01T10:00:00"
        Sender="{SPAIN}" To="SSN" StatusCode="{status}" StatusMessage="private words"/></SSN_Receipt>"#
    )
}

#[test]
fn the_answer_decides_between_delivered_dead_and_again() {
    let mut hub = Hub::builder().set("delivery.retry", ["10ms", "10ms"]).start();
    let elsewhere = Mock::start(&[]);
    let location = format!("Location: {}", elsewhere.url("/"));
    let delivered = ("delivered", 1);
    let dead_at_once = ("dead", 1);
    let retried = ("dead", 3);
    for (status, reply, (state, attempts)) in [
        ("204", String::new(), delivered),
        ("200", "thanks".repeat(30_000), delivered),
        ("202", receipt("OK"), delivered),
        ("400", "private words".into(), dead_at_once),
        ("410", String::new(), dead_at_once),
        ("413", String::new(), dead_at_once),
        ("415", String::new(), dead_at_once),
        ("422", String::new(), dead_at_once),
        ("200", receipt("InvalidFormat"), dead_at_once),
        ("403", receipt("AccessDenied"), dead_at_once),
        ("200", receipt("ServerError"), retried),
        ("500", receipt("OK"), retried),
        ("401", String::new(), retried),
        ("404", String::new(), retried),
        ("307", String::new(), retried),
    ] {
        let mock = Mock::with_files(&["--status", status, "--header", &location], &[("--reply", &reply)]);
        let dialogue = send_to(&mut hub, &mock.url("/"));
        let delivery = settled(&hub, &dialogue);
        let outcome = (&delivery["state"], &delivery["attempts"], mock.received().len());
        assert_eq!(
            outcome,
            (&json!(state), &json!(attempts), attempts),
            "{status} {reply:.200}"
        );
        assert_eq!(delivery["last_error"].is_string(), state == "dead", "{delivery}");
        assert!(
            !delivery["last_error"].to_string().contains("private words"),
            "{delivery}"
        );
    }
    assert!(elsewhere.received().is_empty());
}

#[test]
fn no_connection_and_no_answer_use_up_the_waits() {
    let mut hub = Hub::builder()
        .set("delivery.retry", ["10ms"])
        .set("delivery.timeout", "200ms")
        .start();
    let closed = ClosedPort::reserve();
    let hanging = Mock::start(&["--hang"]);
    for url in [closed.url(), hanging.url("/")] {
        let dialogue = send_to(&mut hub, &url);
        assert_fields(&settled(&hub, &dialogue), json!({"state": "dead", "attempts": 2}));
    }
}

#[test]
fn every_attempt_has_the_same_bytes_and_key() {
    let net = Network::with(Mock::start(&[]), Mock::start(&["--fail-first", "2"]), |hub| hub);
    let dialogue = net.accept(&request("Port").set("MSRefId", "Väddö"));
    let delivery = settled(&net.hub, &dialogue);
    assert_fields(
        &delivery,
        json!({"state": "delivered", "attempts": 3, "recipient": COAST}),
    );
    let raw = net.hub.caller(SPAIN).get(&format!(
        "/api/v1/messages/{}/raw",
        delivery["message_id"].as_str().unwrap()
    ));
    let attempts = net.requester.of(&dialogue);
    assert_eq!(attempts.len(), 3);
    for attempt in attempts {
        assert_eq!(attempt.xml.0, raw.text());
        assert_fields(&attempt.headers, json!({"idempotency-key": delivery["id"]}));
        assert_fields(
            &attempt.headers,
            json!({"content-type": "application/xml; charset=utf-8"}),
        );
        assert_fields(&attempt.headers, json!({"content-length": raw.body.len().to_string()}));
    }
}

#[test]
fn retry_after_is_honoured_up_to_the_longest_wait() {
    let mut hub = Hub::builder().set("delivery.retry", ["10ms", "1500ms"]).start();
    for seconds in ["1", "86400"] {
        let mock = Mock::start(&[
            "--fail-first",
            "1",
            "--status",
            "429",
            "--header",
            &format!("Retry-After: {seconds}"),
        ]);
        let dialogue = send_to(&mut hub, &mock.url("/"));
        assert_fields(&settled(&hub, &dialogue), json!({"state": "delivered", "attempts": 2}));
        // A lower bound only: a slow machine cannot break it.
        let written = hub.legs_out(&dialogue, "Res")[0]["received_at"]
            .as_str()
            .unwrap()
            .to_owned();
        assert!((Utc::now() - written.parse::<chrono::DateTime<Utc>>().unwrap()).num_milliseconds() >= 800);
    }
}

#[test]
fn a_recipient_without_url_or_inactive_or_gone_is_dead_at_once() {
    let mut hub = Hub::start();
    let down = ClosedPort::reserve();
    let changes: [fn(Directory) -> Directory; 3] = [
        |directory| directory.with(COAST, "requester_url", Value::Null),
        |directory| directory.with(COAST, "active", false),
        |directory| directory.without(COAST),
    ];
    for change in changes {
        hub.change(|_| Directory::standard());
        let dialogue = send_to(&mut hub, &down.url());
        hub.delivery(&dialogue, "Res", attempted(1));
        hub.change(change);
        let dead = hub.delivery(&dialogue, "Res", in_state("dead"));
        assert_names(dead["last_error"].as_str().unwrap(), &[COAST]);
        assert!(!attempted(400)(&dead), "{dead}");
    }
}

#[test]
fn loopback_is_forbidden_unless_allowed() {
    let mut hub = Hub::builder()
        .set("delivery.allow_loopback", false)
        .set("delivery.retry", ["10ms"])
        .start();
    let mock = Mock::start(&[]);
    for host in ["127.0.0.1", "localhost", "[::ffff:127.0.0.1]"] {
        let dialogue = send_to(&mut hub, &mock.url("/").replace("127.0.0.1", host));
        let delivery = settled(&hub, &dialogue);
        assert_fields(&delivery, json!({"state": "dead", "attempts": 2}));
        assert_names(delivery["last_error"].as_str().unwrap(), &["loopback"]);
    }
    assert!(mock.received().is_empty());
}

#[test]
fn the_hub_checks_the_recipients_certificate_and_shows_its_own() {
    let ca = Ca::new("Root");
    let own = ca.issue("Hub");
    let builder = Hub::builder()
        .set("delivery.retry", ["10ms"])
        .set_file("delivery.ca", &ca.pem());
    let mut hub = builder
        .set_file("delivery.cert", &own.pem)
        .set_file("delivery.key", &own.key)
        .start();
    for (issuer, state) in [(&ca, "delivered"), (&Ca::new("Unknown"), "dead")] {
        let server = issuer.issue("Recipient");
        let files = [
            ("--tls-cert", &*server.pem),
            ("--tls-key", &server.key),
            ("--client-ca", &ca.pem()),
        ];
        let mock = Mock::with_files(&[], &files);
        let dialogue = send_to(&mut hub, &mock.url("/"));
        assert_fields(&settled(&hub, &dialogue), json!({"state": state}));
        assert_eq!(mock.received().len(), usize::from(state == "delivered"));
    }
}

#[test]
fn a_dead_letter_is_listed_and_resent_for_those_whom_it_concerns() {
    let net = Network::with(
        Mock::start(&[]),
        Mock::start(&["--fail-first", "3", "--status", "400"]),
        |hub| hub,
    );
    let hub = &net.hub;
    let dialogue = net.accept(&request("Port"));
    let listed = |caller| {
        column(
            &hub.caller(caller).get("/api/v1/deliveries?state=dead").json()["items"],
            "id",
        )
    };
    for (attempts, caller) in [(1, COAST), (2, SPAIN), (3, OPERATOR)] {
        let dead = hub.delivery(&dialogue, "Res", |delivery| {
            attempted(attempts)(delivery) && in_state("dead")(delivery)
        });
        assert_eq!(json!(listed(caller)), json!([dead["id"]]));
        for outsider in [BARCELONA, GERMANY] {
            assert!(listed(outsider).is_empty());
            act(hub, outsider, &dead, "resend").problem(404);
        }
        act(hub, caller, &dead, "resend").has_status(202);
    }
    let delivered = hub.delivery(&dialogue, "Res", in_state("delivered"));
    assert!(
        net.requester
            .received()
            .iter()
            .all(|attempt| attempt.headers["idempotency-key"] == delivered["id"])
    );
    assert!(listed(OPERATOR).is_empty());
    act(hub, OPERATOR, &delivered, "resend").problem(409);
    act(hub, OPERATOR, &delivered, "discard").problem(409);
}

#[test]
fn the_operator_discards_and_a_recipient_gets_the_rest_again() {
    let mut hub = Hub::builder().set("delivery.retry", ["1h"]).start();
    let refusing = Mock::start(&["--status", "400"]);
    let dead = [
        send_to(&mut hub, &refusing.url("/")),
        hub.post(&request("Port")).accepted(),
    ];
    let unwanted_dead = dead
        .each_ref()
        .map(|dialogue| hub.delivery(dialogue, "Res", in_state("dead")))[0]
        .clone();
    let recovering = Mock::start(&["--fail-first", "2"]);
    let pending = [
        send_to(&mut hub, &recovering.url("/")),
        hub.post(&request("Port")).accepted(),
    ];
    let unwanted_pending = pending
        .each_ref()
        .map(|dialogue| hub.delivery(dialogue, "Res", attempted(1)))[0]
        .clone();

    for unwanted in [&unwanted_dead, &unwanted_pending] {
        act(&hub, SPAIN, unwanted, "discard").problem(403);
        act(&hub, OPERATOR, unwanted, "discard").has_status(204);
    }
    let all = format!("/api/v1/deliveries/resend?recipient={COAST}");
    assert!([403, 404].contains(&hub.caller(GERMANY).post(&all, "").status));
    hub.caller(SPAIN).post(&all, "").has_status(202);
    for [unwanted, wanted] in [dead, pending] {
        hub.delivery(&wanted, "Res", in_state("delivered"));
        assert_fields(&settled(&hub, &unwanted), json!({"state": "expired", "attempts": 1}));
    }
}

#[test]
fn a_new_url_makes_pending_work_due() {
    let mut hub = Hub::builder().set("delivery.retry", ["1h"]).start();
    let old = ClosedPort::reserve();
    let new = Mock::start(&[]);
    let dialogue = send_to(&mut hub, &old.url());
    hub.delivery(&dialogue, "Res", attempted(1));
    hub.change(|directory| {
        directory
            .with(COAST, "requester_url", Value::Null)
            .with(SPAIN, "requester_url", new.url("/"))
    });
    assert_fields(&settled(&hub, &dialogue), json!({"state": "delivered", "attempts": 2}));
}

#[test]
fn a_hanging_recipient_delays_nobody() {
    let mut net = Network::with(Mock::start(&[]), Mock::start(&[]), |hub| {
        hub.set("delivery.timeout", "5m")
    });
    let hanging = Mock::start(&["--hang"]);
    hanging.wait(&send_to(&mut net.hub, &hanging.url("/")));
    at_once(10, |_| (0..15).for_each(|_| drop(net.accept(&request("Port")))));
    net.ask(&request("Port").by(SPAIN, BARCELONA))
        .assert_header(&[("To", BARCELONA)]);
    eventually("deliveries to one recipient side by side", || {
        hanging.received().into_iter().nth(1)
    });
}
