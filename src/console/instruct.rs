//! An ECMS instruction from a person, for a party without an A2A link.

use maud::html;

use super::error::{PageError, PageResult};
use super::form::Form;
use super::results::page_after;
use super::visit::Visit;
use super::widgets::with_query;
use crate::directory::PeopleRole;
use crate::engine::{Action, Done};
use crate::family::ecms::PERSON_ROUTE;

fn no_role() -> PageError {
    PageError::Forbidden("None of your roles submits instructions.".into())
}

pub async fn show(visit: Visit) -> PageResult {
    let mut form = Form::default();
    form.set("reference", uuid::Uuid::now_v7().simple().to_string());
    page(&visit, &form)
}

fn page(visit: &Visit, form: &Form) -> PageResult {
    let roles = visit.instructing_roles();
    if roles.is_empty() {
        return Err(no_role());
    }
    let party = visit.directory.party_of_user(&visit.user).ok_or_else(no_role)?;
    let words: Vec<_> = roles.iter().map(|role| describe(visit, role)).collect();
    let hint = format!(
        "A bare ISO 20022 Document; the hub adds the header and signs. Accounts of {}: {}",
        party.bic,
        party.accounts.join(", ")
    );
    let fields = html! {
        div.stack {
            div.fields.wide {
                (form.select("role", "Area", roles.iter().zip(&words).map(|(role, words)| (&*role.id, &**words))))
                (form.text("reference", "Reference", "becomes BizMsgIdr; 1 to 35 characters"))
            }
            (form.textarea("document", "Document", &hint, 22))
        }
        div.actions { button.primary { "Submit the instruction" } }
    };
    Ok(visit.form_page(
        form,
        "Instruct",
        html! { div.card { (visit.post_form("/console/instruct", fields)) } },
    ))
}

/// A role's name, with the message types that it may submit.
fn describe(visit: &Visit, role: &PeopleRole) -> String {
    let privileges: Vec<_> = role.privileges(&visit.hub.context.catalogue).collect();
    format!("{} ({})", role.name, privileges.join(", "))
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    if visit.instructing_roles().is_empty() {
        return Err(no_role());
    }
    let route = with_query(PERSON_ROUTE, ["role", "reference"].map(|name| (name, form.get(name))));
    // The form's text is UTF-8, whatever the declaration that was pasted with it says.
    let body = crate::xml::as_utf8_document(form.raw("document").trim_start_matches('\u{FEFF}'));
    let action = Action::Message {
        role: form.get("role").to_owned(),
        route,
        body,
    };
    match visit.act(action, &mut form, "/console").await? {
        Some(Done::Refused { rule, detail, .. }) => {
            let field = if detail.contains("reference") {
                "reference"
            } else {
                "document"
            };
            form.fault(Some(field), format!("{rule}: {detail}"));
        }
        Some(done) => return Ok(page_after(&visit, &form, &done, "/console")),
        None => {}
    }
    page(&visit, &form)
}
