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
use crate::model::CommonRule;

/// It is enough for the rules to reach the reference, whatever is wrong with the person's own document.
const STAND_IN_DOCUMENT: &str = "<Document/>";

fn no_role() -> PageError {
    PageError::Forbidden("None of your roles submits instructions.".into())
}

fn new_reference() -> String {
    uuid::Uuid::now_v7().simple().to_string()
}

fn mark_required(form: &mut Form) {
    form.require("reference");
    form.require("document");
}

pub async fn show(visit: Visit) -> PageResult {
    let mut form = Form::default();
    mark_required(&mut form);
    form.set("reference", new_reference());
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
                (form.text("reference", "Reference", "1 to 35 characters; becomes the header's BizMsgIdr"))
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
    mark_required(&mut form);
    if form.has_faults() {
        return page(&visit, &form);
    }

    // The form's text is UTF-8, whatever the declaration that was pasted with it says.
    let document = crate::xml::as_utf8_document(form.raw("document").trim_start_matches('\u{FEFF}'));
    let reference = check_reference(&visit, &mut form).await?;
    check_document(&visit, &mut form, &reference, &document).await?;
    form.check_required();

    let action = Action::Message {
        role: form.get("role").to_owned(),
        route: route(&form, form.get("reference")),
        body: document,
        caller_address: Some(visit.address()),
    };
    match visit.act(action, &mut form, "/console").await? {
        Some(Done::Refused { rule, detail, .. }) => form.fault(None, format!("Refused as {rule}: {detail}")),
        Some(done) => return Ok(page_after(&visit, &form, &done, "/console")),
        None => {}
    }
    page(&visit, &form)
}

fn route(form: &Form, reference: &str) -> String {
    with_query(PERSON_ROUTE, [("role", form.get("role")), ("reference", reference)])
}

/// Records a slip in the reference. Gives a reference without one, with which the document can be judged.
async fn check_reference(visit: &Visit, form: &mut Form) -> Result<String, PageError> {
    let Some(reference) = form.given("reference") else {
        return Ok(new_reference());
    };
    let route = route(form, &reference);
    let slip = visit
        .hub
        .first_slip(&visit.directory, &visit.user, &route, STAND_IN_DOCUMENT)
        .await?;
    let Some(slip) = slip.filter(|slip| slip.detail.starts_with("the reference is ")) else {
        return Ok(reference);
    };
    let demand = slip.detail.rsplit("; ").next().unwrap_or_default();
    form.fault(Some("reference"), demand);
    Ok(new_reference())
}

/// Records a slip in the document, or that another document has had this reference.
async fn check_document(visit: &Visit, form: &mut Form, reference: &str, document: &str) -> Result<(), PageError> {
    if form.given("document").is_none() {
        return Ok(());
    }
    let route = route(form, reference);
    let Some(slip) = visit
        .hub
        .first_slip(&visit.directory, &visit.user, &route, document)
        .await?
    else {
        return Ok(());
    };
    if slip.rule == CommonRule::ReferenceReused.name() {
        form.fault(Some("reference"), slip.detail);
    } else if slip.rule == CommonRule::NotXml.name() {
        form.fault(Some("document"), format!("this is not XML: {}", slip.detail));
    } else {
        form.fault(Some("document"), slip.detail);
    }
    Ok(())
}
