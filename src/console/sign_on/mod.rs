//! Signing in by OpenID Connect: the authorisation code flow with PKCE.
//!
//! [`begin`] sends the browser to the provider, which sends it back to [`finish`] with a code. The hub exchanges that
//! for an ID token, checks the token, and looks its subject up in the directory.

mod attempt;
mod id_token;
mod provider;

use std::sync::Arc;

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, web};
use maud::html;

pub use provider::Provider;

use self::attempt::Attempt;
use self::id_token::Expected;
use super::error::{PageError, PageResult};
use super::form::Form;
use super::response::{bare_page, see_other};
use super::session::own_page;
use super::sign_in::{SIGN_ON, start_session};
use super::visit::Visit;
use super::widgets::with_query;
use crate::directory::{Caller, Credential};
use crate::http::State;
use crate::model::cut;
use crate::store::{CredentialUse, SignInProof};

const CALLBACK: &str = "/console/sign-in/oidc/callback";

/// Why a sign-on has failed. Each text continues the sentence "You are not signed in, because".
enum Failure {
    /// The browser's request belongs to no attempt of its own.
    Stray(String),
    /// The provider has refused, or its token is not right.
    Refused(String),
    /// The provider cannot be reached, or its answer makes no sense.
    Provider(String),
    /// The directory does not let this subject in.
    NotAdmitted(String),
    Busy(String),
}

/// Without `[console.oidc]` there is no provider, and these routes give 404.
pub async fn begin(state: web::Data<State>, provider: Option<web::Data<Provider>>, request: HttpRequest) -> PageResult {
    let provider = provider.ok_or(PageError::NotFound)?;
    let query = Form::parse(request.query_string().as_bytes());
    let attempt = Attempt::new(own_page(query.get("next")).unwrap_or_default());
    let endpoints = match provider.discover(&state.account_of(&request)).await {
        Ok(endpoints) => endpoints,
        Err(failure) => return Ok(failure_page(&state, &request, failure, &attempt.next)),
    };
    let mut url = endpoints.authorization.clone();
    url.query_pairs_mut()
        .append_pair("response_type", "code")
        .append_pair("scope", "openid")
        .append_pair("client_id", &provider.settings.client_id)
        .append_pair("redirect_uri", &redirect_uri(&state, &request))
        .append_pair("state", &attempt.state())
        .append_pair("nonce", &attempt.nonce())
        .append_pair("code_challenge", &attempt.code_challenge())
        .append_pair("code_challenge_method", "S256");
    let mut response = see_other(url.as_str());
    attempt.remember(&request, &mut response, state.is_secure(&request));
    Ok(response)
}

pub async fn finish(
    state: web::Data<State>,
    provider: Option<web::Data<Provider>>,
    request: HttpRequest,
) -> PageResult {
    let provider = provider.ok_or(PageError::NotFound)?;
    let query = Form::parse(request.query_string().as_bytes());
    let Some(attempt) = Attempt::with_state(&request, query.raw("state")) else {
        // The Back button leads here after a sign-on that has worked.
        if Visit::if_signed_in(&request).await?.is_some() {
            return Ok(see_other("/console"));
        }
        let cause = format!(
            "the state in the provider's answer belongs to no sign-in that this browser began at {}/console in the \
             last {} minutes",
            state.base_url(&request),
            attempt::LASTS.num_minutes()
        );
        return Ok(failure_page(&state, &request, Failure::Stray(cause), ""));
    };
    let mut response = match prove_subject(&state, &provider, &request, &query, &attempt).await {
        Ok(subject) => admit(&state, &provider, &request, subject, &attempt.next).await?,
        Err(failure) => failure_page(&state, &request, failure, &attempt.next),
    };
    attempt.forget(&mut response, state.is_secure(&request));
    Ok(response)
}

/// Gives the subject for whom the provider vouches.
async fn prove_subject(
    state: &State,
    provider: &Provider,
    request: &HttpRequest,
    query: &Form,
    attempt: &Attempt,
) -> Result<String, Failure> {
    if let Some(error) = query.given("error") {
        let answer = provider::error_in_words(&error, query.get("error_description"));
        return Err(Failure::Refused(format!("the provider answered {answer}")));
    }
    let code = query.raw("code");
    if code.is_empty() {
        return Err(Failure::Stray("the provider's answer has no code".into()));
    }
    let account = state.account_of(request);
    let endpoints = provider.discover(&account).await?;
    // RFC 9207 lets a provider name itself here, so that another provider's code is never passed to it.
    if let Some(issuer) = query.given("iss").filter(|issuer| *issuer != endpoints.issuer) {
        let cause = format!(
            "the answer comes from the issuer {:?}, not {:?}",
            cut(&issuer, 200),
            endpoints.issuer
        );
        return Err(Failure::Refused(cause));
    }

    let _turn = provider.take_turn(&account).await?;
    let redirect_uri = redirect_uri(state, request);
    let token = provider
        .redeem(&endpoints, code, &attempt.code_verifier(), &redirect_uri)
        .await?;
    let keys = provider.keys(&endpoints).await?;
    let expected = Expected {
        issuer: &endpoints.issuer,
        audience: &provider.settings.client_id,
        nonce: &attempt.nonce(),
        now: state.hub.clock.now(),
    };
    id_token::subject_of(&token, &keys, &expected)
        .map_err(|cause| Failure::Refused(format!("the provider's token {cause}")))
}

async fn admit(state: &State, provider: &Provider, request: &HttpRequest, subject: String, next: &str) -> PageResult {
    let directory = state.hub.directory();
    let credential = Credential::Oidc(subject);
    let contact = provider.settings.contact.as_deref();
    let whom = contact.unwrap_or("the administrator of your authority or party, or the hub's operator");
    let cause = match directory.caller_with(&credential) {
        Some(Caller::User(user)) if directory.is_in_service(user) => {
            let proof = SignInProof::Credential(credential.to_string());
            let used = CredentialUse {
                last_used: state.hub.clock.now(),
                expires: None,
            };
            state.hub.note_use(credential, used);
            return start_session(state, request, Arc::clone(user), proof, next, None).await;
        }
        Some(caller) => format!(
            "{} is switched off, or its authority or party is. Ask {whom}",
            caller.id()
        ),
        None => format!("no user of this hub has the credential {credential}. To have it added to yours, ask {whom}"),
    };
    Ok(failure_page(state, request, Failure::NotAdmitted(cause), next))
}

fn redirect_uri(state: &State, request: &HttpRequest) -> String {
    format!("{}{CALLBACK}", state.base_url(request))
}

fn failure_page(state: &State, request: &HttpRequest, failure: Failure, next: &str) -> HttpResponse {
    let (status, cause) = match failure {
        Failure::Stray(cause) => (StatusCode::BAD_REQUEST, cause),
        Failure::Refused(cause) => (StatusCode::UNAUTHORIZED, cause),
        Failure::NotAdmitted(cause) => (StatusCode::FORBIDDEN, cause),
        Failure::Provider(cause) => (StatusCode::BAD_GATEWAY, cause),
        Failure::Busy(cause) => (StatusCode::SERVICE_UNAVAILABLE, cause),
    };
    tracing::warn!(address = %state.address_of(request), cause, "a sign-on failed");
    let content = html! {
        p.notice.bad role="alert" { "You are not signed in, because " (cause) "." }
        div.actions {
            a.button.primary href=(with_query(SIGN_ON, [("next", next)])) { "Try again" }
            a href="/console/sign-in" { "Back to the sign-in page" }
        }
    };
    bare_page(status, "Not signed in", content)
}
