//! The four routes of the ECMS: who may post to each, and which code judges what is posted.

use std::sync::Arc;

use super::posting::Posting;
use super::step::PostingStep;
use super::{BUILT_IN_ROUTE, Ecms, FAMILY, OUTBOUND_ROUTE, OUTSIDE_ROUTE, PERSON_ROUTE, dep, outbound, person};
use crate::directory::Caller;
use crate::family::misdirected::route_for_caller;
use crate::family::{Admission, Arrival, Ingress, exact_digest};
use crate::model::{CommonRule, Raw, Refusal, cut};
use crate::xml::decode;

pub struct EcmsIngress {
    pub ecms: Arc<Ecms>,
    pub route: &'static str,
}

impl Ingress for EcmsIngress {
    fn route(&self) -> &'static str {
        self.route
    }

    fn is_for_people(&self) -> bool {
        self.route == PERSON_ROUTE
    }

    fn most_bytes(&self) -> usize {
        self.ecms.most_bytes
    }

    /// A file is never quick, because even a small one can call for thousands of signatures.
    fn is_quick(&self, body: &Raw) -> bool {
        if body.bytes.len() > dep::LARGEST_MSG {
            return false;
        }
        decode(&body.bytes, body.charset.as_deref()).is_ok_and(|text| !text.contains("Xchg"))
    }

    fn reads_body_of(&self, caller: Option<&Caller>) -> bool {
        // The ECMS has no TestId, so whatever a certification's token posted here would be live.
        if let Some(Caller::Certification(_)) = caller {
            return false;
        }
        matches!(
            (self.route, caller),
            (OUTSIDE_ROUTE, _)
                | (PERSON_ROUTE, Some(Caller::User(_)))
                | (BUILT_IN_ROUTE, Some(Caller::Address(_)))
                | (OUTBOUND_ROUTE, Some(Caller::Application(_)))
        )
    }

    fn admit(&self, arrival: Arrival) -> Admission {
        if !self.reads_body_of(arrival.caller.as_ref().ok()) {
            let wanted = if self.route == OUTBOUND_ROUTE {
                "the application"
            } else {
                "a technical address"
            };
            let cause = match arrival.caller {
                Ok(caller) => format!(
                    "the credential is that of {}; use that of {wanted}, or another route: {}",
                    caller.id(),
                    route_for_caller(&caller)
                ),
                Err(cause) => cause,
            };
            return Admission::Answered(dep::nack(arrival.id, &Refusal::new(CommonRule::Credential, cause)));
        }
        if let Some(refusal) = arrival.postponed() {
            return Admission::Answered(dep::nack(arrival.id, refusal));
        }
        let mut entry = arrival.entry(FAMILY, self.route);
        if matches!(self.route, OUTBOUND_ROUTE | PERSON_ROUTE) {
            // The query is stored with the route, because it is needed to judge the message again.
            entry.route = Some(format!("{}?{}", self.route, cut(&arrival.query, 500)));
        }
        let (content, caller) = match (self.route, &arrival.caller) {
            (OUTBOUND_ROUTE, _) => {
                return Admission::Pending(Arc::new(outbound::Outbound::new(&self.ecms, &arrival, entry)));
            }
            (PERSON_ROUTE, Ok(Caller::User(user))) => {
                return Admission::Pending(Arc::new(person::Submission::new(&self.ecms, &arrival, user, entry)));
            }
            (BUILT_IN_ROUTE, Ok(Caller::Address(address))) => {
                (self.ecms.judge_built_in(&arrival, address, entry), address.dn.key())
            }
            // An envelope names its caller in its own bytes, so the digest needs no other name.
            _ => (self.ecms.judge_outside(&arrival, entry), ""),
        };
        let posting = Posting {
            ecms: Arc::clone(&self.ecms),
            id: arrival.id,
            now: arrival.now,
            exact: exact_digest(caller, &arrival.raw.bytes),
            content,
        };
        Admission::Pending(Arc::new(PostingStep::first(posting)))
    }
}
