//! An ECMS instruction from a person, for a party without an A2A link.

use actix_web::{HttpResponse, web};
use maud::html;

use super::form::Form;
use super::layout::after;
use super::visit::{Page, PageError, Visit};
use super::widgets::with_query;
use crate::directory::{Mode, PeopleRole};
use crate::engine::{Action, Done};
use crate::family::ecms::PERSON_DOOR;
use crate::model::Answer;

/// The roles under which the person may submit anything.
pub fn roles_of(visit: &Visit) -> Vec<&'static PeopleRole> {
    let submits = |role: &&PeopleRole| {
        !role.area.is_empty() && visit.hub.context.application.is_some() && visit.may(&role.id, Mode::Execute)
    };
    visit
        .user
        .people_roles()
        .filter(|(_, executes)| *executes)
        .map(|(role, _)| role)
        .filter(submits)
        .collect()
}

fn no_role() -> PageError {
    PageError::Forbidden("None of your roles submits instructions.".into())
}

pub async fn show(visit: Visit) -> Page {
    let mut form = Form::default();
    form.set("reference", uuid::Uuid::now_v7().simple().to_string());
    page(&visit, &form)
}

fn page(visit: &Visit, form: &Form) -> Result<HttpResponse, PageError> {
    let (roles, party) = (roles_of(visit), visit.directory.party_of_user(&visit.user));
    let party = party.filter(|_| !roles.is_empty()).ok_or_else(no_role)?;
    let described = |role: &&PeopleRole| {
        format!(
            "{} ({})",
            role.name,
            role.privileges(&visit.hub.context.catalogue)
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    let words: Vec<_> = roles.iter().map(described).collect();
    let hint = format!(
        "A bare ISO 20022 Document; the hub adds the header and signs. Accounts of {}: {}",
        party.bic,
        party.accounts.join(", ")
    );
    let fields = html! {
        (form.other_faults(&["role", "reference", "document"]))
        div.stack {
            div.fields.wide {
                (form.select("role", "Area", roles.iter().zip(&words).map(|(role, words)| (&*role.id, &**words))))
                (form.text("reference", "Reference", "becomes BizMsgIdr; 1 to 35 characters"))
            }
            (form.area("document", "Document", &hint, 22))
        }
        div.actions { button.primary { "Submit the instruction" } }
    };
    Ok(visit.page_with(
        form.status(),
        "Instruct",
        html! { div.card { (visit.post_form("/console/instruct", fields)) } },
    ))
}

pub async fn submit(visit: Visit, payload: web::Payload) -> Page {
    let mut form = visit.form(payload).await?;
    if roles_of(&visit).is_empty() {
        return Err(no_role());
    }
    let route = with_query(PERSON_DOOR, ["role", "reference"].map(|name| (name, form.get(name))));
    // The form's text is UTF-8, whatever the declaration that was pasted with it says.
    let body = crate::xml::as_utf8_document(form.raw("document").trim_start_matches('\u{FEFF}'));
    match visit
        .act(
            Action::Message {
                role: form.get("role").to_owned(),
                route,
                body,
            },
            &mut form,
        )
        .await?
    {
        Some(Done::Judged(Answer {
            refused: Some((rule, detail)),
            ..
        })) => {
            form.fault(
                Some(if detail.contains("reference") {
                    "reference"
                } else {
                    "document"
                }),
                format!("{rule}: {detail}"),
            );
        }
        Some(done) => return Ok(after(&done, "/console")),
        None => {}
    }
    page(&visit, &form)
}
