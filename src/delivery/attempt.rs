//! One HTTP attempt.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use arc_swap::ArcSwap;
use reqwest::header::{CONNECTION, RETRY_AFTER};
use reqwest::{Client, ClientBuilder, Response};
use rustls::ClientConfig;
use url::Url;

use super::address::Guard;
use super::answer::read_answer;
use super::client::{ClientKeys, NoAnswer, builder_with, cause_of};
use super::connections::IDLE_TIMEOUT;
use super::retry::AttemptResult;
use crate::clock::Clock;
use crate::config;
use crate::engine::limits::Reservation;
use crate::family::{Family, Parcel, Reply};
use crate::store::Leased;

/// The HTTP client that posts deliveries to their recipients.
pub struct Courier {
    pub(super) guard: Guard,
    pub(super) timeout: Duration,
    clock: Clock,
    /// Built on first use, since reading the system's roots would double the time to start.
    transport: ArcSwap<LazyTransport>,
}

struct Transport {
    client: Client,
    tls: ClientConfig,
}

type LazyTransport = LazyLock<Result<Transport, String>, Box<dyn FnOnce() -> Result<Transport, String> + Send>>;

pub(super) struct Request<'a> {
    pub url: &'a Url,
    pub delivery: &'a Leased,
    pub parcel: Parcel,
    pub may_keep_open: bool,
    /// Pays for a long answer.
    pub memory: Reservation,
}

/// What the recipient answered, and what that means.
pub(super) struct Answered {
    pub status: u16,
    pub result: AttemptResult,
    pub words: Option<String>,
}

/// Begins a client that connects only where the guard allows.
fn guarded(tls: ClientConfig, guard: Guard, timeout: Duration) -> ClientBuilder {
    // A proxy would resolve names out of the guard's sight.
    builder_with(tls).no_proxy().dns_resolver(guard).timeout(timeout)
}

impl Courier {
    pub fn new(settings: &config::Delivery, clock: Clock) -> anyhow::Result<Self> {
        let guard = Guard {
            allow_loopback: settings.allow_loopback,
            allow_networks: settings.allow_networks.clone(),
        };
        let resolver = guard.clone();
        let timeout = settings.timeout;
        let identity = settings.cert.as_deref().zip(settings.key.as_deref());
        let keys = ClientKeys::read(settings.ca.as_deref(), identity)?;
        let build = move || {
            let tls = keys.tls()?;
            let builder = guarded(tls.clone(), resolver, timeout).pool_idle_timeout(IDLE_TIMEOUT);
            let client = builder.build().map_err(cause_of)?;
            Ok(Transport { client, tls })
        };
        Ok(Self {
            guard,
            timeout,
            clock,
            transport: ArcSwap::new(Arc::new(LazyTransport::new(Box::new(build)))),
        })
    }

    /// Uses the certificates of `newer` from the next attempt on, and none of the old connections.
    pub fn adopt(&self, newer: &Self) {
        self.transport.store(newer.transport.load_full());
    }

    fn shared_client(&self) -> Result<Client, String> {
        let transport = self.transport.load();
        Ok(LazyLock::force(&transport).as_ref()?.client.clone())
    }

    /// Begins a client that shares no connection or TLS session with the deliveries, so it meets the certificate anew.
    pub(super) fn separate_client(&self) -> Result<ClientBuilder, String> {
        let transport = self.transport.load();
        let mut tls = LazyLock::force(&transport).as_ref()?.tls.clone();
        tls.resumption = rustls::client::Resumption::disabled();
        Ok(guarded(tls, self.guard.clone(), self.timeout))
    }

    pub(super) async fn post(&self, request: Request<'_>, family: Option<&dyn Family>) -> Result<Answered, NoAnswer> {
        let response = self.send(&request).await?;
        let status = response.status().as_u16();
        let retry_after = self.retry_after(&response);
        let reply = match read_answer(response, &request.memory).await {
            Ok(body) => Reply::read(&body, &|content| family?.receipt_in(content)),
            // A success counts only with its whole body, since the unread part might have been an objection.
            Err(error) if (200..300).contains(&status) => {
                return Ok(Answered {
                    status,
                    result: AttemptResult::failed(self.explain(error).cause),
                    words: None,
                });
            }
            Err(_) => Reply::default(),
        };
        Ok(Answered {
            status,
            result: AttemptResult::of(status, reply.objection, retry_after),
            words: reply.words,
        })
    }

    async fn send(&self, request: &Request<'_>) -> Result<Response, NoAnswer> {
        self.guard.check_url(request.url)?;
        let post = self.shared_client()?.post(request.url.clone());
        let mut post = post.body(request.parcel.body.clone());
        for (name, value) in &request.parcel.headers {
            post = post.header(*name, value);
        }
        for (name, value) in request.delivery.http_headers() {
            post = post.header(name, value);
        }
        if !request.may_keep_open {
            post = post.header(CONNECTION, "close");
        }
        post.send().await.map_err(|error| self.explain(error))
    }

    pub(super) fn timed_out(&self) -> NoAnswer {
        let timeout = humantime::format_duration(self.timeout);
        format!("timed out: no whole answer within {timeout}").into()
    }

    pub(super) fn explain(&self, error: reqwest::Error) -> NoAnswer {
        if error.is_timeout() {
            self.timed_out()
        } else {
            NoAnswer::of(error, "delivery.ca")
        }
    }

    /// A time that has passed still says that trying again is worth while.
    fn retry_after(&self, response: &Response) -> Option<Duration> {
        let value = response.headers().get(RETRY_AFTER)?.to_str().ok()?.trim();
        if let Ok(seconds) = value.parse() {
            return Some(Duration::from_secs(seconds));
        }
        let until = chrono::DateTime::parse_from_rfc2822(value).ok()?.to_utc();
        Some((until - self.clock.now()).to_std().unwrap_or_default())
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
