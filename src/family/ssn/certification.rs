//! The rule `outside-certification`, which keeps a certification's token inside its run.
//!
//! It is applied twice: to the header before the other rules, and to the effects after them. Looking at the effects
//! means that a new kind of message is confined without knowing of certifications.

use std::sync::Arc;

use super::claims::test_id_phrase;
use super::failure::Failure;
use super::rule::SsnRule;
use super::{Claims, incidents};
use crate::directory::{Authority, Certification, Layout, Run, TESTER, authority_principal, is_tester};
use crate::model::{Effect, Entry, Facts, MessageId, Principal, Refusal};

/// The parameter of a journalled route that holds the run. A posted query is never journalled on this route.
const RUN_PARAMETER: &str = "certification";

pub fn is_testers_name(id: &str) -> bool {
    authority_principal(id) == authority_principal(TESTER)
}

/// As whom the token posts this message: as the tester if the message says so, and otherwise as the authority.
pub fn sender_of<'c>(certification: &'c Certification, claims: &Claims) -> &'c Arc<Authority> {
    let claimed = match claims.layout {
        Some(Layout::Legacy) => &claims.from,
        _ => &claims.sender,
    };
    if claimed.as_deref().is_some_and(is_testers_name) {
        &certification.tester
    } else {
        &certification.authority
    }
}

/// The originator of an accepted message. A tester is not found by its name, which all runs share.
pub fn originator_of(entry: &Entry) -> Principal {
    match &entry.viewers.owner {
        Some(owner) if is_tester(owner) => owner.clone(),
        _ => authority_principal(entry.item.from.as_deref().unwrap_or_default()),
    }
}

/// Makes a post part of the run, also one that is refused for its TestId, so that it never counts as live traffic.
pub fn file_under_run(certification: &Certification, route: &str, entry: &mut Entry) {
    entry.item.test_id = Some(certification.run.test_id.clone());
    entry.viewers.others.push(certification.authority.principal.clone());
    // The run is stored with the route, because it is needed to judge the message again.
    let run = serde_json::to_string(&certification.run).unwrap_or_default();
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    entry.route = Some(format!("{route}?{}", query.append_pair(RUN_PARAMETER, &run).finish()));
}

/// The run that [`file_under_run`] has stored in the query of a journalled route.
pub fn run_in(query: &str) -> Option<Run> {
    let mut parameters = url::form_urlencoded::parse(query.as_bytes());
    let (_, run) = parameters.find(|(name, _)| name == RUN_PARAMETER)?;
    serde_json::from_str(&run).ok()
}

pub fn check_test_id(certification: &Certification, claims: &Claims) -> Result<(), Refusal> {
    let test_id = claims.test_id.as_deref();
    if certification.has_test_id(test_id) {
        return Ok(());
    }
    let detail = format!(
        "the token of this certification posts only with TestId {:?}, but the Header has {}",
        certification.run.test_id,
        test_id_phrase(test_id)
    );
    Err(Refusal::new(SsnRule::OutsideCertification, detail))
}

/// Refuses effects that reach anybody outside the run, now or later, or that rest on a message from outside it.
pub fn check_effects(certification: &Certification, effects: &[Effect], facts: &mut dyn Facts) -> Result<(), Failure> {
    let is_member = |principal: &Principal| certification.members.includes(principal);
    for effect in effects {
        let is_inside = match effect {
            Effect::Send(outgoing) => is_member(&outgoing.target.recipient),
            Effect::Journal(entry) => entry.viewers.audience.iter().all(is_member),
            Effect::Open(dialogue) => dialogue.provider.iter().all(|side| is_member(&side.principal)),
            _ => incidents::stays_within(effect, &certification.members)?,
        };
        if !is_inside {
            let detail = format!(
                "this would involve an authority that is neither {id} nor below it; a certification of {id} reaches \
                 no other",
                id = certification.authority.id
            );
            return Err(Refusal::new(SsnRule::OutsideCertification, detail).into());
        }
        let rests_on = match effect {
            Effect::Open(dialogue) => dialogue.notification,
            Effect::Retract { message, .. } => Some(*message),
            _ => None,
        };
        if let Some(notification) = rests_on {
            check_is_of_run(certification, notification, facts)?;
        }
    }
    Ok(())
}

fn check_is_of_run(certification: &Certification, id: MessageId, facts: &mut dyn Facts) -> Result<(), Failure> {
    let outline = facts.outline(id)?;
    if outline.is_some_and(|outline| certification.includes(&outline.entry)) {
        return Ok(());
    }
    let detail = "the notification that this is about is older than this certification; notify again";
    Err(Refusal::new(SsnRule::OutsideCertification, detail).into())
}
