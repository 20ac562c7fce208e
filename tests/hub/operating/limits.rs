//! The limits on the rate and on the bodies in flight.

use super::{assert_postponed, padded};
use crate::support::connection::{Connection, gzip};
use crate::support::ecms::ecms;
use crate::support::iso::mobilisation;
use crate::support::*;

#[test]
fn a_caller_over_its_rate_is_postponed_and_no_other_is() {
    let hub = Hub::builder().set("limits.rate_per_second", 2).start();
    let mut accepted = 0;
    let (message, answer) = eventually("a refusal", || {
        let message = notification("Port");
        let answer = hub.post(&message);
        accepted += usize::from(answer.status == 202);
        (answer.status != 202).then_some((message, answer))
    });
    assert_postponed(&answer, "rate-limit");
    assert!(accepted >= 2);
    assert_eq!(hub.journal("").len(), accepted);
    hub.post(&notification("Port").by(FINLAND, FINLAND)).accepted();
    eventually("room again", || {
        Some(hub.post(&message)).filter(|answer| answer.status != 429)
    })
    .accepted();

    let check = || Some(hub.caller(RAUMA).post("/api/v1/check", message.xml())).filter(|answer| answer.status != 200);
    eventually("a refused check", check).problem(429);
}

#[test]
fn a_caller_without_a_credential_has_a_rate_too() {
    let hub = ecms().set("limits.rate_per_second", 1).start();
    let refused = eventually("a refusal", || {
        Some(hub.hand_over("<x/>")).filter(|answer| answer.status != 400)
    });
    refused.nacked(429, "rate-limit", &["rate_per_second"]);
}

#[test]
fn only_the_bytes_that_came_count_and_only_until_the_answer() {
    let hub = Hub::builder().set("limits.in_flight", 100_000).start();
    let slow = padded(70_000).into_bytes();
    let _silent = hub.stall(9_000_000, b"<");
    let upload = hub.stall(slow.len(), &slow[..60_000]);
    hub.await_metric("in_flight_bytes", 60_001);

    let large = padded(50_000);
    assert_postponed(&hub.caller(GERMANY).submit(large.clone()), "busy");
    assert_postponed(
        &hub.caller(GERMANY)
            .header("Content-Encoding", "gzip")
            .submit(gzip(large.as_bytes())),
        "busy",
    );
    hub.caller(GERMANY).post("/api/v1/check", large.clone()).problem(503);
    assert!(hub.journal("").is_empty());
    hub.post(&notification("Port")).accepted();

    upload.send(&slow[60_000..]).receipt().accepted();
    hub.caller(GERMANY)
        .header("Content-Encoding", "gzip")
        .submit(gzip(large.as_bytes()))
        .accepted();
    hub.await_metric("in_flight_bytes", 1);
}

#[test]
fn callers_without_a_credential_share_a_quarter() {
    let hub = ecms().set("limits.in_flight", 400_000).start();
    let upload = Connection::open_to(&hub, "/ecms", "Content-Length: 200000").send(&[b' '; 99_990]);
    hub.await_metric("in_flight_bytes", 99_990);
    hub.hand_over(&" ".repeat(11)).nacked(503, "busy", &["quarter"]);
    hub.instruct(&mobilisation().signed()).acked();
    hub.caller(GERMANY).submit(padded(250_000)).accepted();
    drop(upload);
    hub.await_metric("in_flight_bytes", 0);
    hub.hand_over(&" ".repeat(11)).nacked(400, "not-xml", &[]);
}

/// The bound is the one in `docs/operations.md`. Together the uploads offer more than three times as much.
#[cfg(target_os = "linux")]
#[test]
fn hundreds_of_stalled_and_oversized_uploads_stay_within_the_memory_bound() {
    const MIB: usize = 1 << 20;
    let uploads = 300;
    let in_flight = 16 * MIB;
    let mut hub = Hub::builder()
        .set("limits.in_flight", in_flight)
        .set("limits.ssn_bytes", 4 * MIB)
        .start();
    let filler = vec![b' '; 5 * MIB];
    let bomb = gzip(&vec![b' '; 8 * MIB]);
    let connections = at_once(uploads, |index| {
        let (headers, body) = match index % 4 {
            0 => (format!("Content-Length: {}", 4 * MIB), &filler[..3 * MIB]),
            1 => (format!("Content-Length: {}", 500 * MIB), &filler[..]),
            2 => (
                format!("Content-Encoding: gzip\r\nContent-Length: {}", bomb.len()),
                &bomb[..],
            ),
            _ => ("Transfer-Encoding: chunked".to_owned(), &filler[..]),
        };
        let mut connection = Connection::open(&hub, &headers);
        if index % 4 == 3 {
            connection.offer(b"600000\r\n");
        }
        connection.offer(body);
        connection
    });
    hub.stranger().get("/readyz").has_status(200);
    let message = notification("Port");
    eventually("room for a small message", || {
        Some(hub.post(&message)).filter(|it| it.status != 503)
    })
    .accepted();
    drop(connections);
    hub.await_metric("in_flight_bytes", 0);

    let status = std::fs::read_to_string(format!("/proc/{}/status", hub.process().pid())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    let peak = peak.trim_end_matches("kB").trim().parse::<usize>().unwrap() * 1024;
    println!("peak: {} MiB", peak / MIB);
    assert!(
        peak < 100 * MIB + 3 * in_flight + uploads * MIB / 2,
        "{} MiB",
        peak / MIB
    );
}
