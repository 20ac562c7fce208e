//! Tries a document for slips, which are shown and not journalled, and then hands it to the engine.

use actix_web::HttpResponse;

use crate::console::error::PageError;
use crate::console::form::Form;
use crate::console::results::page_after;
use crate::console::visit::Visit;
use crate::console::widgets::with_query;
use crate::engine::{Action, Done, Slip};
use crate::family::ecms::{PERSON_ROUTE, check_reference};
use crate::model::CommonRule;

pub fn new_reference(visit: &Visit) -> String {
    visit.suggested_id(12)
}

/// Records a slip in the reference. Gives a reference without one, with which the document can still be judged.
pub fn read_reference(visit: &Visit, form: &mut Form) -> String {
    let typed = form.read("reference", |typed| check_reference(typed).map(|()| typed.to_owned()));
    typed.unwrap_or_else(|| new_reference(visit))
}

pub struct Draft {
    pub role: String,
    pub reference: String,
    pub document: String,
}

impl Draft {
    /// Gives the answer that leads on to the result, or None if the form now has faults. `next` is for `page_after`.
    pub async fn send(self, visit: &Visit, form: &mut Form, next: &str) -> Result<Option<HttpResponse>, PageError> {
        let route = with_query(PERSON_ROUTE, [("role", &*self.role), ("reference", &*self.reference)]);
        let trial = visit
            .hub
            .first_slip(&visit.directory, &visit.user, &route, &self.document);
        if let Some(slip) = trial.await? {
            // The first of two clicks may have used the reference just now, for a document with an earlier time in it.
            if slip.rule == CommonRule::ReferenceReused.name()
                && let Some(first) = visit.hub.result_of(&visit.user.principal, visit.digest).await?
                && matches!(first.done, Done::Accepted(_))
            {
                return Ok(Some(page_after(visit, form, &first.done, &first.next)));
            }
            record(slip, form);
        }
        let action = Action::Message {
            role: self.role,
            route,
            body: self.document,
            caller_address: Some(visit.address()),
        };
        match visit.act(action, form, next).await? {
            Some(Done::Refused { rule, detail, .. }) => form.fault(None, format!("Refused as {rule}: {detail}")),
            Some(done) => return Ok(Some(page_after(visit, form, &done, next))),
            None => {}
        }
        Ok(None)
    }
}

/// On a page without the field `document`, a fault at that field is shown at the top.
fn record(slip: Slip, form: &mut Form) {
    if slip.rule == CommonRule::ReferenceReused.name() {
        form.fault(Some("reference"), slip.detail);
    } else if slip.rule == CommonRule::NotXml.name() {
        form.fault(Some("document"), format!("this is not XML: {}", slip.detail));
    } else {
        form.fault(Some("document"), slip.detail);
    }
}
