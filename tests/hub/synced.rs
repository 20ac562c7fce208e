//! A killed process leaves its writes in the system's cache, so only its system calls show that a 202 means on disk.

use std::fs;
use std::process::Command;

use crate::support::*;

/// The index of the line on which the first sync of the log that begins after line `after` returns.
fn next_sync(trace: &[&str], after: usize) -> Option<usize> {
    let call = (after..trace.len()).find(|&at| trace[at].contains("sync(") && trace[at].contains("hub.db-wal>"))?;
    let thread = trace[call].split_whitespace().next();
    (call..trace.len()).find(|&at| trace[at].split_whitespace().next() == thread && trace[at].contains("= 0"))
}

#[test]
#[ignore = "needs strace"]
fn a_message_is_written_and_synced_before_its_202_is_sent() {
    let hub = Hub::builder().on_sqlite().prepare();
    hub.run(&["directory", "apply", "directory.toml"]).exits(0);
    let plain = fairway(hub.folder());
    let mut traced = Command::new("strace");
    for (name, _) in plain.get_envs() {
        traced.env_remove(name);
    }
    // With -D the hub itself is the child. The delay lets an answer that does not wait for the sync win every time.
    traced
        .current_dir(hub.folder())
        .args(["-D", "-f", "-y", "-s", "65536", "-o", "trace"]);
    traced.args(["-e", "trace=pwrite64,fsync,fdatasync,write,writev,sendto,sendmsg"]);
    traced
        .args(["-e", "inject=fsync,fdatasync:delay_enter=50ms"])
        .arg(plain.get_program())
        .arg("serve");
    let server = Server::start(&mut traced, &hub.folder().join("serve"));
    let caller = Caller {
        client: client::client().build().unwrap(),
        base: server.url.clone(),
        headers: Vec::new(),
    };
    let caller = caller.token(&token_of(GERMANY));

    let references = at_once(8, |index| {
        let reference = format!("traced-{index}");
        caller
            .submit(notification("Port").set("MSRefId", &reference).xml())
            .accepted();
        reference
    });
    let trace = eventually("every 202 in the trace", || {
        let trace = fs::read_to_string(hub.folder().join("trace")).unwrap();
        (trace.matches("HTTP/1.1 202").count() == references.len() && trace.ends_with('\n')).then_some(trace)
    });
    let trace: Vec<_> = trace.lines().collect();
    for reference in references {
        let first = |sign| {
            trace
                .iter()
                .position(|line| line.contains(sign) && line.contains(&reference))
        };
        let answered = first("HTTP/1.1 202").unwrap();
        let synced = first("hub.db-wal>").and_then(|written| next_sync(&trace, written));
        assert!(
            synced.is_some_and(|synced| synced < answered),
            "{reference}: 202 on line {answered}, sync on {synced:?}"
        );
    }
}
