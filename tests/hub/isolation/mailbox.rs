//! Polls that wait cost nothing, and one whose caller has gone takes nothing.

use super::*;
use crate::support::connection::Connection;

const READS: &str = r#"transactions_total{kind="read"}"#;

fn pulling_ports(count: usize) -> Hub {
    let pulling = |directory| {
        with_ports(directory, count)
            .with(GERMANY, "requester_url", "pull")
            .with(SPAIN, "requester_url", "pull")
    };
    Hub::builder().directory(pulling).start()
}

#[test]
fn idle_polls_do_not_read_the_store_again() {
    let hub = pulling_ports(20);
    (0..20).for_each(|number| request_unknown_ship(&hub, &port(number)));
    let before = hub.count(READS);
    let mut polls: Vec<_> = (0..300)
        .map(|_| Connection::get(&hub, SPAIN, "/mailbox?wait=2"))
        .collect();
    for poll in &mut polls {
        assert_eq!(poll.status(), 204);
    }
    // Each of the 300 polls reads the store once, and background tasks add some reads.
    // If each poll read it four times a second, there would be 2,400.
    let reads = hub.count(READS) - before;
    assert!((300..900).contains(&reads), "{reads}");
}

#[test]
fn each_waiting_poll_of_a_dispatcher_gets_one_of_its_ports_deliveries() {
    let hub = pulling_ports(12);
    let mut polls: Vec<_> = (0..12)
        .map(|_| Connection::get(&hub, GERMANY, "/mailbox?wait=15"))
        .collect();
    at_once(12, |number| request_unknown_ship(&hub, &port(number)));
    let keys: std::collections::HashSet<String> = polls
        .iter_mut()
        .map(|poll| poll.answer().has_status(200).key().to_owned())
        .collect();
    assert_eq!(keys.len(), 12);
}

#[test]
fn a_poll_whose_caller_has_gone_leaves_the_delivery_to_a_live_one() {
    let hub = pulling_ports(1);
    let open = hub.count("connections");
    let poll = Connection::get(&hub, GERMANY, "/mailbox?wait=60");
    hub.await_metric("connections", open + 1);
    drop(poll);
    hub.await_metric("connections", open);
    request_unknown_ship(&hub, &port(0));
    hub.caller(GERMANY).get("/mailbox").has_status(200);
}

#[test]
fn a_delivery_whose_download_broke_off_is_offered_again_at_once() {
    let pulling = |directory: Directory| directory.with(SPAIN, "requester_url", "pull");
    let hub = Hub::builder()
        .set("delivery.timeout", "1h")
        .set("limits.ssn_bytes", 20 * MIB)
        .directory(pulling)
        .start();
    hub.post(&large_notification("Hazmat", 19 * MIB)).accepted();
    hub.post(&request("Hazmat")).accepted();
    assert_eq!(Connection::get(&hub, SPAIN, "/mailbox").status(), 200);
    assert!(hub.caller(SPAIN).take().body.len() > 19 * MIB);
}
