//! A person's own roles and password.

use std::sync::Arc;

use actix_web::HttpResponse;
use maud::html;

use super::error::PageResult;
use super::form::Form;
use super::session::{ACCOUNT, cookie_after_new_password, renewed_session, require_passwords};
use super::visit::Visit;
use super::widgets::{card, facts};
use crate::engine::{NotSignedIn, SignInSource, hash_password, is_very_common};
use crate::model::StoreResult;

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
            @if visit.hub.config.console.passwords { (card("Password", visit.post_form(ACCOUNT, fields))) }
        }
    };
    visit.form_page(form, "Account", content)
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    require_passwords(&visit.state)?;
    if form.has_faults() {
        return Ok(page(&visit, &form));
    }
    change_password(&visit, &mut form).await?;
    // This also finds the new session if the other of two clicks has opened it.
    let renewed = renewed_session(&visit.state, &visit.request, &form).await?;
    Ok(renewed.unwrap_or_else(|| page(&visit, &form)))
}

/// Whatever stands in the way is recorded in the form.
async fn change_password(visit: &Visit, form: &mut Form) -> StoreResult<()> {
    let source = SignInSource {
        account: visit.user.principal.clone(),
        browser_proof: None,
    };
    let old_hash = match visit
        .hub
        .check_password(&visit.user.id, form.raw("current"), source)
        .await
    {
        Ok((_, hash)) => Some(hash),
        Err(NotSignedIn::Store(error)) => return Err(error),
        Err(NotSignedIn::Wrong) => {
            form.fault(Some("current"), "this is not your password");
            None
        }
        Err(NotSignedIn::Wait(left)) => {
            let seconds = left.num_seconds() + 1;
            form.fault(Some("current"), format!("too many failures; wait {seconds} s"));
            None
        }
    };
    let new_hash = new_password(form, "new", &visit.user.id).await;
    let (Some(old_hash), Some(new_hash)) = (old_hash, new_hash) else {
        return Ok(());
    };
    let cookie = cookie_after_new_password(&visit.cookie, form);
    let changing = visit.hub.change_password(
        Arc::clone(&visit.user),
        [old_hash, new_hash],
        &cookie,
        visit.address(),
        visit.submission(ACCOUNT),
    );
    if !changing.await? {
        form.fault(Some("current"), "somebody else has set your password meanwhile");
    }
    Ok(())
}

/// The hash of the password that was typed into that field and into `again`. None if the form now has a fault.
pub async fn new_password(form: &mut Form, field: &str, user: &str) -> Option<String> {
    let mut hash = hash_password(form.raw(field)).await;
    if hash.is_ok() && is_very_common(form.raw(field), user) {
        hash = Err("this is a very common password, or close to one; take a few unrelated words".into());
    }
    if let Err(cause) = &hash {
        form.fault(Some(field), cause);
    }
    if form.raw(field) != form.raw("again") {
        form.fault(Some("again"), "the two differ");
        return None;
    }
    hash.ok()
}
