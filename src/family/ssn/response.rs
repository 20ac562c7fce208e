//! Leg 3: the rules for a provider's response, which closes its dialogue.

use super::Claims;
use super::authorise::Authorised;
use super::claims::test_id_phrase;
use super::failure::Failure;
use super::legs::{Closing, DialogueContext, side};
use super::read::Response;
use super::rule::SsnRule;
use crate::directory::{Authority, Directory};
use crate::model::{
    Checks, DeliveryState, DialogueId, Effect, Ending, Entry, Facts, Principal, Refusal, Side, StoreResult,
};

/// Applies the rules from `unknown-request` to `too-late`, and passes the response on to the requester.
pub fn close_dialogue(
    authorised: &Authorised,
    claims: &Claims,
    response: &Response,
    directory: &Directory,
    entry: &mut Entry,
    facts: &mut dyn Facts,
) -> Result<Vec<Effect>, Failure> {
    let originator = authorised.originator();
    let message = authorised.message();
    let id = response.dialogue;

    let unknown = || Failure::Refused(unknown_request(id, &message.kind, claims));
    let dialogue = facts.dialogue(id)?.ok_or_else(unknown)?;
    let context = DialogueContext::recover(dialogue, directory, facts)?;
    if context.request.kind != message.kind || context.request.test_id != claims.test_id {
        return Err(unknown());
    }
    let question = context.dialogue.question.ok_or_else(unknown)?;
    let provider = context.dialogue.provider.as_ref().ok_or_else(unknown)?;
    entry
        .checks
        .pass(SsnRule::UnknownRequest, format_args!("it answers {id}"));

    check_provider(&context, provider, originator, entry)?;
    check_still_open(&context, &mut entry.checks)?;

    context.include(entry);
    let ending = Ending {
        status: response.status.clone(),
        by_provider: true,
        cause: format!("{} answered {}", originator.id, response.status),
    };
    // A requester reads the merged call in its own version, whichever one the provider speaks.
    let version = match context.request.results {
        Some(_) => &context.request.version,
        None => &message.version,
    };
    let mut effects = vec![Effect::Withdraw {
        delivery: question,
        state: DeliveryState::Delivered,
    }];
    effects.extend(context.close(Closing {
        from: Some(&side(originator)),
        version,
        status_message: response.status_message.as_deref(),
        body: &response.body,
        ending,
    }));
    Ok(effects)
}

fn unknown_request(id: DialogueId, kind: &str, claims: &Claims) -> Refusal {
    let test = test_id_phrase(claims.test_id.as_deref());
    let detail = format!(
        "the hub has sent no {kind} request with SSNRefId {id} and {test}; copy the type, SSNRefId and TestId \
         from the SSN2MS request that you answer"
    );
    Refusal::new(SsnRule::UnknownRequest, detail)
}

/// Applies the rule `not-the-provider`.
fn check_provider(
    context: &DialogueContext<'_>,
    provider: &Side,
    originator: &Authority,
    entry: &mut Entry,
) -> Result<(), Refusal> {
    if !may_answer(context, &provider.principal, &originator.principal) {
        // Who was asked is told only to a caller that can see the dialogue anyway.
        let caller = entry.viewers.caller.as_ref();
        let sees_dialogue = caller.is_some_and(|caller| context.directory.answers_for(caller, &provider.principal));
        let asked = if sees_dialogue {
            &provider.name
        } else {
            "another authority"
        };
        let detail = format!(
            "From is {}, but the request went to {asked}; From must be the To of the SSN2MS request",
            originator.id
        );
        return Err(Refusal::new(SsnRule::NotTheProvider, detail));
    }
    entry
        .checks
        .pass(SsnRule::NotTheProvider, format_args!("{} was asked", provider.name));
    Ok(())
}

/// Applies the rules `already-answered` and `too-late`.
fn check_still_open(context: &DialogueContext<'_>, checks: &mut Checks) -> Result<(), Refusal> {
    let dialogue = &context.dialogue;
    let id = dialogue.id;
    if let Some(ending) = &dialogue.ending
        && ending.by_provider
    {
        let status = &ending.status;
        let detail =
            format!("request {id} already has the provider's answer ({status}); a request takes only one response");
        return Err(Refusal::new(SsnRule::AlreadyAnswered, detail));
    }
    checks.pass(SsnRule::AlreadyAnswered, "the first answer");

    let deadline = dialogue.deadline.format("%FT%TZ");
    if context.now >= dialogue.deadline {
        let detail = format!(
            "the deadline of request {id} passed at {deadline}; answer within its TimeoutValue, here {} s",
            context.request.timeout
        );
        return Err(Refusal::new(SsnRule::TooLate, detail));
    }
    if let Some(Ending { status, .. }) = &dialogue.ending {
        let detail =
            format!("the hub has answered request {id} with {status}, since your Provider URL did not take it");
        return Err(Refusal::new(SsnRule::TooLate, detail));
    }
    checks.pass(SsnRule::TooLate, format_args!("before {deadline}"));
    Ok(())
}

/// Shows a refused response with its dialogue, provided that it came from the provider's side.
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
    let context = DialogueContext::recover(dialogue, directory, facts)?;
    let Some(provider) = &context.dialogue.provider else {
        return Ok(());
    };
    let is_from_provider = match &entry.viewers.owner {
        Some(originator) => may_answer(&context, &provider.principal, originator),
        None => directory.answers_for(&caller.principal, &provider.principal),
    };
    if is_from_provider && entry.item.test_id == context.request.test_id {
        context.include(entry);
    }
    Ok(())
}

/// The provider may answer, and after a legacy notification so may any authority below it.
fn may_answer(context: &DialogueContext<'_>, provider: &Principal, originator: &Principal) -> bool {
    originator == provider
        || (context.request.provider_may_delegate && context.directory.answers_for(provider, originator))
}
