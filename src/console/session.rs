//! The cookies of a session, and the checks that a request or a link is the console's own.

use actix_web::http::header;
use actix_web::{HttpRequest, HttpResponse};

use super::error::PageError;
use super::form::{Form, ONCE, derived_token};
use super::response::see_other;
use super::results::with_result;
use super::visit::{COOKIE, cookie_of};
use crate::engine::Activity;
use crate::http::State;
use crate::model::{StoreResult, new_token};

pub const ACCOUNT: &str = "/console/account";

const BEFORE_SIGN_IN: &str = "visitor-";

/// This cookie opens nothing; it only ties the sign-in form to the browser. Signing in replaces it.
pub fn visitors_cookie() -> String {
    format!("{BEFORE_SIGN_IN}{}", new_token())
}

pub fn is_visitors_cookie(cookie: &str) -> bool {
    cookie.starts_with(BEFORE_SIGN_IN)
}

/// The path, if it is a page of the console that a person may be sent to after signing in.
pub fn own_page(path: &str) -> Option<&str> {
    // A browser resolves `..` in a path, also if it is written with `%2E` or between backslashes.
    let (before_query, _) = path.split_once('?').unwrap_or((path, ""));
    let could_lead_elsewhere = before_query.contains("..") || before_query.contains(['%', '\\']);
    let is_ours = path.starts_with("/console")
        && !path.starts_with("/console/sign-")
        && !could_lead_elsewhere
        && path.bytes().all(|byte| byte.is_ascii_graphic());
    is_ours.then_some(path)
}

/// Whether the browser vouches that the request comes from one of our pages. No other site can set these headers.
pub fn is_from_own_page(state: &State, request: &HttpRequest) -> bool {
    let header = |name: &str| request.headers().get(name)?.to_str().ok();
    if let Some(site) = header("sec-fetch-site") {
        return site == "same-origin";
    }
    // Browsers send that header only over HTTPS or to their own machine.
    let Some(origin) = header("origin") else { return false };
    // A proxy may have replaced the host that the browser named.
    let public_url = state.hub.config.server.public_url.as_ref();
    public_url.is_some_and(|url| url.origin() == origin)
        || origin
            .strip_prefix("http://")
            .is_some_and(|host| Some(host) == header("host"))
}

pub fn require_passwords(state: &State) -> Result<(), PageError> {
    if state.hub.config.console.passwords {
        Ok(())
    } else {
        Err(PageError::Forbidden("Passwords are switched off at this hub.".into()))
    }
}

/// The cookie of the session that takes the place of this one when the form changes the person's password.
pub fn cookie_after_new_password(old_cookie: &str, form: &Form) -> String {
    derived_token("session", &format!("{old_cookie} {}", form.get(ONCE)))
}

/// The answer to a form that has changed the person's password, if this one has. A browser drops the answer to the
/// first of two clicks, and would so be left with the cookie of a session that has ended.
pub async fn renewed_session(state: &State, request: &HttpRequest, form: &Form) -> StoreResult<Option<HttpResponse>> {
    let cookie = cookie_after_new_password(&cookie_of(request, COOKIE).unwrap_or_default(), form);
    let Some((_, user)) = state
        .hub
        .signed_in(&cookie, &state.account_of(request), Activity::Passive)
        .await?
    else {
        return Ok(None);
    };
    let digest = form.digest(&user.principal, &request.uri().to_string());
    let page = see_other(&with_result(ACCOUNT, digest));
    Ok(Some(with_cookie(page, state.is_secure(request), &cookie)))
}

pub fn with_cookie(mut response: HttpResponse, is_secure: bool, value: &str) -> HttpResponse {
    add_cookie(&mut response, is_secure, &format!("{COOKIE}={value}"));
    response
}

pub fn add_cookie(response: &mut HttpResponse, is_secure: bool, cookie: &str) {
    let secure = if is_secure { "; Secure" } else { "" };
    if let Ok(cookie) = format!("{cookie}; Path=/console; HttpOnly; SameSite=Lax{secure}").parse() {
        response.headers_mut().append(header::SET_COOKIE, cookie);
    }
}
