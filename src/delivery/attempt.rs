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
use super::connections::IDLE_TIMEOUT;
use super::retry::AttemptResult;
use crate::clock::Clock;
use crate::config::{self, read_certificates, read_text};
use crate::family::Family;
use crate::model::{Raw, XML, charset_of};
use crate::store::Leased;

const LONGEST_ANSWER: usize = 64 * 1024;

/// The HTTP client that posts deliveries to their recipients.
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
            let mut builder = Client::builder()
                .redirect(reqwest::redirect::Policy::none())
                .user_agent(concat!("fairway/", env!("CARGO_PKG_VERSION")))
                .http1_title_case_headers();
            if let Some(identity) = &identity {
                builder = builder.identity(identity.clone());
            }
            adjust(builder)
        };
        // A machine may have no root certificates of its own, and then only the configured ones are trusted.
        let built = builder().tls_certs_merge(roots.clone()).build();
        built
            .or_else(|_| builder().tls_certs_only(roots.clone()).build())
            .map_err(cause_of)
    })
}

fn read_identity(cert: &Path, key: &Path) -> anyhow::Result<Identity> {
    config::read_identity(cert, key)?;
    let pem = format!("{}\n{}", read_text(cert)?, read_text(key)?);
    Ok(Identity::from_pem(pem.as_bytes())?)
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
        let resolver = guard.clone();
        let timeout = settings.timeout;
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
    pub(super) async fn post(&self, request: Request<'_>, family: Option<&dyn Family>) -> (Option<u16>, AttemptResult) {
        let failed = |cause| AttemptResult::Failed {
            cause,
            retry_after: None,
        };
        let response = match self.send(request).await {
            Ok(response) => response,
            Err(cause) => return (None, failed(cause)),
        };
        let status = response.status().as_u16();
        let retry_after = self.retry_after(&response);
        let result = match read_answer(response).await {
            Ok(answer) => {
                let objection = family.and_then(|family| family.objection(&answer));
                AttemptResult::of(status, objection, retry_after)
            }
            // A success counts only with its whole body, since the unread part might have been an objection.
            Err(error) if (200..300).contains(&status) => failed(self.explain(error)),
            Err(_) => AttemptResult::of(status, None, retry_after),
        };
        (Some(status), result)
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
        if let Ok(seconds) = value.parse() {
            return Some(Duration::from_secs(seconds));
        }
        let until = chrono::DateTime::parse_from_rfc2822(value).ok()?.to_utc();
        (until - self.clock.now()).to_std().ok()
    }
}

impl Leased {
    /// The headers of every attempt, pushed or pulled.
    pub fn http_headers(&self) -> impl Iterator<Item = (String, String)> {
        let mut headers = vec![("Idempotency-Key".to_owned(), self.id.to_string())];
        if self.out_of_order {
            headers.push(("Fairway-Out-Of-Order".to_owned(), "true".to_owned()));
        }
        headers.into_iter().chain(self.headers.iter().cloned())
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
        let room = LONGEST_ANSWER - bytes.len();
        bytes.extend_from_slice(&chunk[..chunk.len().min(room)]);
    }
    Ok(Raw {
        cut_short: bytes.len() == LONGEST_ANSWER,
        bytes: bytes.into(),
        charset,
    })
}
