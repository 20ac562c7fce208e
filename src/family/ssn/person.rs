//! The ingress of the Web Application, where a person's sign-in stands in for a credential.

use std::sync::Arc;

use super::{Claims, Ssn, WEB_ROLE, WEB_ROUTE, settle, soap, write};
use crate::directory::{Authority, Caller, Layout, Mode};
use crate::family::{Admission, Arrival, Ingress};
use crate::model::{CommonRule, Refusal};

pub struct WebIngress(pub Arc<Ssn>);

impl Ingress for WebIngress {
    fn route(&self) -> &'static str {
        WEB_ROUTE
    }

    fn is_for_people(&self) -> bool {
        true
    }

    fn most_bytes(&self) -> usize {
        self.0.most_bytes
    }

    fn reads_body_of(&self, caller: Option<&Caller>) -> bool {
        matches!(caller, Some(Caller::User(_)))
    }

    fn admit(&self, arrival: Arrival) -> Admission {
        let Some(authority) = authority_of_person(&arrival) else {
            let refusal = Refusal::new(
                CommonRule::Credential,
                format!("only an authority's person with {WEB_ROLE}:execution may post here"),
            );
            let receipt = write::Receipt {
                claims: &Claims::default(),
                to: write::UNKNOWN,
                layout: Layout::Sender,
                form: &soap::AnswerForm::default(),
            };
            return Admission::Answered(receipt.refuse(arrival.id, arrival.now, &refusal));
        };
        Admission::Pending(Arc::new(settle::PendingMessage::new(
            &self.0, WEB_ROUTE, arrival, authority,
        )))
    }
}

/// The authority for which the caller posts, if the caller is a person who may use the Web Application.
fn authority_of_person(arrival: &Arrival) -> Option<Arc<Authority>> {
    let directory = &arrival.directory;
    let Ok(Caller::User(user)) = &arrival.caller else {
        return None;
    };
    if directory.decide(user, WEB_ROLE, Mode::Execute).is_denial() {
        return None;
    }
    let authority = user.authority.as_ref()?;
    directory.authority(authority.key()).cloned()
}
