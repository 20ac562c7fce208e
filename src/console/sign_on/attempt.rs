//! One attempt to sign on, from the redirect to the provider until the browser is back.
//!
//! Only the browser keeps it, in a cookie. So a stranger makes the hub store nothing, and any hub of several can finish
//! it. Each attempt has a cookie of its own, so that several tabs can sign on at once.

use actix_web::{HttpRequest, HttpResponse};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use chrono::TimeDelta;

use crate::console::form::derived_token;
use crate::console::session::add_cookie;
use crate::console::visit::{cookie_of, cookies_of};
use crate::model::{new_token, sha256};

pub const LASTS: TimeDelta = TimeDelta::minutes(15);

const COOKIE_PREFIX: &str = "fairway_sign_on_";
/// A browser with so many unfinished attempts loses its oldest, so that its cookies stay small.
const MOST_AT_ONCE: usize = 4;
const LONGEST_NEXT: usize = 600;

pub struct Attempt {
    /// The state, the nonce and the code verifier all follow from this.
    secret: String,
    /// The page that the person is on their way to, or nothing.
    pub next: String,
}

impl Attempt {
    pub fn new(next: &str) -> Self {
        let next = if next.len() <= LONGEST_NEXT { next } else { "" };
        Self {
            secret: new_token(),
            next: next.to_owned(),
        }
    }

    /// The attempt of this browser to which the state belongs.
    pub fn with_state(request: &HttpRequest, state: &str) -> Option<Self> {
        let cookie = cookie_of(request, &cookie_name(state))?;
        let (secret, next) = cookie.split_once('.')?;
        let attempt = Self {
            secret: secret.to_owned(),
            next: String::from_utf8(BASE64_URL_SAFE_NO_PAD.decode(next).ok()?).ok()?,
        };
        (attempt.state() == state).then_some(attempt)
    }

    pub fn state(&self) -> String {
        derived_token("state", &self.secret)
    }

    pub fn nonce(&self) -> String {
        derived_token("nonce", &self.secret)
    }

    pub fn code_verifier(&self) -> String {
        derived_token("code verifier", &self.secret)
    }

    pub fn code_challenge(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(sha256(self.code_verifier().as_bytes()))
    }

    pub fn remember(&self, request: &HttpRequest, response: &mut HttpResponse, is_secure: bool) {
        let name = cookie_name(&self.state());
        let next = BASE64_URL_SAFE_NO_PAD.encode(&self.next);
        let cookie = format!("{name}={}.{next}; Max-Age={}", self.secret, LASTS.num_seconds());
        add_cookie(response, is_secure, &cookie);

        // A browser lists its oldest cookies first.
        let unfinished = cookie_names_of_attempts(request);
        if unfinished.len() >= MOST_AT_ONCE {
            remove_cookie(response, is_secure, unfinished[0]);
        }
    }

    pub fn forget(&self, response: &mut HttpResponse, is_secure: bool) {
        remove_cookie(response, is_secure, &cookie_name(&self.state()));
    }
}

fn cookie_name(state: &str) -> String {
    format!("{COOKIE_PREFIX}{}", hex::encode(&sha256(state.as_bytes())[..6]))
}

fn cookie_names_of_attempts(request: &HttpRequest) -> Vec<&str> {
    let names = cookies_of(request).map(|(name, _)| name);
    names.filter(|name| name.starts_with(COOKIE_PREFIX)).collect()
}

fn remove_cookie(response: &mut HttpResponse, is_secure: bool, name: &str) {
    add_cookie(response, is_secure, &format!("{name}=; Max-Age=0"));
}
