//! `/metrics`.

use crate::support::ecms::*;
use crate::support::iso::mobilisation;
use crate::support::pki::Ca;
use crate::support::*;

fn messages(family: &str, outcome: &str, rule: &str) -> String {
    format!(r#"messages_total{{family="{family}",outcome="{outcome}",rule="{rule}"}}"#)
}

#[test]
fn messages_are_counted_by_verdict_and_a_file_as_its_parts() {
    let hub = ecms().start();
    let message = notification("Port").set("MSRefId", "private-reference");
    hub.post(&message).accepted();
    hub.post(&message).replayed();
    hub.caller(GERMANY).submit("<broken").refused("not-xml", &[]);
    hub.stranger().submit(message.xml()).refused("credential", &[]);
    let verdicts = hub.judge([&mobilisation(), &mobilisation(), &mobilisation().user("Nobody")]);
    hub.instruct(&mobilisation().signed()).acked();

    for (series, count) in [
        (messages("ssn", "accepted", ""), 1.0),
        (messages("ssn", "repeated", ""), 1.0),
        (messages("ssn", "refused", "not-xml"), 1.0),
        (messages("ssn", "refused", "credential"), 1.0),
        (messages("ssn", "refused", "store-unavailable"), 0.0),
        (messages("ecms", "accepted", ""), 3.0),
        (messages("ecms", "refused", &verdicts[2]), 1.0),
        (r#"answer_seconds_count{family="ssn"}"#.into(), 4.0),
        (r#"answer_seconds_count{family="ecms"}"#.into(), 2.0),
    ] {
        assert_eq!(hub.metric(&series), Some(count), "{series} in {}", hub.metrics());
    }
    let answer = hub.stranger().get("/metrics");
    assert_names(
        answer.header("content-type").unwrap(),
        &["application/openmetrics-text"],
    );
    assert!(answer.text().ends_with("# EOF\n") && !answer.text().contains("private-reference"));
}

#[test]
fn the_backlog_is_shown_until_it_is_delivered() {
    let port = ClosedPort::reserve();
    let mock = Mock::start(&[]);
    let mut hub = Hub::builder()
        .directory(|it| it.with(COAST, "requester_url", port.url()))
        .start();
    hub.post(&request("Port")).accepted();
    hub.post(&request("Port")).accepted();
    let oldest = format!(r#"oldest_pending_seconds{{recipient="{COAST}"}}"#);
    assert_eq!(hub.metric(r#"deliveries{state="pending"}"#), Some(2.0));
    assert_eq!(
        hub.metric(&format!(r#"pending_deliveries{{recipient="{COAST}"}}"#)),
        Some(2.0)
    );
    assert!(hub.metric(&oldest).is_some_and(|age| age < 60.0));

    hub.change(|directory| directory.with(COAST, "requester_url", mock.url("/")));
    hub.await_metric(r#"deliveries{state="delivered"}"#, 2);
    assert_eq!(hub.metric(r#"attempt_seconds_count{result="delivered"}"#), Some(2.0));
    assert_eq!(
        (hub.metric(r#"deliveries{state="pending"}"#), hub.metric(&oldest)),
        (Some(0.0), None)
    );
}

#[test]
fn a_certificate_shows_its_time_left_under_an_escaped_name() {
    let hub = Hub::builder()
        .tls(&Ca::new("Root").issue_until("The \"hub\"", 2090))
        .start();
    let series = r#"certificate_expiry_seconds{use="server.tls_cert",subject="CN=The \\\"hub\\\",O=Example,C=DE"}"#;
    let left = hub.metric(series).unwrap_or_else(|| panic!("{}", hub.metrics()));
    let end = chrono::DateTime::parse_from_rfc3339("2090-03-01T00:00:00Z").unwrap();
    assert!((chrono::Utc::now().timestamp() + left as i64 - end.timestamp()).abs() < 600);
}

#[test]
fn a_large_outbox_is_not_counted_at_every_scrape() {
    let hub = Hub::builder()
        .on_sqlite()
        .directory(|it| it.with(COAST, "requester_url", "pull"))
        .start();
    let copies = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 30000)
        INSERT INTO deliveries (id, message, family, recipient, route, recipient_name, state, created_at, headers)
        SELECT randomblob(16), randomblob(16), 'ssn', 'x', 'x', 'x', 'delivered', 0, '[]' FROM n";
    hub.sql(copies);
    assert_eq!(hub.metric(r#"deliveries{state="delivered"}"#), Some(30_000.0));
    hub.sql("DELETE FROM deliveries");
    hub.post(&request("Port")).accepted();
    assert_eq!(hub.metric(r#"deliveries{state="delivered"}"#), Some(30_000.0));
    assert_eq!(hub.metric(r#"deliveries{state="pending"}"#), Some(1.0));
}

#[test]
fn the_counters_are_served_when_the_store_fails() {
    let hub = Hub::builder().on_sqlite().start();
    hub.post(&notification("Port")).accepted();
    assert_eq!(hub.metric("store_up"), Some(1.0));
    hub.sql("ALTER TABLE deliveries RENAME TO away");
    assert_eq!(
        (hub.metric("store_up"), hub.metric(r#"deliveries{state="dead"}"#)),
        (Some(0.0), None)
    );
    assert_eq!(hub.metric(&messages("ssn", "accepted", "")), Some(1.0));
}

#[test]
fn the_alert_rules_name_only_metrics_that_exist() {
    let hub = ecms().start();
    hub.instruct(&mobilisation().signed()).acked();
    let served = hub.metrics();
    let rules = include_str!("../../../deploy/prometheus-rules.yml");
    let words = rules.split(|c: char| !c.is_ascii_lowercase() && c != '_');
    let named: Vec<_> = words.filter(|word| word.starts_with("fairway_")).collect();
    assert!(!named.is_empty());
    for name in named {
        assert!(
            served.lines().any(|line| line.split([' ', '{']).next() == Some(name)),
            "{name} in {served}"
        );
    }
}
