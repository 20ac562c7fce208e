//! How callers reach the hub: through a proxy, or with a TLS handshake of their own.

mod addresses;
mod certificates;
mod handshakes;
mod methods;
mod sub_path;

use crate::callers::identity;
use crate::support::pki::{Ca, Issued};
use crate::support::*;

/// Germany holds a certificate from a CA below the hub's root.
struct Chain {
    root: Ca,
    intermediate: Ca,
    own: Issued,
}

impl Chain {
    fn new() -> Self {
        let root = Ca::new("Root");
        let intermediate = root.intermediate("Intermediate");
        let own = intermediate.issue(GERMANY);
        Self {
            root,
            intermediate,
            own,
        }
    }

    fn hub(&self) -> hub::Builder {
        let credentials = [format!("dn:CN={GERMANY},O=Example,C=DE")];
        Hub::builder()
            .set_file("server.client_ca", &self.root.pem())
            .directory(|directory| directory.with(GERMANY, "credentials", credentials))
    }

    fn hub_with_intermediate(&self) -> hub::Builder {
        self.hub()
            .set_file("server.client_intermediates", &self.intermediate.pem())
    }
}

fn failures(cause: &str) -> String {
    format!("inbound_tls_failures_total{{cause=\"{cause}\"}}")
}

#[track_caller]
fn await_log(hub: &Hub, words: &[&str]) {
    let has_all = |line: &str| words.iter().all(|word| line.contains(word));
    eventually(&format!("a log line with {words:?}"), || {
        hub.log().lines().any(has_all).then_some(())
    });
}

#[track_caller]
fn assert_unknown(caller: &Caller, words: &[&str]) {
    assert_eq!(identity(caller), None);
    assert_names(&caller.get("/api/v1/whoami").text(), words);
}
