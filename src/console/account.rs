//! A person's own roles and password.

use std::sync::Arc;

use actix_web::{HttpResponse, web};
use maud::html;

use super::error::PageResult;
use super::form::Form;
use super::sign_in::start_session;
use super::visit::Visit;
use super::widgets::{card, facts};
use crate::engine::{NotSignedIn, SignInSource, hash_password};
use crate::http::State;
use crate::store::SignInProof;

pub async fn show(visit: Visit) -> HttpResponse {
    page(&visit, &Form::default())
}

fn page(visit: &Visit, form: &Form) -> HttpResponse {
    let user = &visit.user;
    let roles = html! { @for role in &user.roles { span.badge.plain { (role) } " " } };
    let fields = html! {
        div.stack {
            (form.password("current", "Current password", "current-password"))
            (form.password("new", "New password", "new-password"))
            (form.password("again", "New password, once more", "new-password"))
            div { button.primary { "Change the password" } }
        }
    };
    let content = html! {
        div.columns {
            (card("You", facts([("User", Some(html! { (user.id) })), ("Of", user.owner().map(|owner| html! { (owner.key()) })), ("Roles", Some(roles))])))
            (card("Password", visit.post_form("/console/account", fields)))
        }
    };
    visit.page_with(form.status(), "Account", content)
}

pub async fn submit(state: web::Data<State>, visit: Visit, payload: web::Payload) -> PageResult {
    let mut form = visit.form(payload).await?;
    let source = SignInSource {
        account: visit.user.principal.clone(),
        browser_proof: None,
    };
    let checked = visit
        .hub
        .check_password(&visit.user.id, form.raw("current"), source)
        .await;
    match checked {
        Err(NotSignedIn::Store(error)) => return Err(error.into()),
        Ok(_) if form.raw("new") != form.raw("again") => form.fault(Some("again"), "the two differ"),
        Ok((user, old)) => match hash_password(form.raw("new")).await {
            Err(cause) => form.fault(Some("new"), cause),
            Ok(hash) => {
                let proof = SignInProof::Password(hash.clone());
                // If somebody else has set the password meanwhile, theirs stands, and this proof opens no session.
                visit.hub.change_password(user, old, hash).await?;
                let next = "/console/account?done=password";
                return start_session(&state, &visit.request, Arc::clone(&visit.user), proof, next).await;
            }
        },
        Err(NotSignedIn::Wrong) => form.fault(Some("current"), "this is not your password"),
        Err(NotSignedIn::Wait(left)) => form.fault(
            Some("current"),
            format!("too many failures; wait {} s", left.num_seconds() + 1),
        ),
    }
    Ok(page(&visit, &form))
}
