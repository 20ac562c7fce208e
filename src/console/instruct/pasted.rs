//! A document that the person pastes or uploads.

use actix_web::HttpResponse;
use maud::{Markup, html};

use super::send::{Draft, read_reference};
use super::{PATH, area};
use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::upload::take_file;
use crate::console::visit::Visit;
use crate::directory::Party;
use crate::xml;

pub fn fields(visit: &Visit, party: &Party, form: &mut Form) -> Markup {
    form.require("reference");
    let catalogue = &visit.hub.context.catalogue;
    let roles = visit.instructing_roles();
    let mut privileges: Vec<_> = roles.iter().flat_map(|role| role.privileges(catalogue)).collect();
    privileges.sort_unstable();
    privileges.dedup();
    let hint = format!(
        "A bare ISO 20022 Document; the hub adds the header and signs for {}. You may send: {}",
        party.bic,
        privileges.join(", ")
    );
    let chooser = html! { input type="file" name="file" accept=".xml,.txt"; };
    html! {
        form method="post" action=(PATH) enctype="multipart/form-data" autocomplete="off" {
            (visit.form_proofs())
            div.stack {
                div.fields.wide {
                    (form.text("reference", "Reference", "1 to 35 characters; becomes the header's BizMsgIdr"))
                    (form.field("file", "File", "It takes the place of what is pasted below", chooser))
                }
                (form.textarea("document", "Document", &hint, 14))
            }
            div.actions { button.primary { "Submit the instruction" } }
        }
    }
}

/// Gives the answer that leads on to the result, or None if the form has faults.
pub async fn submit(visit: &Visit, form: &mut Form) -> Result<Option<HttpResponse>, PageError> {
    read_upload(form);
    if form.has_faults() {
        return Ok(None);
    }
    form.require("reference");
    form.check_required();
    let reference = read_reference(visit, form);
    if form.given("document").is_none() {
        form.fault(Some("document"), "paste a document here, or choose a file");
        return Ok(None);
    }

    // The form's text is UTF-8, whatever the declaration that was pasted with it says.
    let document = xml::as_utf8_document(form.raw("document").trim_start_matches('\u{FEFF}'));
    // The page has no field `role`, but a program that posts here may name one.
    let role = match form.given("role") {
        Some(role) => role,
        None => area::role_for(visit, &document).await?,
    };
    let draft = Draft {
        role,
        reference,
        document,
    };
    draft.send(visit, form, "/console").await
}

/// Puts the text of an uploaded file into the field `document`, from where it can be mended and sent again.
fn read_upload(form: &mut Form) {
    let Some(file) = take_file(form) else { return };
    match xml::decode(&file, None) {
        Ok(text) => form.set("document", text),
        Err(fault) => form.fault(Some("file"), format!("this is not XML: {fault}")),
    }
}
