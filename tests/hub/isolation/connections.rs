//! Connections to callers, to recipients and to the database have limits, and nobody can take them all.

use std::io::Read;
use std::net::{TcpListener, TcpStream};

use super::*;
use crate::console::people::CA;
use crate::support::connection::Connection;
use crate::support::postgres;

/// The system completes each handshake, and nothing is ever read.
fn hanging() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    (listener, url)
}

fn connect_silently(hub: &Hub) -> TcpStream {
    TcpStream::connect(hub.url().split_once("://").unwrap().1).unwrap()
}

#[test]
fn ports_that_inherit_a_hanging_url_share_the_connections_of_its_host() {
    let (_listener, url) = hanging();
    let network = Network::with(Mock::start(&[]), Mock::start(&[]), |hub| {
        hub.directory(|directory| with_ports(directory, 20).with(GERMANY, "requester_url", url))
    });
    let hub = &network.hub;
    at_once(20, |number| {
        (0..10).for_each(|_| request_unknown_ship(hub, &port(number)))
    });
    hub.await_metric("delivery_connections", 128);
    network.accept(&notification("Hazmat"));
    network.open(&request("Hazmat"));
    hub.await_metric("delivery_connections", 128);
    assert_eq!(
        hub.number("SELECT count(*) FROM deliveries WHERE route = 'requester' AND lease IS NOT NULL"),
        128
    );
}

#[test]
fn ports_at_one_host_take_turns_at_its_connections() {
    let recipient = Mock::start(&["--delay", "20ms"]);
    let ports = |directory| with_ports(directory, 6).with(GERMANY, "requester_url", recipient.url("/"));
    let hub = Hub::builder()
        .set("delivery.connections_per_host", 2)
        .directory(ports)
        .start();
    at_once(6, |number| {
        (0..4).for_each(|_| request_unknown_ship(&hub, &port(number)))
    });
    recipient.wait_for(24);
    hub.await_metric("delivery_connections", 0);
}

#[cfg(target_os = "linux")]
#[test]
fn with_few_descriptors_hanging_hosts_and_silent_callers_leave_room_for_others() {
    let hosts: Vec<_> = (0..3).map(|_| hanging()).collect();
    let mut network = Network::with(Mock::start(&[]), Mock::start(&[]), |hub| {
        let each_at_its_host =
            |directory, number: usize| Directory::with(directory, &port(number), "requester_url", &*hosts[number].1);
        hub.directory(|directory| (0..3).fold(with_ports(directory, 3), each_at_its_host))
    });
    network.hub.kill();
    network.hub.serve_under_ulimit("-n 400");
    at_once(3, |number| {
        (0..64).for_each(|_| request_unknown_ship(&network.hub, &port(number)))
    });
    let _silent: Vec<_> = (0..500).map(|_| connect_silently(&network.hub)).collect();

    network.hub.stranger().get("/healthz").has_status(200);
    network.accept(&notification("Hazmat"));
    network.open(&request("Hazmat"));
    assert_names(&network.hub.log(), &["only 400 files", "limits.connections"]);
    let open = std::fs::read_dir(format!("/proc/{}/fd", network.hub.process().pid()))
        .unwrap()
        .count();
    assert!(open < 300, "{open} are open");
}

#[cfg(target_os = "linux")]
#[test]
fn the_hub_raises_its_descriptor_limit_to_the_hard_one() {
    let mut hub = Hub::builder().prepare();
    hub.serve_under_ulimit("-S -n 100");
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", hub.process().pid())).unwrap();
    let line = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max open files"))
        .unwrap();
    let soft_and_hard: Vec<&str> = line.split_whitespace().collect();
    assert_eq!(soft_and_hard[0], soft_and_hard[1]);
}

#[test]
fn strangers_lose_their_oldest_connections_and_a_known_caller_keeps_its_own() {
    let hub = Hub::builder().set("limits.connections", 100).start();
    let mut known = Connection::get(&hub, FINLAND, "/api/v1/whoami");
    known.answer().has_status(200);
    let mut silent: Vec<_> = (0..200).map(|_| connect_silently(&hub)).collect();
    hub.assert_serves_a_bystander();
    assert!(hub.count("connections") <= 100);
    assert_eq!(
        silent[0].read(&mut [0]).unwrap_or(0),
        0,
        "it is closed, and has not timed out with 408"
    );
    known
        .send(b"GET /healthz HTTP/1.1\r\nHost: hub\r\n\r\n")
        .answer()
        .has_status(200);
}

#[test]
fn handshakes_that_never_begin_do_not_stop_a_hub_with_tls() {
    let hub = Hub::builder()
        .tls(&CA.issue("Hub"))
        .set("limits.connections", 100)
        .start();
    let _silent: Vec<_> = (0..300).map(|_| connect_silently(&hub)).collect();
    hub.assert_serves_a_bystander();
    assert!(hub.count("connections") <= 100);
}

#[test]
fn a_caller_may_occupy_half_of_the_connections_with_its_requests() {
    let hub = Hub::builder().set("limits.connections", 20).start();
    let mut polls: Vec<_> = (0..9)
        .map(|_| Connection::get(&hub, GERMANY, "/mailbox?wait=60"))
        .collect();
    let refused = eventually("a refusal", || {
        polls.push(Connection::get(&hub, GERMANY, "/mailbox?wait=60"));
        Some(hub.post(&notification("Port"))).filter(|answer| answer.status != 202)
    });
    crate::operating::assert_postponed(&refused, "rate-limit");
    assert_names(&refused.text(), &["limits.connections"]);
    hub.assert_serves_a_bystander();
}

#[test]
#[ignore = "needs FAIRWAY_TEST_POSTGRES"]
fn many_readers_share_a_few_sessions_of_the_database() {
    postgres::require_server();
    let hub = Hub::start();
    let sessions = || {
        let query =
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'fairway'";
        postgres::psql(&hub.store_url, query)
            .exits(0)
            .stdout
            .lines()
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let mut seen = std::collections::HashSet::new();
    for _ in 0..5 {
        at_once(32, |index| {
            (0..5).for_each(|_| {
                drop(
                    hub.caller([SPAIN, GERMANY, FINLAND][index % 3])
                        .get("/api/v1/messages")
                        .json(),
                )
            })
        });
        seen.extend(sessions());
    }
    assert!((2..=12).contains(&seen.len()), "{seen:?}");
}
