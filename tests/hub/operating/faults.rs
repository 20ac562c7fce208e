//! A full disk, and a damaged queue.

use super::{assert_postponed, padded};
use crate::support::disk::Disk;
use crate::support::*;

/// Posts until the store is full, makes room, and looks for exactly what was accepted, after a crash.
#[cfg(target_os = "linux")]
fn fill_and_recover(hub: &mut Hub, make_room: impl FnOnce()) {
    let mut accepted = Vec::new();
    let refused = loop {
        let message = padded(100_000);
        let answer = hub.caller(GERMANY).submit(message.clone());
        if answer.status != 202 {
            assert_postponed(&answer, "store-unavailable");
            break message;
        }
        accepted.insert(0, answer.accepted());
        assert!(accepted.len() < 200, "the store never filled");
    };
    for answer in at_once(8, |_| hub.caller(GERMANY).submit(padded(400_000))) {
        assert_postponed(&answer, "store-unavailable");
    }
    hub.stranger().get("/readyz").has_status(503);
    assert!(!accepted.is_empty());
    assert_eq!(hub.journal("limit=1000"), accepted);

    make_room();
    hub.stranger().get("/readyz").has_status(200);
    accepted.insert(0, hub.caller(GERMANY).submit(refused).accepted());
    hub.crash_and_restart();
    assert_eq!(hub.journal("limit=1000"), accepted);
}

#[cfg(target_os = "linux")]
#[test]
fn a_store_that_cannot_grow_accepts_nothing_until_it_can() {
    let mut hub = Hub::builder().on_sqlite().start();
    let pid = hub.process().pid() as libc::pid_t;
    let limit_files = |bytes| {
        let limit = libc::rlimit {
            rlim_cur: bytes,
            rlim_max: libc::RLIM_INFINITY,
        };
        // SAFETY: the new limit outlives the call, and the old one is not asked for.
        assert_eq!(
            unsafe { libc::prlimit(pid, libc::RLIMIT_FSIZE, &limit, std::ptr::null_mut()) },
            0
        );
    };
    limit_files(1_500_000);
    fill_and_recover(&mut hub, || limit_files(libc::RLIM_INFINITY));
}

#[test]
fn an_unreadable_entry_is_set_aside_and_the_rest_is_delivered() {
    for damage in [
        "headers = 'not JSON'",
        "body = 5",
        "waits_used = 'many'",
        "message = x'00'",
    ] {
        let port = ClosedPort::reserve();
        let mock = Mock::start(&[]);
        let mut hub = Hub::builder()
            .on_sqlite()
            .directory(|it| it.with(COAST, "requester_url", port.url()))
            .start();
        let dialogues = [(); 3].map(|()| hub.post(&request("Port")).accepted());
        hub.kill();
        let first = format!("UPDATE deliveries SET {damage} WHERE seq = (SELECT min(seq) FROM deliveries)");
        hub.sql(&first);
        hub.serve();
        hub.change(|directory| directory.with(COAST, "requester_url", mock.url("/")));
        hub.await_metric(r#"deliveries{state="delivered"}"#, 2);
        assert_eq!(
            dialogues.map(|dialogue| mock.of(&dialogue).len()),
            [0, 1, 1],
            "{damage}"
        );
        assert_eq!(hub.metric(r#"deliveries{state="dead"}"#), Some(1.0), "{damage}");
        assert_eq!(hub.metric(r#"set_aside_total{kind="delivery"}"#), Some(1.0), "{damage}");
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the right to mount a tmpfs"]
fn a_full_disk_accepts_nothing_until_there_is_room() {
    let disk = Disk::mount("8m");
    let ballast = disk.0.path().join("ballast");
    let store = disk.0.path().join("hub.db");
    std::fs::write(&ballast, vec![1; 6 << 20]).unwrap();
    let mut hub = Hub::builder()
        .set("store.url", format!("sqlite:{}", store.display()))
        .start();
    fill_and_recover(&mut hub, || std::fs::remove_file(&ballast).unwrap());
}
