//! Tests a URL in the way in which a delivery would reach it, without sending a message.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::time::Instant;

use reqwest::Method;
use reqwest::tls::TlsInfo;
use serde::{Deserialize, Serialize};
use url::{Host, Url};

use super::address::is_internal;
use super::attempt::Courier;
use super::client::{NoAnswer, cause_of};
use crate::directory::Authority;
use crate::model::{Certificate, Endpoint, Time};

/// A gateway in front of a system that is down answers with one of these. Any other answer shows that it is up.
const STATUSES_OF_DOWN: [u16; 4] = [500, 502, 503, 504];

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct PingReport {
    pub results: Vec<PingResult>,
}

/// For a private address, only the operator is told more than `ok`.
#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct PingResult {
    pub authority: String,
    /// `provider`, `requester` or `alert`. A URL that serves as several has the first.
    pub kind: String,
    pub url: String,
    pub ok: bool,
    /// Why it is down.
    #[schema(required)]
    pub cause: Option<String>,
    #[schema(required)]
    pub milliseconds: Option<u64>,
    /// The HTTP status of the answer.
    #[schema(required)]
    pub status: Option<u16>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub certificate_expires: Option<Time>,
}

/// A URL, with the first authority and route that have it.
#[derive(Clone, PartialEq, Eq)]
pub struct PingTarget {
    authority: String,
    route: &'static str,
    pub url: Url,
}

/// What a ping found.
#[derive(Clone, Default)]
pub struct Pinged {
    pub(super) failure: Option<NoAnswer>,
    /// Whether the host is in the hub's own network, which a state must not be able to explore by pings.
    pub(super) is_internal: bool,
    milliseconds: u64,
    status: Option<u16>,
    certificate_expires: Option<Time>,
}

pub fn distinct_urls<'d>(authorities: impl IntoIterator<Item = &'d Authority>) -> Vec<PingTarget> {
    let mut seen = HashSet::new();
    let mut targets = Vec::new();
    for authority in authorities {
        for (route, url) in authority.push_urls() {
            if seen.insert(url) {
                targets.push(PingTarget {
                    authority: authority.id.clone(),
                    route,
                    url: url.clone(),
                });
            }
        }
    }
    targets
}

impl Pinged {
    pub(super) fn failed(cause: &str) -> Self {
        Self {
            failure: Some(cause.to_owned().into()),
            ..Self::default()
        }
    }

    pub fn result_for(self, target: &PingTarget, is_operator: bool) -> PingResult {
        let shows_details = is_operator || !self.is_internal;
        PingResult {
            authority: target.authority.clone(),
            kind: target.route.to_owned(),
            url: Endpoint::Push(target.url.clone()).to_string(),
            ok: self.failure.is_none(),
            cause: self.failure.map(|failure| failure.cause).filter(|_| shows_details),
            milliseconds: shows_details.then_some(self.milliseconds),
            status: self.status.filter(|_| shows_details),
            certificate_expires: self.certificate_expires.filter(|_| shows_details),
        }
    }
}

impl PingResult {
    /// All that is known beside whether it is up, in words.
    pub fn details(&self) -> String {
        let Some(milliseconds) = self.milliseconds else {
            return "the address is private, so only the operator is told more".to_owned();
        };
        let answer = self.status.map(|status| format!("HTTP {status}"));
        let what_happened = self.cause.clone().or(answer).unwrap_or_default();
        let mut details = format!("{what_happened} ({milliseconds} ms)");
        if let Some(expires) = self.certificate_expires {
            details += &format!("; its certificate expires on {}", expires.format("%F"));
        }
        details
    }
}

impl Courier {
    pub async fn ping(&self, url: &Url) -> Pinged {
        let mut pinged = Pinged::default();
        let client = match self.separate_client() {
            Ok(client) => client,
            Err(cause) => return Pinged::failed(&cause),
        };
        let began = Instant::now();
        let asking = tokio::time::timeout(self.timeout, self.ask_for_options(client, url, &mut pinged));
        let asked = asking.await.unwrap_or_else(|_| Err(self.timed_out()));
        pinged.failure = asked.err();
        pinged.milliseconds = u64::try_from(began.elapsed().as_millis()).unwrap_or(u64::MAX);
        pinged
    }

    /// Notes in `pinged` what each step finds.
    async fn ask_for_options(
        &self,
        client: reqwest::ClientBuilder,
        url: &Url,
        pinged: &mut Pinged,
    ) -> Result<(), NoAnswer> {
        let addresses = addresses_of(url).await?;
        pinged.is_internal = addresses.iter().any(|address| is_internal(address.ip()));
        for address in &addresses {
            self.guard.check(address.ip())?;
        }
        // The name is not looked up again, so it cannot turn into a private address after it was found public.
        let client = client.resolve_to_addrs(url.host_str().unwrap_or_default(), &addresses);
        let client = client.tls_info(true).build().map_err(cause_of)?;
        let sent = client.request(Method::OPTIONS, url.clone()).send().await;
        let response = sent.map_err(|error| self.explain(error))?;

        let der = response.extensions().get().and_then(TlsInfo::peer_certificate);
        let certificate = der.and_then(|der| Certificate::from_der(der).ok());
        pinged.certificate_expires = certificate.map(|certificate| certificate.not_after);
        let status = response.status().as_u16();
        pinged.status = Some(status);
        if STATUSES_OF_DOWN.contains(&status) {
            return Err(format!("HTTP {status}").into());
        }
        Ok(())
    }
}

async fn addresses_of(url: &Url) -> Result<Vec<SocketAddr>, String> {
    let port = url.port_or_known_default().unwrap_or_default();
    match url.host() {
        Some(Host::Ipv4(address)) => Ok(vec![(address, port).into()]),
        Some(Host::Ipv6(address)) => Ok(vec![(address, port).into()]),
        Some(Host::Domain(name)) => match tokio::net::lookup_host((name, port)).await {
            Ok(found) => Ok(found.collect()),
            Err(error) => Err(format!("the host's name does not resolve: {error}")),
        },
        None => Err("the URL has no host".to_owned()),
    }
}
