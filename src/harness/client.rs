//! A caller of a hub.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use bytes::Bytes;
use reqwest::{Method, RequestBuilder, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use url::{Host, Url};

use super::posted::{Posted, problem_in};
use super::{Tokens, one_line};
use crate::delivery::{PingReport, cause_of, client_builder};
use crate::engine::IssuedCertification;
use crate::model::{DeliveryId, Raw, cut};

/// How long a post waits in all for a hub that keeps asking it to try again later.
const LONGEST_RETRY_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Default)]
pub struct Login {
    pub token: Option<String>,
    pub tokens: Tokens,
    /// A client certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
    pub ca: Option<PathBuf>,
}

#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: String,
    token: Option<String>,
    tokens: Arc<Tokens>,
    has_certificate: bool,
}

/// A call that the hub did not answer, or answered with an error status.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
struct Failure {
    status: Option<u16>,
    cause: String,
}

/// Whether the same call may succeed later.
pub fn is_temporary(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(Failure {
            status: None | Some(408 | 429 | 500..),
            ..
        })
    )
}

/// Whether the hub did not take the credential.
pub fn is_denied(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(Failure {
            status: Some(401 | 403),
            ..
        })
    )
}

/// A page of one of the API's lists.
#[derive(Deserialize)]
pub(super) struct Page<T> {
    pub items: Vec<T>,
    pub next: Option<String>,
}

/// An authority as the API lists it.
#[derive(Deserialize)]
pub(super) struct ListedAuthority {
    pub id: String,
    pub role: String,
    pub location: String,
    pub parent: Option<String>,
    pub active: bool,
}

/// A delivery from the mailbox.
pub struct MailboxDelivery {
    pub id: DeliveryId,
    pub body: Bytes,
}

impl Client {
    pub fn new(base: &str, login: Login) -> anyhow::Result<Self> {
        let identity = login
            .identity
            .as_ref()
            .map(|(cert, key)| (cert.as_path(), key.as_path()));
        let is_local = match Url::parse(base)?.host() {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            name => name == Some(Host::Domain("localhost")),
        };
        let adjust = move |builder: reqwest::ClientBuilder| {
            let builder = builder
                .connect_timeout(Duration::from_secs(10))
                .timeout(Duration::from_secs(120));
            if is_local { builder.no_proxy() } else { builder }
        };
        let build_client = client_builder(login.ca.as_deref(), identity, adjust)?;
        let http = build_client().map_err(anyhow::Error::msg)?;
        Ok(Self {
            http,
            base: base.trim_end_matches('/').to_owned(),
            token: login.token,
            tokens: Arc::new(login.tokens),
            has_certificate: login.identity.is_some(),
        })
    }

    /// Returns a client that shares this one's connections, but calls with another token.
    pub fn with_token(&self, token: &str) -> Self {
        Self {
            token: Some(token.to_owned()),
            ..self.clone()
        }
    }

    /// Like [`Self::with_token`], but it forgets the file of tokens, and so never calls as anybody else.
    pub fn with_only_token(&self, token: &str) -> Self {
        Self {
            tokens: Arc::default(),
            ..self.with_token(token)
        }
    }

    /// Calls as `holder`, or else as whoever in the file of tokens is likeliest to answer for these authorities.
    pub fn answering_for<'a>(
        &'a self,
        holder: Option<&str>,
        authorities: impl IntoIterator<Item = &'a str>,
    ) -> anyhow::Result<Self> {
        if let Some(holder) = holder {
            return self.acting_as(holder);
        }
        let mut likeliest_first = ["operator"].into_iter().chain(authorities).chain(self.tokens.callers());
        let holder = likeliest_first.find(|holder| self.tokens.of(holder).is_some());
        Ok(holder.map_or_else(|| self.clone(), |holder| self.calling_as(holder)))
    }

    /// Switches to the caller's token if the file of tokens has one, and otherwise keeps the present credential.
    pub fn calling_as(&self, caller: &str) -> Self {
        match self.tokens.of(caller) {
            Some(token) => self.with_token(token),
            None => self.clone(),
        }
    }

    /// Like `calling_as`, but fails if there is a file of tokens and it has none for the caller.
    pub fn acting_as(&self, caller: &str) -> anyhow::Result<Self> {
        let is_missing = !self.tokens.is_empty() && self.tokens.of(caller).is_none();
        anyhow::ensure!(
            !is_missing,
            "the file of --tokens has no token for {:?}",
            cut(caller, 100)
        );
        Ok(self.calling_as(caller))
    }

    /// The hub's URL, without any password in it.
    pub fn shown_url(&self) -> String {
        crate::model::masked(&self.base)
    }

    pub fn tokens(&self) -> &Tokens {
        &self.tokens
    }

    /// Whether it has a token or a certificate of its own, beside any file of tokens.
    pub fn has_credential(&self) -> bool {
        self.token.is_some() || self.has_certificate
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        let request = self.http.request(method, format!("{}{path}", self.base));
        match &self.token {
            Some(token) => request.bearer_auth(token),
            None => request,
        }
    }

    fn unreachable(&self, error: reqwest::Error) -> anyhow::Error {
        let mut cause = cause_of(error);
        // This is what the HTTP client makes of a TLS alert.
        if self.base.starts_with("http:") && cause.contains("invalid HTTP version") {
            cause += "; if it serves HTTPS, begin the URL with https://";
        }
        Failure {
            status: None,
            cause: format!("the hub at {} does not answer: {cause}", self.shown_url()),
        }
        .into()
    }

    async fn send(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        request.send().await.map_err(|error| self.unreachable(error))
    }

    pub async fn post(&self, route: &str, body: impl Into<Bytes>) -> anyhow::Result<Posted> {
        let raw = Raw {
            bytes: body.into(),
            ..Raw::default()
        };
        self.post_raw(route, &raw).await
    }

    /// Tries again while the hub answers 429 or 503. An error means that the hub gave no answer.
    pub async fn post_raw(&self, route: &str, raw: &Raw) -> anyhow::Result<Posted> {
        let mut waited = Duration::ZERO;
        loop {
            let (posted, wait) = self.post_once(route, raw).await?;
            let is_busy = matches!(posted.status, 429 | 503);
            if !is_busy || waited + wait > LONGEST_RETRY_WAIT {
                return Ok(posted);
            }
            tokio::time::sleep(wait).await;
            waited += wait;
        }
    }

    /// Returns the answer, and how long to wait before trying again.
    pub(super) async fn post_once(&self, route: &str, raw: &Raw) -> anyhow::Result<(Posted, Duration)> {
        let content_type = match &raw.charset {
            Some(charset) => format!("application/xml; charset={charset}"),
            None => "application/xml".to_owned(),
        };
        let request = self
            .request(Method::POST, route)
            .header("Content-Type", content_type)
            .body(raw.bytes.clone());
        let response = self.send(request).await?;
        let status = response.status().as_u16();
        let id = parsed_header(&response, "fairway-id");
        let rule = parsed_header(&response, "fairway-rule");
        let is_repeat = parsed_header(&response, "fairway-replay").unwrap_or(false);
        let retry_after: u64 = parsed_header(&response, "retry-after").unwrap_or(1);
        let wait = Duration::from_secs(retry_after.clamp(1, 3600));
        let body = response.text().await.map_err(|error| self.unreachable(error))?;
        let posted = Posted {
            status,
            id,
            rule,
            is_repeat,
            body,
        };
        Ok((posted, wait))
    }

    /// Any answer but a success is an error.
    async fn call(&self, method: Method, path: &str) -> anyhow::Result<Response> {
        let response = self.send(self.request(method, path)).await?;
        let status = response.status();
        if status.is_success() {
            return Ok(response);
        }
        let detail = one_line(problem_in(&response.text().await.unwrap_or_default()));
        Err(Failure {
            status: Some(status.as_u16()),
            cause: format!("the hub answered {status}: {detail}"),
        }
        .into())
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        self.call_for_json(Method::GET, path).await
    }

    pub async fn get_text(&self, path: &str) -> anyhow::Result<String> {
        let answer = self.call(Method::GET, path).await?;
        answer.text().await.map_err(|error| self.unreachable(error))
    }

    pub(super) async fn authorities(&self) -> anyhow::Result<Vec<ListedAuthority>> {
        let all: Page<ListedAuthority> = self.get("/api/v1/authorities").await?;
        Ok(all.items)
    }

    /// Has the hub test an authority's URLs.
    pub async fn ping(&self, authority: &str) -> anyhow::Result<PingReport> {
        let id = percent_encoding::utf8_percent_encode(authority, percent_encoding::NON_ALPHANUMERIC);
        self.call_for_json(Method::POST, &format!("/api/v1/authorities/{id}/ping"))
            .await
    }

    /// Asks for a token that lives so many minutes.
    pub async fn begin_certification(
        &self,
        authority: &str,
        test_id: Option<&str>,
        minutes: u64,
    ) -> anyhow::Result<IssuedCertification> {
        let encoded = |text| percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC);
        let id = encoded(authority);
        let test_id = encoded(test_id.unwrap_or_default());
        let path = format!("/api/v1/authorities/{id}/certifications?minutes={minutes}&test_id={test_id}");
        self.call_for_json(Method::POST, &path).await
    }

    pub async fn repeat_delivery(&self, delivery: DeliveryId) -> anyhow::Result<()> {
        self.call(Method::POST, &format!("/api/v1/deliveries/{delivery}/repeat"))
            .await?;
        Ok(())
    }

    async fn call_for_json<T: DeserializeOwned>(&self, method: Method, path: &str) -> anyhow::Result<T> {
        let read = self.call(method, path).await?.json().await;
        read.map_err(|error| anyhow!("the answer is not a Fairway hub's: {}", one_line(cause_of(error))))
    }

    /// Returns `None` for what does not exist, or is outside the caller's view.
    pub async fn find<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<Option<T>> {
        match self.get(path).await {
            Err(error) if is_not_found(&error) => Ok(None),
            found => found.map(Some),
        }
    }

    /// Like [`Self::find`], for an answer that is no JSON.
    pub async fn find_bytes(&self, path: &str) -> anyhow::Result<Option<Bytes>> {
        match self.call(Method::GET, path).await {
            Err(error) if is_not_found(&error) || is_erased(&error) => Ok(None),
            answer => Ok(Some(answer?.bytes().await.map_err(|error| self.unreachable(error))?)),
        }
    }

    pub async fn is_up(&self) -> bool {
        let asked = self
            .request(Method::GET, "/healthz")
            .timeout(Duration::from_secs(5))
            .send()
            .await;
        asked.is_ok_and(|response| response.status().is_success())
    }

    /// The oldest delivery in the caller's mailbox, if one comes within `wait`.
    pub async fn fetch(&self, wait: Duration) -> anyhow::Result<Option<MailboxDelivery>> {
        let response = self
            .call(Method::GET, &format!("/mailbox?wait={}", wait.as_secs()))
            .await?;
        if response.status() == reqwest::StatusCode::NO_CONTENT {
            return Ok(None);
        }
        let id = parsed_header(&response, "idempotency-key");
        let id = id.context("the answer is not a Fairway hub's: it has no UUID as its Idempotency-Key")?;
        let body = response.bytes().await.map_err(|error| self.unreachable(error))?;
        Ok(Some(MailboxDelivery { id, body }))
    }

    pub async fn acknowledge(&self, delivery: DeliveryId) -> anyhow::Result<()> {
        self.call(Method::POST, &format!("/mailbox/{delivery}/ack")).await?;
        Ok(())
    }
}

/// Returns `None` if the header is absent or does not parse.
fn parsed_header<T: FromStr>(response: &Response, name: &str) -> Option<T> {
    let text = response.headers().get(name)?.to_str().ok()?;
    text.parse().ok()
}

pub fn is_not_found(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Failure { status: Some(404), .. }))
}

fn is_erased(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Failure { status: Some(410), .. }))
}
