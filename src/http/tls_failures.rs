//! Counts and logs the handshakes that failed and the client certificates that were refused.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::registry::Registry;

use super::peer;
use crate::engine::limits::Buckets;
use crate::model::{Certificate, Principal, TlsFault, cut};

/// Anybody can cause a failure, so only so many a minute are logged: for one address and cause, and in all.
const LINES_FOR_ONE_SOURCE: usize = 10;
const LINES_IN_ALL: usize = 300;
const MINUTE: Duration = Duration::from_secs(60);

#[derive(Clone, Debug)]
pub struct TlsFailure {
    /// One of a fixed few, for the metric.
    label: &'static str,
    /// The cause in plain words, and what to do about it.
    pub text: String,
}

impl TlsFailure {
    pub fn new(label: &'static str, text: impl Into<String>) -> Self {
        Self {
            label,
            text: text.into(),
        }
    }

    /// Says which certificate this is about.
    pub fn of_certificate(self, certificate: &Certificate) -> Self {
        let subject = certificate.subject.to_string();
        let text = format!(
            "the client certificate {} is refused: {}",
            cut(&subject, 100),
            self.text
        );
        Self { text, ..self }
    }
}

impl From<TlsFault> for TlsFailure {
    fn from(fault: TlsFault) -> Self {
        Self::new(fault.label, fault.explain("server.client_ca"))
    }
}

pub struct TlsFailures {
    counts: Family<[(&'static str, &'static str); 1], Counter>,
    lines_by_source: Buckets,
    lines_in_all: Buckets,
}

impl Default for TlsFailures {
    fn default() -> Self {
        Self {
            counts: Family::default(),
            lines_by_source: Buckets::new(LINES_FOR_ONE_SOURCE, MINUTE),
            lines_in_all: Buckets::new(LINES_IN_ALL, MINUTE),
        }
    }
}

impl TlsFailures {
    pub fn note(&self, address: IpAddr, failure: &TlsFailure) {
        self.counts.get_or_create(&[("cause", failure.label)]).inc();
        let now = Instant::now();
        let source = Principal::new(failure.label, peer::account(address).key());
        let everybody = Principal::new("peer", "any");
        if self.lines_by_source.take(&source, 1, now) && self.lines_in_all.take(&everybody, 1, now) {
            let TlsFailure { label, text } = failure;
            tracing::warn!(%address, cause = label, detail = text, "a caller's TLS handshake or certificate failed");
        }
    }

    pub fn register(&self, registry: &mut Registry) {
        registry.register(
            "inbound_tls_failures",
            "Callers' handshakes that failed, and client certificates that were refused",
            self.counts.clone(),
        );
    }
}
