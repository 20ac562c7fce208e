//! A person who writes SafeSeaNet messages by form. Sender and From are that person's authority.

use actix_web::HttpResponse;

use super::error::PageError;
use super::form::Form;
use super::results::page_after;
use super::visit::Visit;
use crate::directory::{Authority, Decision, Mode};
use crate::engine::{Action, Done, Slip};
use crate::family::ssn::{HUB, Header, WEB_ROLE, WEB_ROUTE, write_message};

pub struct Sender<'v> {
    pub visit: &'v Visit,
    pub authority: &'v Authority,
    /// The `MSRefId` for a posted form. It follows from the form, so that sending that twice is a repeat.
    reference: String,
}

impl<'v> Sender<'v> {
    pub fn of(visit: &'v Visit) -> Result<Self, PageError> {
        if let Decision::Deny(reason) = visit.directory.decide(&visit.user, WEB_ROLE, Mode::Execute) {
            return Err(PageError::Forbidden(reason));
        }
        let own = visit.user.authority.as_ref().ok_or(PageError::NotFound)?;
        let authority = visit.directory.authority(own.key()).ok_or(PageError::NotFound)?;
        Ok(Self {
            visit,
            authority,
            reference: format!("web-{}", hex::encode(&visit.digest[..16])),
        })
    }

    pub fn header<'h>(&'h self, test_id: Option<&'h str>) -> Header<'h> {
        Header {
            test_id,
            ..Header::new(&self.reference, self.visit.hub.clock.now(), &self.authority.id, HUB)
        }
    }

    pub fn write(&self, name: &str, header: &Header<'_>, body: &str) -> String {
        write_message(name, header, &self.authority.id, body)
    }

    /// The first refusal that the person could mend by typing something else. Nothing is journalled or sent.
    pub async fn first_slip(&self, message: &str) -> Result<Option<Slip>, PageError> {
        let Visit {
            hub, directory, user, ..
        } = self.visit;
        Ok(hub.first_slip(directory, user, WEB_ROUTE, message).await?)
    }

    /// Sends the message unless the form has faults, and gives the page that follows. If it gives None, the form has
    /// faults and must be shown again.
    pub async fn send(&self, message: String, form: &mut Form, next: &str) -> Result<Option<HttpResponse>, PageError> {
        let visit = self.visit;
        let action = Action::Message {
            role: WEB_ROLE.into(),
            route: WEB_ROUTE.into(),
            body: message,
            caller_address: Some(self.visit.address()),
        };
        let done = match visit.act(action, form, next).await? {
            Some(done) => Some(done),
            // The second of two clicks may have found a fault only because the first has just succeeded.
            None => {
                let first = visit.hub.result_of(&visit.user.principal, visit.digest).await?;
                first.map(|first| first.done)
            }
        };
        match done {
            Some(Done::Refused { rule, detail, .. }) => form.fault(None, format!("Refused as {rule}: {detail}")),
            Some(done) => return Ok(Some(page_after(visit, form, &done, next))),
            None => {}
        }
        Ok(None)
    }
}
