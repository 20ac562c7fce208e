//! Leg 1: a request opens a dialogue, and the hub either asks the provider or answers at once.

use std::time::Duration;

use super::authorise::Authorised;
use super::failure::Failure;
use super::legs::{DialogueContext, RequestState, side, target};
use super::notice::Notice;
use super::rule::SsnRule;
use super::{Claims, FAMILY};
use crate::directory::{Authority, Directory, PROVIDER};
use crate::model::{Dialogue, DialogueId, Effect, Endpoint, Entry, Refusal, Time, Versioned};

fn is_from_the_web(request: &Entry) -> bool {
    request.route.as_deref() == Some(super::WEB_ROUTE)
}

pub fn check_requester_url(requester: &Authority, request: &Entry) -> Result<(), Refusal> {
    if requester.requester_url.is_none() && !is_from_the_web(request) {
        let detail = format!(
            "From {} has no Requester URL, nor has an authority above it, so the answer would have nowhere to go; \
             ask the hub's operator to set requester_url",
            requester.id
        );
        return Err(Refusal::new(SsnRule::NoRequesterUrl, detail));
    }
    Ok(())
}

/// What the hub knows when a request is settled.
pub struct RequestContext<'a> {
    /// The vessel's latest notification.
    pub notice: Option<Notice<'a>>,
    pub directory: &'a Directory,
    pub now: Time,
}

/// Applies the rule `no-requester-url`, and opens the dialogue.
pub fn open_dialogue(
    request: &Authorised,
    claims: &Claims,
    timeout: Duration,
    body: &str,
    context: RequestContext<'_>,
    entry: &mut Entry,
) -> Result<Vec<Effect>, Failure> {
    let RequestContext { notice, directory, now } = context;
    let requester = request.originator();
    let message = request.message();
    check_requester_url(requester, entry)?;
    let from_the_web = is_from_the_web(entry);
    let evidence = if from_the_web {
        "the answer is shown in the console"
    } else {
        "it has one"
    };
    entry.checks.pass(SsnRule::NoRequesterUrl, evidence);

    let state = RequestState {
        kind: message.kind.clone(),
        version: message.version.clone(),
        reference: message.reference.clone(),
        test_id: claims.test_id.clone(),
        vessel: claims.vessel.clone(),
        from_the_web,
        timeout: timeout.as_secs().max(1),
        provider_may_delegate: notice.as_ref().is_some_and(|notice| notice.is_legacy),
    };
    let dialogue = Dialogue {
        id: DialogueId::of_request(entry.item.id),
        family: FAMILY.to_owned(),
        requester: side(requester),
        provider: notice.as_ref().map(|notice| notice.provider.clone()),
        notification: notice.as_ref().map(|notice| notice.excerpt.message),
        question: None,
        deadline: now + timeout,
        memo: state.to_stored()?,
        ending: None,
    };
    entry.item.dialogue = Some(dialogue.id);
    entry.viewers.audience = dialogue.provider.as_ref().map(|provider| provider.principal.clone());

    let mut context = DialogueContext {
        dialogue,
        request: state,
        directory,
        now,
    };
    let mut effects = ask_or_answer(&mut context, notice.as_ref(), body);
    effects.insert(0, Effect::Open(Box::new(context.dialogue)));
    Ok(effects)
}

/// Asks the provider, unless there is none, its notification says where the details are, or it has no URL.
fn ask_or_answer(context: &mut DialogueContext<'_>, notice: Option<&Notice<'_>>, body: &str) -> Vec<Effect> {
    let Some(notice) = notice else {
        return context.not_found();
    };
    if let Some(pointer) = &notice.excerpt.pointer {
        return context.answer_with_pointer(&notice.provider, pointer);
    }
    match context.directory.endpoint(&target(&notice.provider, PROVIDER)) {
        Endpoint::Missing(cause) => {
            context.answer_for_provider("NotAvailable", &format!("cannot be asked ({cause})"), Some(notice))
        }
        Endpoint::Push(_) | Endpoint::Pull => context.ask(&notice.provider, body),
    }
}
