//! An ECMS instruction from a person, for a party without an A2A link. A form writes the document, or the person
//! brings one. From `send` on, the two are the same.

mod accounts;
mod area;
mod cancel;
mod documents;
mod inputs;
mod operation;
mod pasted;
mod send;
mod written;

use maud::{Markup, html};

use self::operation::{Kind, Operation};
use super::error::{PageError, PageResult};
use super::form::Form;
use super::visit::Visit;
use super::widgets::card;
use crate::directory::Party;
use crate::family::ecms::tracking::InstructionItem;

const PATH: &str = "/console/instruct";

/// The party for which the person may instruct.
fn party_of(visit: &Visit) -> Result<&Party, PageError> {
    match visit.directory.party_of_user(&visit.user) {
        Some(party) if !visit.instructing_roles().is_empty() => Ok(party),
        _ => Err(PageError::Forbidden("None of your roles submits instructions.".into())),
    }
}

pub async fn show(visit: Visit) -> PageResult {
    let party = party_of(&visit)?;
    // A link may choose the instruction to cancel, but can put no amount or document into a form.
    let mut form = Form::default();
    form.set(cancel::FIELD, visit.query().get(cancel::FIELD));
    form.set("reference", send::new_reference(&visit));
    match Operation::asked_for(&visit)? {
        Some(operation) => written::show(&visit, party, operation, form).await,
        None => Ok(first_page(&visit, party, form)),
    }
}

pub async fn submit(visit: Visit, mut form: Form) -> PageResult {
    let party = party_of(&visit)?;
    if let Some(operation) = Operation::asked_for(&visit)? {
        return written::submit(&visit, party, operation, form).await;
    }
    let next_page = pasted::submit(&visit, &mut form).await?;
    Ok(next_page.unwrap_or_else(|| first_page(&visit, party, form)))
}

/// The way from an instruction's page to the form that cancels it. It is empty unless this person could send that.
pub fn offer_to_cancel(visit: &Visit, instruction: &InstructionItem) -> Markup {
    let is_possible = party_of(visit).is_ok_and(|party| cancel::obstacle(party, instruction).is_none());
    let operation = Operation::open_to(visit).find(|operation| operation.kind == Kind::Cancel);
    html! {
        @if let Some(operation) = operation.filter(|_| is_possible) {
            div.actions {
                a.button href={ (operation.address()) "&" (cancel::FIELD) "=" (instruction.id) } { "Ask to cancel it" }
            }
        }
    }
}

fn first_page(visit: &Visit, party: &Party, mut form: Form) -> actix_web::HttpResponse {
    let content = html! {
        (operations(visit))
        (card("Send a document that you have as XML", pasted::fields(visit, party, &mut form)))
    };
    visit.form_page(&form, "Instruct", content)
}

fn operations(visit: &Visit) -> Markup {
    html! {
        div.operations {
            @for operation in Operation::open_to(visit) {
                div.card {
                    h2 { a href=(operation.address()) { (operation.title) } }
                    span.hint { (operation.about) }
                }
            }
        }
    }
}
