//! The hub's calls to the OpenID provider: discovery, the exchange of a code, and the provider's keys.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use arc_swap::ArcSwapOption;
use reqwest::header::{ACCEPT, CONTENT_TYPE};
use reqwest::{Client, ClientBuilder, RequestBuilder};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::time::Instant;
use url::{Url, form_urlencoded};

use super::Failure;
use crate::config::{Oidc, read_text};
use crate::delivery::{cause_with_roots, client_builder};
use crate::engine::limits::{Turn, Turns};
use crate::model::{Principal, cut};

const TIMEOUT: Duration = Duration::from_secs(10);
const LARGEST_ANSWER: usize = 1 << 20;
const DISCOVERY_KEPT_FOR: Duration = Duration::from_secs(60);
/// Anybody can make the hub call the provider, so these bound the calls: of all, and for one network address.
const CALLS_AT_ONCE: usize = 16;
const CALLS_FOR_AN_ADDRESS: usize = 2;
const MOST_WAITING_OF_AN_ADDRESS: usize = 64;

pub struct Provider {
    pub(super) settings: Oidc,
    client: Client,
    turns: Turns,
    discovered: ArcSwapOption<Endpoints>,
}

pub(super) struct Endpoints {
    /// As the provider spells it, which its tokens must too.
    pub issuer: String,
    pub authorization: Url,
    token: Url,
    keys: Url,
    wants_secret_in_body: bool,
    discovered_at: Instant,
}

#[derive(Deserialize)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    jwks_uri: String,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
}

impl Provider {
    /// Reads the files, and calls nobody: a hub must start while its provider is down.
    pub fn new(settings: &Oidc) -> anyhow::Result<Self> {
        if let Some(file) = &settings.client_secret_file {
            read_secret(file)?;
        }
        let is_on_loopback = settings.is_on_loopback();
        let adjust = move |builder: ClientBuilder| {
            // Each of the server's threads has its own runtime, so they cannot share a pool of connections.
            let builder = builder.timeout(TIMEOUT).pool_max_idle_per_host(0);
            if is_on_loopback { builder.no_proxy() } else { builder }
        };
        let build = client_builder(settings.ca.as_deref(), None, adjust).context("console.oidc.ca")?;
        let turns = Turns::new("the sign-on provider", CALLS_AT_ONCE, CALLS_FOR_AN_ADDRESS, TIMEOUT);
        Ok(Self {
            settings: settings.clone(),
            client: build().map_err(anyhow::Error::msg).context("console.oidc")?,
            turns: turns.with_most_waiting(MOST_WAITING_OF_AN_ADDRESS),
            discovered: ArcSwapOption::empty(),
        })
    }

    pub(super) async fn take_turn(&self, account: &Principal) -> Result<Turn, Failure> {
        self.turns.take(account).await.map_err(|busy| Failure::Busy(busy.cause))
    }

    pub(super) async fn discover(&self, account: &Principal) -> Result<Arc<Endpoints>, Failure> {
        let known = self.discovered.load_full();
        if let Some(fresh) = known.filter(|known| known.discovered_at.elapsed() < DISCOVERY_KEPT_FOR) {
            return Ok(fresh);
        }
        let _turn = self.take_turn(account).await?;
        let issuer = self.settings.issuer.trim_end_matches('/');
        let request = self.client.get(format!("{issuer}/.well-known/openid-configuration"));
        let found: Discovery = fetch("discovery document", request).await?;
        if found.issuer.trim_end_matches('/') != issuer {
            return Err(Failure::Provider(format!(
                "the provider's discovery document names the issuer {:?}, but console.oidc.issuer is {issuer:?}",
                cut(&found.issuer, 200)
            )));
        }
        let methods = found.token_endpoint_auth_methods_supported.unwrap_or_default();
        let supports = |method: &str| methods.iter().any(|listed| listed == method);
        let endpoints = Arc::new(Endpoints {
            authorization: self.endpoint("authorization_endpoint", &found.authorization_endpoint)?,
            token: self.endpoint("token_endpoint", &found.token_endpoint)?,
            keys: self.endpoint("jwks_uri", &found.jwks_uri)?,
            wants_secret_in_body: supports("client_secret_post") && !supports("client_secret_basic"),
            issuer: found.issuer,
            discovered_at: Instant::now(),
        });
        self.discovered.store(Some(Arc::clone(&endpoints)));
        Ok(endpoints)
    }

    fn endpoint(&self, name: &str, text: &str) -> Result<Url, Failure> {
        let url = Url::parse(text).ok().filter(|url| self.settings.allows(url));
        url.ok_or_else(|| {
            Failure::Provider(format!(
                "the provider's {name} {:?} is no https address",
                cut(text, 200)
            ))
        })
    }

    /// Exchanges a code for its ID token.
    pub(super) async fn redeem(
        &self,
        endpoints: &Endpoints,
        code: &str,
        code_verifier: &str,
        redirect_uri: &str,
    ) -> Result<String, Failure> {
        #[derive(Deserialize)]
        struct Tokens {
            id_token: String,
        }

        let client_id = self.settings.client_id.as_str();
        let secret = self.secret().await?;
        let mut request = self.client.post(endpoints.token.clone());
        let mut fields = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("code_verifier", code_verifier),
            ("redirect_uri", redirect_uri),
        ];
        match secret.as_deref() {
            None => fields.push(("client_id", client_id)),
            Some(secret) if endpoints.wants_secret_in_body => {
                fields.extend([("client_id", client_id), ("client_secret", secret)]);
            }
            // RFC 6749, section 2.3.1, has both encoded as in a form first.
            Some(secret) => request = request.basic_auth(form_encoded(client_id), Some(form_encoded(secret))),
        }
        let body = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(fields)
            .finish();
        let request = request
            .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
            .body(body);
        let tokens: Tokens = fetch("token endpoint", request).await?;
        Ok(tokens.id_token)
    }

    /// They are fetched for each sign-on, so a new key works at once and a withdrawn one never does.
    pub(super) async fn keys(&self, endpoints: &Endpoints) -> Result<Vec<Value>, Failure> {
        #[derive(Deserialize)]
        struct KeySet {
            keys: Vec<Value>,
        }

        let set: KeySet = fetch("key set", self.client.get(endpoints.keys.clone())).await?;
        Ok(set.keys)
    }

    /// The file is read for each sign-on, so a new secret needs no restart.
    async fn secret(&self) -> Result<Option<String>, Failure> {
        let Some(file) = self.settings.client_secret_file.clone() else {
            return Ok(None);
        };
        let reading = tokio::task::spawn_blocking(move || read_secret(&file));
        let secret = reading.await.map_err(anyhow::Error::from).flatten();
        secret.map(Some).map_err(|error| {
            tracing::error!(error = format!("{error:#}"), "the client secret cannot be read");
            Failure::Provider("the hub cannot read its client secret; tell the operator".into())
        })
    }
}

fn read_secret(file: &Path) -> anyhow::Result<String> {
    let text = read_text(file).context("console.oidc.client_secret_file")?;
    let secret = text.trim();
    ensure!(
        !secret.is_empty(),
        "console.oidc.client_secret_file: {} is empty",
        file.display()
    );
    Ok(secret.to_owned())
}

fn form_encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

/// An OAuth error with its description, if it has one.
pub(super) fn error_in_words(error: &str, description: &str) -> String {
    let error = cut(error, 60);
    match description {
        "" => format!("{error:?}"),
        _ => format!("{error:?}: {:?}", cut(description, 200)),
    }
}

async fn fetch<T: DeserializeOwned>(what: &str, request: RequestBuilder) -> Result<T, Failure> {
    let failure = |cause: String| Failure::Provider(format!("the provider's {what} {cause}"));
    let no_answer = |error| {
        failure(format!(
            "gave no answer: {}",
            cause_with_roots(error, "console.oidc.ca")
        ))
    };
    let mut response = request
        .header(ACCEPT, "application/json")
        .send()
        .await
        .map_err(no_answer)?;
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(no_answer)? {
        if body.len() + chunk.len() > LARGEST_ANSWER {
            return Err(failure(format!("gave more than {LARGEST_ANSWER} bytes")));
        }
        body.extend_from_slice(&chunk);
    }
    let status = response.status();
    if status.is_success() {
        let unusable = |error: serde_json::Error| format!("gave an unusable answer: {}", cut(&error.to_string(), 200));
        return serde_json::from_slice(&body).map_err(|error| failure(unusable(error)));
    }
    let problem: Value = serde_json::from_slice(&body).unwrap_or_default();
    Err(match problem["error"].as_str() {
        Some(error) if status.is_client_error() => {
            let answer = error_in_words(error, problem["error_description"].as_str().unwrap_or_default());
            Failure::Refused(format!("the provider's {what} answered {answer}"))
        }
        _ => failure(format!("answered with the status {}", status.as_u16())),
    })
}
