//! Who is calling: whoever holds the credential.

use std::sync::Arc;

use actix_web::http::header::{AUTHORIZATION, HeaderValue};
use actix_web::{FromRequest, HttpRequest, dev, web};
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::LocalBoxFuture;

use super::State;
use super::account;
use super::admission::{UnderWay, on_hold};
use super::certification::check_route;
use super::problem::Problem;
use crate::directory::{Caller, Credential, Directory};
use crate::engine::{Hub, Occasion, Reader, is_certification_token};
use crate::model::Principal;
use crate::store::CredentialUse;

impl State {
    /// The caller, active or not, or why there is none. The cause never repeats a token.
    pub(super) fn identify(&self, request: &HttpRequest, directory: &Directory) -> Result<Caller, String> {
        let caller = self.find_caller(request, directory)?;
        account::charge_to(request, caller.principal());
        Ok(caller)
    }

    fn find_caller(&self, request: &HttpRequest, directory: &Directory) -> Result<Caller, String> {
        if let Some(header) = request.headers().get(AUTHORIZATION) {
            let token = token_in(header).ok_or(
                "the Authorization header is unreadable; write Bearer TOKEN, or Basic with the token as the password",
            )?;
            let credential = Credential::of_token(&token);
            if is_certification_token(&token) && directory.caller_with(&credential).is_none() {
                return self.caller_by_grant(request, directory);
            }
            let caller = directory.caller_with(&credential).ok_or(
                "the token is unknown; send the token itself, whose token-sha256 credential is in the hub's directory",
            )?;
            self.hub.note_use(
                credential,
                CredentialUse {
                    last_used: self.hub.clock.now(),
                    expires: None,
                },
            );
            return Ok(caller.clone());
        }
        let (caller, _) = self
            .caller_by_certificate(request, directory)?
            .ok_or("there is none; send Authorization: Bearer TOKEN, or a client certificate")?;
        Ok(caller)
    }
}

pub(super) fn token_of(request: &HttpRequest) -> Option<String> {
    token_in(request.headers().get(AUTHORIZATION)?)
}

fn token_in(header: &HeaderValue) -> Option<String> {
    let value = str::from_utf8(header.as_bytes()).ok()?;
    let (scheme, rest) = value.trim().split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") {
        return Some(rest.trim().to_owned());
    }
    if scheme.eq_ignore_ascii_case("basic") {
        let decoded = BASE64_STANDARD.decode(rest.trim()).ok()?;
        let user_and_password = String::from_utf8(decoded).ok()?;
        let (_user, password) = user_and_password.split_once(':')?;
        return Some(password.to_owned());
    }
    None
}

/// A known, active caller of the API.
pub struct ApiCaller {
    pub hub: Arc<Hub>,
    pub directory: Arc<Directory>,
    pub identity: Caller,
    held: bool,
    occasion: Arc<Occasion>,
    /// Counts the request against its account. It is None if the caller was only identified again.
    _request: Option<UnderWay>,
}

impl ApiCaller {
    pub fn reader(&self) -> Reader<'_> {
        self.hub.reader(&self.directory, &self.identity).on(&self.occasion)
    }

    pub fn account(&self) -> &Principal {
        self.identity.principal()
    }

    /// Fails while the hub is on hold. The routes that change something call this first.
    pub fn unless_held(&self) -> Result<(), Problem> {
        if self.held { Err(on_hold().into()) } else { Ok(()) }
    }

    /// Identifies the caller against the directory as it is now.
    pub(super) fn of(request: &HttpRequest) -> Result<Self, Problem> {
        let state = state_of(request)?;
        let directory = state.hub.directory();
        let caller = state
            .identify(request, &directory)
            .map_err(|cause| Problem::new(401, format!("credential: {cause}")))?;
        if !caller.is_active() || matches!(&caller, Caller::User(user) if !directory.is_in_service(user)) {
            return Err(Problem::new(
                403,
                format!("{} is switched off in the directory", caller.id()),
            ));
        }
        check_route(&caller, request)?;
        Ok(Self {
            hub: Arc::clone(&state.hub),
            directory,
            identity: caller,
            held: state.held,
            occasion: state.occasion_of(request),
            _request: None,
        })
    }
}

impl FromRequest for ApiCaller {
    type Error = Problem;
    type Future = LocalBoxFuture<'static, Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut dev::Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            let state = state_of(&request)?;
            state.fetch_grant(&request, token_of(&request)).await?;
            let caller = Self::of(&request)?;
            let under_way = state.begin_request(caller.account())?;
            Ok(Self {
                _request: Some(under_way),
                ..caller
            })
        })
    }
}

fn state_of(request: &HttpRequest) -> Result<&web::Data<State>, Problem> {
    request
        .app_data()
        .ok_or_else(|| Problem::new(500, "the hub has no state"))
}
