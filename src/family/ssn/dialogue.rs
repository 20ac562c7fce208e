//! The rules of a dialogue: what a request, a response and a deadline each lead to.

use std::time::Duration;

use super::authorise::Authorised;
use super::legs::{Closing, DialogueContext, RequestState, target, test_id_phrase};
use super::notice::Notice;
use super::read::Response;
use super::rule::SsnRule;
use super::{FAMILY, Heading};
use crate::directory::{Authority, Directory, PROVIDER};
use crate::family::{Excerpt, Lapsed};
use crate::model::{
    DeliveryState, Dialogue, DialogueId, Effect, Ending, Endpoint, Entry, Facts, Principal, Refusal, Side, StoreResult,
    Time, Versioned,
};

/// What follows from a message, or the rule that refuses it.
pub type Ruling = Result<Vec<Effect>, Refusal>;

fn is_from_the_web(request: &Entry) -> bool {
    request.route.as_deref() == Some(super::WEB_DOOR)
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
pub struct Context<'a> {
    /// The vessel's latest notification.
    pub notice: Option<Notice<'a>>,
    pub directory: &'a Directory,
    pub now: Time,
}

pub fn open(
    request: &Authorised,
    heading: &Heading,
    timeout: Duration,
    body: &str,
    context: Context<'_>,
    entry: &mut Entry,
) -> StoreResult<Ruling> {
    let Context { notice, directory, now } = context;
    let (requester, message) = (request.originator(), request.message());
    if let Err(refusal) = check_requester_url(requester, entry) {
        return Ok(Err(refusal));
    }
    entry.checks.pass(
        SsnRule::NoRequesterUrl,
        if is_from_the_web(entry) {
            "the answer is shown in the console"
        } else {
            "it has one"
        },
    );

    let memo = RequestState {
        kind: message.kind.clone(),
        version: message.version.clone(),
        reference: message.reference.clone(),
        test_id: heading.test_id.clone(),
        vessel: heading.vessel.clone(),
        from_the_web: is_from_the_web(entry),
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
        memo: memo.to_stored()?,
        ending: None,
    };
    entry.item.dialogue = Some(dialogue.id);
    entry.viewers.audience = dialogue.provider.as_ref().map(|provider| provider.principal.clone());

    let mut talk = DialogueContext {
        dialogue,
        memo,
        directory,
        now,
    };
    let mut effects = match &notice {
        None => talk.not_found(),
        Some(notice) => match (
            &notice.excerpt.pointer,
            directory.endpoint(&target(&notice.provider, PROVIDER)),
        ) {
            (Some(pointer), _) => talk.point(&notice.provider, pointer),
            (None, Endpoint::Missing(cause)) => {
                talk.stand_in("NotAvailable", &format!("cannot be asked ({cause})"), Some(notice))
            }
            (None, Endpoint::Push(_) | Endpoint::Pull) => talk.ask(&notice.provider, body),
        },
    };
    effects.insert(0, Effect::Open(Box::new(talk.dialogue)));
    Ok(Ok(effects))
}

pub fn answer(
    authorised: &Authorised,
    heading: &Heading,
    response: &Response,
    directory: &Directory,
    entry: &mut Entry,
    facts: &mut dyn Facts,
) -> StoreResult<Ruling> {
    let (originator, message, id) = (authorised.originator(), authorised.message(), response.dialogue);
    let refused = |rule: SsnRule, detail: String| Ok(Err(Refusal::new(rule, detail)));
    let talk = facts
        .dialogue(id)?
        .map(|dialogue| DialogueContext::recover(dialogue, directory, facts))
        .transpose()?;
    let fits = |talk: &DialogueContext<'_>| talk.memo.kind == message.kind && talk.memo.test_id == heading.test_id;
    let Some((talk, Some(question), Some(provider))) = talk
        .as_ref()
        .filter(|talk| fits(talk))
        .map(|talk| (talk, talk.dialogue.question, &talk.dialogue.provider))
    else {
        let (kind, test) = (&message.kind, test_id_phrase(heading.test_id.as_deref()));
        let detail = format!(
            "the hub has sent no {kind} request with SSNRefId {id} and {test}; copy the type, SSNRefId and TestId \
             from the SSN2MS request that you answer"
        );
        return refused(SsnRule::UnknownRequest, detail);
    };
    entry
        .checks
        .pass(SsnRule::UnknownRequest, format_args!("it answers {id}"));

    let delegated =
        talk.memo.provider_may_delegate && is_at_or_above(directory, &provider.principal, &originator.principal);
    if originator.principal != provider.principal && !delegated {
        // Who was asked is told only to a caller that can see the dialogue anyway.
        let knows = entry
            .viewers
            .caller
            .as_ref()
            .is_some_and(|caller| is_at_or_above(directory, caller, &provider.principal));
        let asked = if knows { &provider.name } else { "another authority" };
        let detail = format!(
            "From is {}, but the request went to {asked}; From must be the To of the SSN2MS request",
            originator.id
        );
        return refused(SsnRule::NotTheProvider, detail);
    }
    entry
        .checks
        .pass(SsnRule::NotTheProvider, format_args!("{} was asked", provider.name));

    if let Some(Ending {
        by_provider: true,
        status,
        ..
    }) = &talk.dialogue.ending
    {
        let detail =
            format!("request {id} already has the provider's answer ({status}); a request takes only one response");
        return refused(SsnRule::AlreadyAnswered, detail);
    }
    entry.checks.pass(SsnRule::AlreadyAnswered, "the first answer");

    let deadline = talk.dialogue.deadline.format("%FT%TZ");
    if talk.now >= talk.dialogue.deadline {
        let detail = format!(
            "the deadline of request {id} passed at {deadline}; answer within its TimeoutValue, here {} s",
            talk.memo.timeout
        );
        return refused(SsnRule::TooLate, detail);
    }
    if let Some(Ending { status, .. }) = &talk.dialogue.ending {
        let detail =
            format!("the hub has answered request {id} with {status}, since your Provider URL did not take it");
        return refused(SsnRule::TooLate, detail);
    }
    entry.checks.pass(SsnRule::TooLate, format_args!("before {deadline}"));

    talk.include(entry);
    let cause = format!("{} answered {}", originator.id, response.status);
    let mut effects = vec![Effect::Withdraw {
        delivery: question,
        state: DeliveryState::Delivered,
    }];
    effects.extend(talk.close(Closing {
        from: Some(&side(originator)),
        version: &message.version,
        status_message: response.status_message.as_deref(),
        body: &response.body,
        ending: Ending {
            status: response.status.clone(),
            by_provider: true,
            cause,
        },
    }));
    Ok(Ok(effects))
}

/// A refused response belongs to the dialogue's story if the provider's side posted it.
pub fn attach_refused(
    id: DialogueId,
    caller: &Authority,
    directory: &Directory,
    entry: &mut Entry,
    facts: &mut dyn Facts,
) -> StoreResult<()> {
    let Some(dialogue) = facts.dialogue(id)?.filter(|dialogue| dialogue.question.is_some()) else {
        return Ok(());
    };
    let talk = DialogueContext::recover(dialogue, directory, facts)?;
    let Some(Side {
        principal: provider, ..
    }) = &talk.dialogue.provider
    else {
        return Ok(());
    };
    let of_provider = match &entry.viewers.owner {
        Some(owner) => {
            owner == provider || (talk.memo.provider_may_delegate && is_at_or_above(directory, provider, owner))
        }
        None => is_at_or_above(directory, &caller.principal, provider),
    };
    if of_provider && entry.item.test_id == talk.memo.test_id {
        talk.include(entry);
    }
    Ok(())
}

pub fn lapse(
    dialogue: &Dialogue,
    excerpt: Option<&Excerpt>,
    directory: &Directory,
    facts: &mut dyn Facts,
) -> StoreResult<Lapsed> {
    let (None, Some(question)) = (&dialogue.ending, dialogue.question) else {
        return Ok(Lapsed::With(Vec::new()));
    };
    let talk = DialogueContext::resume(dialogue.clone(), directory, facts.now())?;
    let seconds = talk.memo.timeout;
    let (status, what) = match facts.delivery_state(question)? {
        Some(DeliveryState::Dead) => ("NotAvailable", "did not take the request".to_owned()),
        Some(DeliveryState::Expired) => (
            "NotAvailable",
            "was not asked: the operator discarded the request".to_owned(),
        ),
        _ if talk.now < dialogue.deadline => return Ok(Lapsed::With(Vec::new())),
        Some(DeliveryState::Delivered) => (
            "Timeout",
            format!("took the request but did not answer within {seconds} s"),
        ),
        _ => ("NotAvailable", format!("could not be reached within {seconds} s")),
    };
    let notification = dialogue.notification.map(|id| facts.outline(id)).transpose()?.flatten();
    let notice = notification
        .as_ref()
        .and_then(|notification| Notice::of(notification, excerpt, directory));
    if let (Some(notification), None) = (notification, &notice) {
        return Ok(Lapsed::NeedsExcerpt(Box::new(notification)));
    }
    let mut effects = vec![Effect::Withdraw {
        delivery: question,
        state: DeliveryState::Expired,
    }];
    effects.extend(talk.stand_in(status, &what, notice.as_ref()));
    Ok(Lapsed::With(effects))
}

pub fn abandon(dialogue: &Dialogue, directory: &Directory, facts: &mut dyn Facts) -> StoreResult<Vec<Effect>> {
    let talk = DialogueContext::recover(dialogue.clone(), directory, facts)?;
    let withdraw = |delivery| Effect::Withdraw {
        delivery,
        state: DeliveryState::Expired,
    };
    Ok(dialogue
        .question
        .map(withdraw)
        .into_iter()
        .chain(talk.server_error())
        .collect())
}

fn side(authority: &Authority) -> Side {
    Side {
        principal: authority.principal.clone(),
        name: authority.id.clone(),
    }
}

fn is_at_or_above(directory: &Directory, upper: &Principal, lower: &Principal) -> bool {
    let both = || directory.authority(upper.key()).zip(directory.authority(lower.key()));
    upper == lower || both().is_some_and(|(upper, lower)| directory.is_above(upper, lower))
}
