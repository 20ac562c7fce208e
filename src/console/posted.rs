//! What happens to every form that a signed-in person sends, before the form's own handler sees it.
//!
//! A form that was sent before gets its first result. One whose session has ended is kept through the sign-in, and
//! is then shown again with a notice that nothing was sent.

use actix_web::{HttpRequest, Route, web};

use super::error::{PageError, PageResult};
use super::form::{Form, ONCE, RESTORED};
use super::session::{is_from_own_page, is_visitors_cookie, renewed_session};
use super::unsent::Unsent;
use super::upload::read_form;
use super::visit::{COOKIE, Visit, charge_to_person, cookie_of};
use super::{results, sign_in};
use crate::engine::Done;
use crate::http::State;
use crate::model::new_token;

/// A shorter value of the field `once` is none of ours, and would make a weak token.
const SHORTEST_ONCE: usize = 32;

/// The POST route for a handler. If the form has faults already, the handler must show it and do nothing else.
pub fn form_route<F>(handler: fn(Visit, Form) -> F) -> Route
where
    F: Future<Output = PageResult> + 'static,
{
    web::post().to(move |state, request, payload| receive(state, request, payload, handler))
}

async fn receive<F>(
    state: web::Data<State>,
    request: HttpRequest,
    payload: web::Payload,
    handler: fn(Visit, Form) -> F,
) -> PageResult
where
    F: Future<Output = PageResult>,
{
    // Knowing the person first lets the body count against their share, and not against their address's.
    charge_to_person(&state, &request).await?;
    let mut form = read_form(&state, &request, payload).await?;
    let cookie = cookie_of(&request, COOKIE);
    let has_csrf_token = cookie.as_ref().is_some_and(|cookie| form.has_csrf_token_of(cookie));
    let is_ours = has_csrf_token || is_from_own_page(&state, &request);
    if form.get(ONCE).len() < SHORTEST_ONCE {
        form.set(ONCE, new_token());
    }

    // The session may have ended while the body arrived.
    let Some(mut visit) = Visit::if_signed_in(&request).await? else {
        // No page has shown a visitor this form, so nothing was typed that could be given back.
        let is_from_visitor = has_csrf_token && cookie.as_deref().is_some_and(is_visitors_cookie);
        if !is_ours || is_from_visitor {
            return Err(PageError::SignIn {
                next: "/console".into(),
            });
        }
        if let Some(page) = renewed_session(&state, &request, &form).await? {
            return Ok(page);
        }
        return sign_in::keeping(&state, &request, Unsent::of(&request, &form)).await;
    };
    if !is_ours {
        return Err(PageError::foreign_form());
    }

    visit.digest = form.digest(&visit.user.principal, &request.uri().to_string());
    let first = visit.hub.result_of(&visit.user.principal, visit.digest).await?;
    // A refused message goes on to its handler, which shows the form with the first refusal.
    if let Some(first) = first.filter(|first| !matches!(first.done, Done::Refused { .. })) {
        return results::page_after_repeat(&visit, &form, &first.done, &first.next).await;
    }
    // Without the token, the form is from an earlier session in this browser, which may have been another person's.
    if !has_csrf_token {
        return Ok(Unsent::of(&request, &form).page(&visit.cookie));
    }
    if form.given(RESTORED).is_some() {
        form.fault(
            None,
            "Nothing was sent, because your session had ended. Check this, and send it again.",
        );
    }
    handler(visit, form).await
}
