//! Uploads, parsed trees and downloads stay within the bound of `docs/operations.md`, and each caller has a share.

use super::*;
use crate::operating::assert_postponed;
use crate::support::connection::Connection;

fn bound(in_flight: usize, connections: usize) -> usize {
    100 * MIB + 3 * in_flight + connections * MIB / 2
}

#[cfg(target_os = "linux")]
#[test]
fn downloads_that_are_not_read_hold_only_their_callers_share() {
    let mut hub = Hub::builder().set("limits.in_flight", 64 * MIB).start();
    let message = large_notification("Port", 9 * MIB);
    let path = format!("/api/v1/messages/{}/raw", hub.post(&message).accepted());
    let mut unread: Vec<_> = (0..100).map(|_| Connection::get(&hub, GERMANY, &path)).collect();
    let statuses: Vec<u16> = unread.iter_mut().map(Connection::status).collect();
    let served = statuses.iter().filter(|&&status| status == 200).count();
    assert!(
        (1..=2).contains(&served) && statuses.iter().all(|status| [200, 503].contains(status)),
        "{statuses:?}"
    );

    let refused = hub.caller(GERMANY).get(&path);
    assert_names(&refused.has_status(503).text(), &["limits.in_flight"]);
    assert!(refused.header("retry-after").is_some());
    assert_eq!(hub.caller(OPERATOR).get(&path).text(), message.xml());
    hub.assert_serves_a_bystander();
    drop(unread);
    hub.await_metric("outgoing_bytes", 0);
    assert!(
        hub.peak_memory() < bound(64 * MIB, 100),
        "{} MiB",
        hub.peak_memory() / MIB
    );
}

#[test]
fn a_download_that_is_not_read_ends_after_the_body_timeout() {
    let mut hub = Hub::builder().set("limits.ssn_bytes", 20 * MIB).start();
    let id = hub.post(&large_notification("Port", 19 * MIB)).accepted();
    let config = std::fs::read_to_string(hub.folder().join("fairway.toml")).unwrap();
    hub.write(
        "fairway.toml",
        &swap(&config, "[limits]", "[limits]\nbody_timeout = '300ms'"),
    );
    hub.crash_and_restart();
    let mut unread = Connection::get(&hub, GERMANY, &format!("/api/v1/messages/{id}/raw"));
    assert_eq!(unread.status(), 200);
    hub.await_metric("outgoing_bytes", 0);
}

#[cfg(target_os = "linux")]
#[test]
fn large_messages_are_parsed_in_turns() {
    let mut hub = Hub::builder().set("limits.in_flight", 16 * MIB).start();
    // The tree is built before the root is found to be unknown. Nine such trees at once would pass the bound.
    let body = format!("<a>{}</a>", "<b/>".repeat(200_000));
    let headers = |holder| {
        format!(
            "Authorization: Bearer {}\r\nContent-Length: {}",
            token_of(holder),
            body.len()
        )
    };
    let post = |index: usize| {
        Connection::open_to(&hub, "/ssn", &headers([SPAIN, GERMANY, FINLAND][index % 3])).send(body.as_bytes())
    };
    let statuses = at_once(9, |index| post(index).answer().status);
    assert_eq!(statuses, [400; 9]);
    assert!(
        hub.peak_memory() < bound(16 * MIB, 9),
        "{} MiB",
        hub.peak_memory() / MIB
    );
}

#[test]
fn a_callers_stalled_uploads_leave_room_for_the_others() {
    let hub = Hub::builder().set("limits.in_flight", 1_000_000).start();
    let _stalled = Connection::open(&hub, "Content-Length: 600000").send(&[b' '; 500_000]);
    hub.await_metric("in_flight_bytes", 500_000);
    let refused = hub.post(&large_notification("Port", 100_000));
    assert_postponed(&refused, "busy");
    assert_names(&refused.text(), &["your share", "limits.in_flight"]);
    hub.post(&large_notification("Port", 400_000).by(FINLAND, RAUMA))
        .accepted();
}

#[test]
fn a_large_delivery_is_pushed_whole() {
    let network = Network::start();
    network.accept(&notification("Hazmat"));
    let dialogue = network.open(&request("Hazmat"));
    network.accept(&response("Hazmat", &dialogue).edit("Paint", &"Paint ".repeat(100_000)));
    assert_eq!(
        network.requester.wait(&dialogue).xml.0.matches("Paint").count(),
        100_000
    );
    network.hub.await_metric("outgoing_bytes", 0);
}

#[test]
fn a_token_that_is_taken_away_during_an_upload_posts_nothing() {
    let mut hub = Hub::start();
    let xml = notification("Port").xml().into_bytes();
    let upload = Connection::open(&hub, &format!("Content-Length: {}", xml.len())).send(&xml[..10]);
    hub.await_metric("in_flight_bytes", 10);
    hub.change(|directory| directory.with(GERMANY, "credentials", [credential_of("a new token")]));
    upload.send(&xml[10..]).receipt().refused("credential", &[]);
    assert!(hub.journal("").is_empty());
}
