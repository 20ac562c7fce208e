//! One HTTP attempt.

use std::path::Path;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use arc_swap::ArcSwap;
use bytes::Bytes;
use reqwest::header::{CONNECTION, CONTENT_TYPE, RETRY_AFTER};
use reqwest::{Certificate, Client, ClientBuilder, Identity, Response};
use url::Url;

use super::address::Guard;
use super::hosts::IDLE_TIMEOUT;
use super::retry::Reply;
use crate::clock::Clock;
use crate::config::{self, read_certificates, read_text};
use crate::family::Family;
use crate::model::{Raw, XML, charset_of};
use crate::store::Leased;

const LONGEST_ANSWER: usize = 64 * 1024;

pub struct Courier {
    guard: Guard,
    timeout: Duration,
    clock: Clock,
    /// Built on first use, since reading the system's roots would double the time to start.
    client: ArcSwap<LazyClient>,
}

pub(super) struct Request<'a> {
    pub url: &'a Url,
    pub delivery: &'a Leased,
    pub body: Bytes,
    pub may_keep_open: bool,
}

type LazyClient = LazyLock<Result<Client, String>, Box<dyn FnOnce() -> Result<Client, String> + Send>>;

/// Reads the files at once, and gives a function that builds a client which follows no redirect.
pub fn client_builder(
    ca: Option<&Path>,
    identity: Option<(&Path, &Path)>,
    adjust: impl Fn(ClientBuilder) -> ClientBuilder + Send + Sync + 'static,
) -> anyhow::Result<impl Fn() -> Result<Client, String> + Send + Sync + 'static> {
    let roots = ca.map(read_certificates).transpose()?.unwrap_or_default();
    let roots = roots
        .iter()
        .map(|root| Certificate::from_der(&root.der))
        .collect::<Result<Vec<_>, _>>()?;
    let identity = identity.map(|(cert, key)| read_identity(cert, key)).transpose()?;
    Ok(move || {
        let builder = || {
            let builder = Client::builder().redirect(reqwest::redirect::Policy::none());
            let builder = builder
                .user_agent(concat!("fairway/", env!("CARGO_PKG_VERSION")))
                .http1_title_case_headers();
            adjust(identity.iter().cloned().fold(builder, ClientBuilder::identity))
        };
        // A machine may have no roots of its own.
        let built = builder().tls_certs_merge(roots.clone()).build();
        built
            .or_else(|_| builder().tls_certs_only(roots.clone()).build())
            .map_err(cause_of)
    })
}

fn read_identity(cert: &Path, key: &Path) -> anyhow::Result<Identity> {
    config::read_identity(cert, key)?;
    Ok(Identity::from_pem(
        format!("{}\n{}", read_text(cert)?, read_text(key)?).as_bytes(),
    )?)
}

/// The innermost cause, which says what happened. The outer ones repeat the URL.
pub fn cause_of(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    let innermost = causes.last().map(ToString::to_string).unwrap_or_default();
    if error.is_connect() {
        format!("no connection: {innermost}")
    } else {
        innermost
    }
}

impl Courier {
    pub fn new(settings: &config::Delivery, clock: Clock) -> anyhow::Result<Self> {
        let guard = Guard {
            allow_loopback: settings.allow_loopback,
            allow_networks: settings.allow_networks.clone(),
        };
        let (resolver, timeout) = (guard.clone(), settings.timeout);
        // A proxy would resolve names out of the guard's sight.
        let adjust = move |builder: ClientBuilder| {
            builder
                .no_proxy()
                .dns_resolver(resolver.clone())
                .timeout(timeout)
                .pool_idle_timeout(IDLE_TIMEOUT)
        };
        let builder = client_builder(
            settings.ca.as_deref(),
            settings.cert.as_deref().zip(settings.key.as_deref()),
            adjust,
        )?;
        Ok(Self {
            guard,
            timeout,
            clock,
            client: ArcSwap::new(Arc::new(LazyClient::new(Box::new(builder)))),
        })
    }

    /// Uses the certificates of `newer` from the next attempt on, and none of the old connections.
    pub fn adopt(&self, newer: &Self) {
        self.client.store(newer.client.load_full());
    }

    /// Gives the HTTP status, if there was an answer, and what it means.
    pub(super) async fn post(&self, request: Request<'_>, family: Option<&dyn Family>) -> (Option<u16>, Reply) {
        let failed = |cause| Reply::Failed {
            cause,
            retry_after: None,
        };
        let response = match self.send(request).await {
            Ok(response) => response,
            Err(cause) => return (None, failed(cause)),
        };
        let (status, retry_after) = (response.status().as_u16(), self.retry_after(&response));
        match read_answer(response).await {
            Ok(answer) => (
                Some(status),
                Reply::of(status, family.and_then(|it| it.objection(&answer)), retry_after),
            ),
            // The rest might have been an objection.
            Err(error) if (200..300).contains(&status) => (Some(status), failed(self.explain(error))),
            Err(_) => (Some(status), Reply::of(status, None, retry_after)),
        }
    }

    async fn send(&self, request: Request<'_>) -> Result<Response, String> {
        let Request {
            url,
            delivery,
            body,
            may_keep_open,
        } = request;
        self.guard.check_url(url)?;
        let client = LazyLock::force(&self.client.load()).clone()?;
        let mut request = client.post(url.clone()).header(CONTENT_TYPE, XML).body(body);
        for (name, value) in delivery.http_headers() {
            request = request.header(name, value);
        }
        if !may_keep_open {
            request = request.header(CONNECTION, "close");
        }
        request.send().await.map_err(|error| self.explain(error))
    }

    fn explain(&self, error: reqwest::Error) -> String {
        let timeout = humantime::format_duration(self.timeout);
        if error.is_timeout() {
            format!("timed out: no whole answer within {timeout}")
        } else {
            cause_of(error)
        }
    }

    fn retry_after(&self, response: &Response) -> Option<Duration> {
        let value = response.headers().get(RETRY_AFTER)?.to_str().ok()?.trim();
        let until = || {
            (chrono::DateTime::parse_from_rfc2822(value).ok()?.to_utc() - self.clock.now())
                .to_std()
                .ok()
        };
        value.parse().ok().map(Duration::from_secs).or_else(until)
    }
}

impl Leased {
    /// The headers of every attempt, pushed or pulled.
    pub fn http_headers(&self) -> impl Iterator<Item = (String, String)> {
        let key = ("Idempotency-Key".to_owned(), self.id.to_string());
        let out_of_order = self
            .out_of_order
            .then(|| ("Fairway-Out-Of-Order".to_owned(), "true".to_owned()));
        [key]
            .into_iter()
            .chain(out_of_order)
            .chain(self.headers.iter().cloned())
    }
}

async fn read_answer(mut response: Response) -> reqwest::Result<Raw> {
    let charset = response
        .headers()
        .get(CONTENT_TYPE)
        .and_then(|value| charset_of(value.to_str().ok()?));
    let mut bytes = Vec::new();
    while bytes.len() < LONGEST_ANSWER
        && let Some(chunk) = response.chunk().await?
    {
        bytes.extend_from_slice(&chunk[..chunk.len().min(LONGEST_ANSWER - bytes.len())]);
    }
    Ok(Raw {
        cut_short: bytes.len() == LONGEST_ANSWER,
        bytes: bytes.into(),
        charset,
    })
}
