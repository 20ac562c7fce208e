//! The drain on SIGTERM, and `serve --hold`.

use super::assert_postponed;
use crate::support::*;

#[test]
fn a_stopping_hub_answers_the_post_under_way_and_takes_no_new_one() {
    let mut hub = Hub::start();
    let body = notification("Port").xml().into_bytes();
    let upload = hub.stall(body.len(), &body[..50]);
    hub.await_metric("in_flight_bytes", 50);
    hub.signal("TERM");
    eventually("the drain", || {
        Some(hub.stranger().get("/readyz")).filter(|answer| answer.status != 200)
    })
    .problem(503);
    assert_postponed(&hub.post(&notification("Port")), "busy");
    let id = upload.send(&body[50..]).receipt().accepted();
    assert_eq!(hub.process().wait(), Some(0));
    hub.serve();
    assert_eq!(hub.journal(""), [id]);
}

/// Delivery to a failing recipient pauses while results of attempts are still unrecorded. Whether the hub sees
/// those results or the signal first is chance, so the test stops it several times.
#[test]
fn a_stopping_hub_records_every_attempt_that_has_ended() {
    let port = ClosedPort::reserve();
    let mut hub = Hub::builder()
        .directory(|it| it.with(COAST, "requester_url", port.url()))
        .set("delivery.retry", vec!["10ms"; 100])
        .start();
    for _ in 0..64 {
        hub.post(&request("Ship")).accepted();
    }
    let made = |hub: &Hub| hub.log().matches("will be tried again").count() as u64;
    let mut before = 0;
    for _ in 0..6 {
        eventually("the lane to slow down", || (made(&hub) > before + 140).then_some(()));
        assert_eq!(hub.terminate(), Some(0));
        before = made(&hub);
        hub.serve();
    }
    assert_eq!(hub.terminate(), Some(0));
    hub.serve_held();
    let page = hub.api("deliveries?limit=100");
    let recorded = page["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["attempts"].as_u64().unwrap());
    assert_eq!(recorded.sum::<u64>(), made(&hub));
}

#[test]
fn a_held_hub_shows_its_journal_and_does_nothing() {
    let port = ClosedPort::reserve();
    let mock = Mock::start(&[]);
    let urls = |it: Directory| {
        it.with(GERMANY, "provider_url", "pull")
            .with(COAST, "requester_url", port.url())
    };
    let mut hub = Hub::builder().directory(urls).set("delivery.timeout", "2s").start();
    let unsent = hub.post(&request("Ship")).accepted();
    hub.post(&notification("Port")).accepted();
    let open = hub.post(&request("Port").set("TimeoutValue", "3")).accepted();
    hub.kill();

    hub.serve_held();
    hub.change(|directory| directory.with(COAST, "requester_url", mock.url("/")));
    let journal = hub.journal("");
    let delivery = hub.delivery(&unsent, "Res", in_state("pending"));
    assert_postponed(&hub.post(&notification("Port")), "on-hold");
    hub.caller(GERMANY).get("/mailbox").problem(503);
    let id = delivery["id"].as_str().unwrap();
    for path in [
        format!("/mailbox/{id}/ack"),
        format!("/api/v1/deliveries/{id}/resend"),
        format!("/api/v1/deliveries/{id}/discard"),
        format!("/api/v1/deliveries/resend?recipient={COAST}"),
        format!("/api/v1/incidents/{id}/ack"),
    ] {
        hub.caller(OPERATOR).post(&path, "").problem(503);
    }
    hub.stranger().get("/readyz").problem(503);
    hub.stranger().get("/healthz").has_status(200);
    assert_eq!(hub.metric("on_hold"), Some(1.0));

    let dialogue = |hub: &Hub| hub.api(&format!("dialogues/{open}"));
    let deadline = chrono::DateTime::parse_from_rfc3339(dialogue(&hub)["deadline"].as_str().unwrap()).unwrap();
    eventually("the deadline to be well past", || {
        (chrono::Utc::now() > deadline + chrono::TimeDelta::milliseconds(500)).then_some(())
    });
    assert_eq!(
        (&dialogue(&hub)["state"], hub.journal(""), mock.received().len()),
        (&json!("open"), journal, 0)
    );

    assert_eq!(hub.terminate(), Some(0));
    hub.serve();
    mock.wait_for(2);
    assert_eq!(dialogue(&hub)["state"], "closed");
}
