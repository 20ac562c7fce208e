//! A caller of a hub.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, bail};
use bytes::Bytes;
use reqwest::{Method, RequestBuilder, Response};
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::Tokens;
use crate::delivery::{cause_of, client_builder};
use crate::model::Raw;

/// How long a message waits for a hub that asks it to come back.
const PATIENCE: Duration = Duration::from_secs(60);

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
}

/// The hub's answer to a posted message.
pub struct Posted {
    pub status: u16,
    pub id: Option<Uuid>,
    pub rule: Option<String>,
    pub body: String,
}

impl Client {
    pub fn new(base: &str, login: Login) -> anyhow::Result<Self> {
        let identity = login.identity.as_ref().map(|(cert, key)| (&**cert, &**key));
        let is_local = ["//127.", "//localhost", "//[::1]"].iter().any(|host| base.contains(host));
        let adjust = move |builder: reqwest::ClientBuilder| {
            let builder = builder.connect_timeout(Duration::from_secs(10)).timeout(Duration::from_secs(120));
            if is_local { builder.no_proxy() } else { builder }
        };
        let http = client_builder(login.ca.as_deref(), identity, adjust)?().map_err(anyhow::Error::msg)?;
        Ok(Self {
            http,
            base: base.trim_end_matches('/').to_owned(),
            token: login.token,
            tokens: Arc::new(login.tokens),
        })
    }

    /// The same connections, with another holder's token.
    pub fn with_token(&self, token: &str) -> Self {
        Self { token: Some(token.to_owned()), ..self.clone() }
    }

    /// With that holder's token if there is one for it, and otherwise as it is.
    pub fn calling_as(&self, holder: &str) -> Self {
        self.tokens.of(holder).map_or_else(|| self.clone(), |token| self.with_token(token))
    }

    fn request(&self, method: Method, path: &str) -> RequestBuilder {
        self.token.iter().fold(self.http.request(method, format!("{}{path}", self.base)), RequestBuilder::bearer_auth)
    }

    fn unreachable(&self, error: reqwest::Error) -> anyhow::Error {
        anyhow!("the hub at {} does not answer: {}", self.base, cause_of(error))
    }

    async fn send(&self, request: RequestBuilder) -> anyhow::Result<Response> {
        request.send().await.map_err(|error| self.unreachable(error))
    }

    pub async fn post(&self, route: &str, body: impl Into<Bytes>) -> anyhow::Result<Posted> {
        self.post_raw(route, &Raw { bytes: body.into(), ..Raw::default() }).await
    }

    /// Tries again while the hub answers 429 or 503. An error means that the hub gave no answer.
    pub async fn post_raw(&self, route: &str, raw: &Raw) -> anyhow::Result<Posted> {
        let mut waited = Duration::ZERO;
        loop {
            match self.post_once(route, raw).await? {
                (Posted { status: 429 | 503, .. }, wait) if waited + wait <= PATIENCE => {
                    tokio::time::sleep(wait).await;
                    waited += wait;
                }
                (posted, _) => return Ok(posted),
            }
        }
    }

    async fn post_once(&self, route: &str, raw: &Raw) -> anyhow::Result<(Posted, Duration)> {
        let content_type =
            raw.charset.as_ref().map_or("application/xml".into(), |it| format!("application/xml; charset={it}"));
        let request = self.request(Method::POST, route).header("Content-Type", content_type).body(raw.bytes.clone());
        let response = self.send(request).await?;
        let header = |name: &str| response.headers().get(name).and_then(|value| value.to_str().ok()).map(str::to_owned);
        let (id, rule) = (header("fairway-id").and_then(|id| id.parse().ok()), header("fairway-rule"));
        let status = response.status().as_u16();
        let wait =
            Duration::from_secs(header("retry-after").and_then(|it| it.parse().ok()).unwrap_or(1).clamp(1, 3600));
        Ok((Posted { status, id, rule, body: response.text().await.map_err(|error| self.unreachable(error))? }, wait))
    }

    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> anyhow::Result<T> {
        let response = self.send(self.request(Method::GET, path)).await?;
        let status = response.status();
        if !status.is_success() {
            let problem: serde_json::Value = response.json().await.unwrap_or_default();
            bail!("the hub answered {status}: {}", problem["detail"].as_str().unwrap_or("it gave no cause"));
        }
        response.json().await.map_err(|error| anyhow!("the answer is not a Fairway hub's: {}", cause_of(error)))
    }
}
