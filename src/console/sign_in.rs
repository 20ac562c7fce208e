//! Signing in, with a password or a client certificate, and out.

use std::sync::Arc;

use actix_web::http::{StatusCode, header};
use actix_web::{HttpRequest, HttpResponse, web};
use maud::{Markup, html};

use super::error::{PageError, PageResult};
use super::form::{Form, csrf_token};
use super::response::{bare_page, see_other};
use super::session::{add_cookie, is_from_own_page, own_page, require_passwords, visitors_cookie, with_cookie};
use super::unsent::Unsent;
use super::upload::read_form;
use super::visit::{COOKIE, cookie_of};
use super::widgets::with_query;
use crate::directory::User;
use crate::engine::{Activity, NotSignedIn, SignInSource, proof_of_browser};
use crate::http::State;
use crate::model::cut;
use crate::store::SignInProof;

pub const SIGN_ON: &str = "/console/sign-in/oidc";

/// This cookie signs nobody in. It marks a browser that has signed in before, which is then spared the waits that
/// other people's failed sign-ins cause.
const BROWSER_COOKIE: &str = "fairway_browser";
const BROWSER_KNOWN_FOR_SECONDS: u32 = 365 * 24 * 3600;

pub async fn show(state: web::Data<State>, request: HttpRequest) -> PageResult {
    let mut form = Form::parse(request.query_string().as_bytes());
    let by_certificate = state.person_by_certificate(&request).unwrap_or_else(|cause| {
        form.fault(None, format!("Your certificate does not sign you in: {cause}."));
        None
    });
    // A certificate signs its holder in only on the way to a page, or nobody with one could stay signed out.
    if let Some((user, credential)) = by_certificate
        && form.given("next").is_some()
    {
        let proof = SignInProof::Credential(credential.to_string());
        return start_session(&state, &request, user, proof, form.get("next"), None).await;
    }
    Ok(page(&state, &request, &form, StatusCode::OK, None))
}

/// Signs in a person whose form arrived after their session had ended.
pub async fn keeping(state: &State, request: &HttpRequest, unsent: Unsent) -> PageResult {
    if let Ok(Some((user, credential))) = state.person_by_certificate(request) {
        let proof = SignInProof::Credential(credential.to_string());
        return start_session(state, request, user, proof, "", Some(unsent)).await;
    }
    Ok(page(
        state,
        request,
        &Form::default(),
        StatusCode::UNAUTHORIZED,
        Some(&unsent),
    ))
}

fn page(
    state: &State,
    request: &HttpRequest,
    form: &Form,
    status: StatusCode,
    unsent: Option<&Unsent>,
) -> HttpResponse {
    let cookie = cookie_of(request, COOKIE)
        .filter(|cookie| cookie.len() >= 32)
        .unwrap_or_else(visitors_cookie);
    let settings = &state.hub.config.console;
    let content = html! {
        (form.summary())
        @if unsent.is_some() { p.notice.warn role="status" { "Your session has ended, so the form was not sent. Sign in, and you get back what you typed." } }
        @if settings.oidc.is_some() { (sign_on_offer(form, unsent)) }
        @if settings.passwords {
            form.stack method="post" action="/console/sign-in" {
                @if let Some(unsent) = unsent { (unsent.fields()) }
                input type="hidden" name="csrf" value=(csrf_token(&cookie));
                (form.hidden("next"))
                (form.field("user", "User", "", html! { input name="user" value=(form.get("user")) autocomplete="username" autocapitalize="none" autofocus required; }))
                (form.password("password", "Password", "current-password"))
                button.primary[settings.oidc.is_none()] { "Sign in" }
            }
        } @else if settings.oidc.is_none() {
            p { "This hub takes no passwords. " a href="/console" { "Sign in with your client certificate" } "." }
        }
    };
    with_cookie(bare_page(status, "Sign in", content), state.is_secure(request), &cookie)
}

/// This is a link, since the console's policy lets no form lead to another host.
fn sign_on_offer(form: &Form, unsent: Option<&Unsent>) -> Markup {
    let address = with_query(SIGN_ON, [("next", form.get("next"))]);
    // The way through the provider cannot carry a form, so that waits in this tab.
    let target = unsent.map(|_| "_blank");
    html! {
        div.stack.sign-on {
            a.button.primary href=(address.trim_end_matches('?')) target=[target] { "Sign in with single sign-on" }
            @if let Some(unsent) = unsent {
                p.hint { "That opens a new tab. Come back to this one when you are signed in." }
                (unsent.button_back())
            }
        }
    }
}

pub async fn submit(state: web::Data<State>, request: HttpRequest, payload: web::Payload) -> PageResult {
    require_passwords(&state)?;
    let mut form = read_own_form(&state, &request, payload).await?;
    let unsent = Unsent::carried_by(&form);
    let source = SignInSource {
        account: state.account_of(&request),
        browser_proof: cookie_of(&request, BROWSER_COOKIE),
    };
    let mut wait = None;
    let checked = state
        .hub
        .check_password(form.get("user"), form.raw("password"), source)
        .await;
    let (status, cause) = match checked {
        Err(NotSignedIn::Store(error)) => return Err(error.into()),
        Ok((user, hash)) => {
            return start_session(
                &state,
                &request,
                user,
                SignInProof::Password(hash),
                form.get("next"),
                unsent,
            )
            .await;
        }
        Err(NotSignedIn::Wrong) => (
            StatusCode::UNAUTHORIZED,
            "The user or the password is wrong.".to_owned(),
        ),
        Err(NotSignedIn::Wait(left)) => {
            let seconds = left.num_seconds() + 1;
            wait = Some(seconds);
            (
                StatusCode::TOO_MANY_REQUESTS,
                format!("Too many failed sign-ins. Wait {seconds} s."),
            )
        }
    };
    // What was typed may be a password in the wrong field, so only a real user's name is logged.
    let directory = state.hub.directory();
    tracing::warn!(
        user = directory.user(form.get("user")).map(|user| &*user.id),
        address = %state.address_of(&request),
        "a sign-in failed"
    );
    form.set("user", cut(form.get("user"), 64).into_owned());
    form.fault(None, cause);
    let mut page = page(&state, &request, &form, status, unsent.as_ref());
    if let Some(seconds) = wait {
        page.headers_mut().insert(header::RETRY_AFTER, seconds.into());
    }
    Ok(page)
}

/// Opens a session, and sends the person back to their unsent form, or on to `next` if that is a page of the console.
pub async fn start_session(
    state: &State,
    request: &HttpRequest,
    user: Arc<User>,
    proof: SignInProof,
    next: &str,
    unsent: Option<Unsent>,
) -> PageResult {
    let id = user.id.clone();
    let browser_proof = match &proof {
        SignInProof::Password(hash) => Some(proof_of_browser(hash)),
        SignInProof::Credential(_) => None,
    };
    let Some(cookie) = state.hub.open_session(user, proof, state.address_of(request)).await? else {
        return Err(PageError::SignIn { next: next.to_owned() });
    };
    tracing::info!(user = id, address = %state.address_of(request), "signed in");
    let page = match unsent {
        Some(unsent) => unsent.page(&cookie),
        None => see_other(own_page(next).unwrap_or("/console")),
    };
    let is_secure = state.is_secure(request);
    let mut response = with_cookie(page, is_secure, &cookie);
    if let Some(proof) = browser_proof {
        add_cookie(
            &mut response,
            is_secure,
            &format!("{BROWSER_COOKIE}={proof}; Max-Age={BROWSER_KNOWN_FOR_SECONDS}"),
        );
    }
    Ok(response)
}

/// Ends whichever session the browser has now, even if the page was shown in an earlier one.
pub async fn sign_out(state: web::Data<State>, request: HttpRequest, payload: web::Payload) -> PageResult {
    read_own_form(&state, &request, payload).await?;
    let cookie = cookie_of(&request, COOKIE).unwrap_or_default();
    // A cookie that opens no session costs a read, so that nobody makes the hub write without being signed in.
    if state
        .hub
        .signed_in(&cookie, &state.account_of(&request), Activity::Passive)
        .await?
        .is_some()
    {
        state.hub.close_session(&cookie).await?;
    }
    Ok(with_cookie(
        see_other("/console/sign-in"),
        state.is_secure(&request),
        &visitors_cookie(),
    ))
}

/// Another tab may have replaced the cookie since the form was shown, so the browser's word is taken as well.
async fn read_own_form(state: &State, request: &HttpRequest, payload: web::Payload) -> Result<Form, PageError> {
    let cookie = cookie_of(request, COOKIE)
        .ok_or_else(|| PageError::Forbidden("Signing in needs cookies. Load the form again.".into()))?;
    let form = read_form(state, request, payload).await?;
    if form.has_csrf_token_of(&cookie) || is_from_own_page(state, request) {
        Ok(form)
    } else {
        Err(PageError::foreign_form())
    }
}
