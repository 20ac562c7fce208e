//! No caller and no recipient can hold up another. These tests count transactions, connections and bytes;
//! `scripts/bench --only isolation` measures the times.

mod connections;
mod directory;
mod mailbox;
mod memory;
mod refusals;
mod sign_in;
mod transactions;

use crate::support::*;

const MIB: usize = 1 << 20;

/// A notification whose own content has this many bytes more.
fn large_notification(kind: &str, bytes: usize) -> Message {
    notification(kind).edit("</Notification>", &format!("{}</Notification>", " ".repeat(bytes)))
}

impl Hub {
    /// Checks that another Member State can still post.
    #[track_caller]
    fn assert_serves_a_bystander(&self) {
        self.post(&notification("Ship").by(FINLAND, RAUMA)).accepted();
    }

    #[track_caller]
    fn count(&self, series: &str) -> usize {
        self.metric(series)
            .unwrap_or_else(|| panic!("there is no metric {series}")) as usize
    }

    #[cfg(target_os = "linux")]
    fn peak_memory(&mut self) -> usize {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process().pid())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        peak.trim_end_matches("kB").trim().parse::<usize>().unwrap() * 1024
    }
}

/// Adds ports `POR000` and so on below Germany, which inherit its URLs.
fn with_ports(mut directory: Directory, count: usize) -> Directory {
    for number in 0..count {
        let permissions = ["notify:*", "request:*"];
        let port = json!({"id": port(number), "role": "POR", "location": "DEHAM", "parent": GERMANY, "permissions": permissions});
        directory = directory.add("authority", port);
    }
    directory
}

fn port(number: usize) -> String {
    format!("POR{number:03}")
}

/// Requests a ship that nobody has notified, so that the hub queues its answer for the port at once.
fn request_unknown_ship(hub: &Hub, port: &str) {
    let message = request("Security").by(GERMANY, port);
    assert_eq!(hub.caller(GERMANY).post("/ssn", message.xml()).status, 202);
}
