//! Leg 1: a request opens a dialogue, and the hub either asks the provider or answers at once.

use std::sync::Arc;

use super::authorise::Authorised;
use super::calls::Access;
use super::calls::answer::{Answering, Findings, Room};
use super::calls::question::Question;
use super::failure::Failure;
use super::legs::{DialogueContext, RequestState, side, target};
use super::notice::{self, Notice, side_named};
use super::prepared::Prepared;
use super::read::Request;
use super::rule::SsnRule;
use super::{Claims, FAMILY};
use crate::directory::{Authority, Certification, Directory, PROVIDER, is_tester};
use crate::family::Preparation;
use crate::model::{Dialogue, DialogueId, Effect, Endpoint, Entry, Facts, Refusal, Side, StoreResult, Time, Versioned};
use crate::xml::Writer;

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

/// A request that has passed the rules which need no stored state.
pub struct OpenRequest<'a> {
    pub authorised: &'a Authorised,
    pub request: &'a Request,
    pub claims: &'a Claims,
    pub directory: &'a Directory,
    pub prepared: &'a Arc<Prepared>,
    pub certification: Option<&'a Certification>,
}

impl<'a> OpenRequest<'a> {
    /// Applies the rule `no-requester-url`, and opens the dialogue.
    pub fn open_dialogue(&self, entry: &mut Entry, facts: &mut dyn Facts) -> Result<Vec<Effect>, Failure> {
        check_requester_url(self.authorised.originator(), entry)?;
        let evidence = if is_from_the_web(entry) {
            "the answer is shown in the console"
        } else {
            "it has one"
        };
        entry.checks.pass(SsnRule::NoRequesterUrl, evidence);

        let mut context = self.new_dialogue(entry, facts.now());
        let effects = match &self.request.question {
            Some(question) => self.about_calls(question, &mut context)?,
            None => self.about_notification(&mut context, facts)?,
        };
        Ok(open(context, entry, effects)?)
    }

    /// A dialogue without a provider yet.
    fn new_dialogue(&self, entry: &Entry, now: Time) -> DialogueContext<'a> {
        let message = self.authorised.message();
        let request = RequestState {
            kind: message.kind.clone(),
            version: message.version.clone(),
            reference: message.reference.clone(),
            test_id: self.claims.test_id.clone(),
            vessel: self.claims.vessel.clone(),
            from_the_web: is_from_the_web(entry),
            timeout: self.request.timeout.as_secs().max(1),
            provider_may_delegate: false,
            results: None,
        };
        let dialogue = Dialogue {
            id: DialogueId::of_request(entry.item.id),
            family: FAMILY.to_owned(),
            requester: side(self.authorised.originator()),
            provider: None,
            notification: None,
            question: None,
            deadline: now + self.request.timeout,
            memo: String::new(),
            ending: None,
        };
        DialogueContext {
            dialogue,
            request,
            directory: self.directory,
            now,
        }
    }

    /// Asks the originator of the ship's latest notification, unless that notification says where the details are.
    fn about_notification(
        &self,
        context: &mut DialogueContext<'_>,
        facts: &mut dyn Facts,
    ) -> Result<Vec<Effect>, Failure> {
        let Some(notification) = notice::latest(&context.request.kind, self.claims, facts)? else {
            return Ok(context.not_found());
        };
        let excerpt = self.prepared.excerpt.load_full();
        let Some(notice) = Notice::of(&notification, excerpt.as_deref(), self.directory) else {
            let prepared = Arc::clone(self.prepared);
            let parse = move |entry: &Entry| prepared.excerpt.store(Some(Arc::new(notice::excerpt_of(entry))));
            return Err(Failure::Unprepared(Preparation::WithBody {
                of: Box::new(notification),
                work: Box::new(parse),
            }));
        };
        context.dialogue.provider = Some(notice.provider.clone());
        context.dialogue.notification = Some(notice.excerpt.message);
        context.request.provider_may_delegate = notice.is_legacy;
        Ok(match &notice.excerpt.pointer {
            Some(pointer) => context.answer_with_pointer(&notice.provider, pointer),
            None => ask_if_reachable(context, &notice.provider, &self.request.body, Some(&notice)),
        })
    }

    /// Answers from the records of port calls, or asks a provider for the details of one.
    fn about_calls(&self, question: &Question, context: &mut DialogueContext<'_>) -> Result<Vec<Effect>, Failure> {
        let findings = self.prepared.findings.load_full();
        match findings.as_deref() {
            None => Err(self.look_up(question, Room::Small)),
            Some(Findings::NeedsMoreRoom) => Err(self.look_up(question, Room::Large)),
            Some(Findings::Nothing) => {
                let cause = match &self.claims.test_id {
                    Some(id) => format!("no port call with TestId {id:?} matches"),
                    None => "no port call matches".to_owned(),
                };
                Ok(context.answer_from_records("NotFound", cause, ""))
            }
            Some(Findings::TooManyExamined) => {
                let cause = "too many calls would have to be examined; ask about a shorter period".to_owned();
                Ok(context.answer_from_records("NotAvailable", cause, ""))
            }
            Some(Findings::Denied { permission }) => {
                let requester = &context.dialogue.requester.name;
                let cause = format!("another state reports the ship's call, and {requester} lacks {permission}");
                Ok(context.answer_from_records("AccessDenied", cause, ""))
            }
            Some(Findings::Calls { results, count }) => {
                let noun = if *count == 1 { "call" } else { "calls" };
                Ok(context.answer_from_records("OK", format!("{count} {noun} from the hub's records"), results))
            }
            Some(Findings::AskProvider {
                results,
                ship_call_id,
                stated_by,
            }) => {
                context.request.results = Some(results.clone());
                context.request.provider_may_delegate = stated_by.is_legacy;
                Ok(self.ask_for_details(&stated_by.from, ship_call_id, context))
            }
        }
    }

    fn ask_for_details(&self, provider: &str, ship_call_id: &str, context: &mut DialogueContext<'_>) -> Vec<Effect> {
        let authority = self.directory.authority(provider);
        let provider = side_named(provider, self.directory);
        context.dialogue.provider = Some(provider.clone());
        if authority.is_some_and(|authority| !authority.call_details) {
            let cause = "takes no requests for the details of calls (call_details is not set)";
            return context.answer_for_provider("NotAvailable", cause, None);
        }
        let mut body = Writer::default();
        body.markup(&self.request.body)
            .open("ShipCallReference")
            .attribute("ShipCallId", ship_call_id);
        ask_if_reachable(context, &provider, &body.finish(), None)
    }

    /// Has the question answered on a snapshot, since reading a thousand calls would hold up other posts.
    fn look_up(&self, question: &Question, room: Room) -> Failure {
        let access = match self.certification {
            Some(certification) => Access::of_certification(self.directory, certification),
            None => Access::of_authority(self.directory, self.authorised.originator()),
        };
        let test_id = self.claims.test_id.clone();
        let question = question.clone();
        let prepared = Arc::clone(self.prepared);
        let work = move |facts: &mut dyn Facts| {
            let answering = Answering {
                access: &access,
                test_id,
                room,
            };
            let findings = answering.answer(&question, facts.records())?;
            prepared.findings.store(Some(Arc::new(findings)));
            Ok(())
        };
        Failure::Unprepared(Preparation::Reading {
            is_large: room == Room::Large,
            work: Box::new(work),
        })
    }
}

fn ask_if_reachable(
    context: &mut DialogueContext<'_>,
    provider: &Side,
    body: &str,
    notice: Option<&Notice<'_>>,
) -> Vec<Effect> {
    if let Some(downtime) = context.directory.downtime_of(&provider.principal, context.now) {
        return context.answer_for_provider("NotAvailable", &format!("is in {downtime}"), notice);
    }
    match context.directory.endpoint(&target(provider, PROVIDER)) {
        Endpoint::Missing(cause) if !is_tester(&provider.principal) => {
            context.answer_for_provider("NotAvailable", &format!("cannot be asked ({cause})"), notice)
        }
        _ => context.ask(provider, body),
    }
}

/// Puts the effect that stores the dialogue before those of its first step.
fn open(context: DialogueContext<'_>, request: &mut Entry, mut effects: Vec<Effect>) -> StoreResult<Vec<Effect>> {
    let mut dialogue = context.dialogue;
    dialogue.memo = context.request.to_stored()?;
    request.item.dialogue = Some(dialogue.id);
    request.viewers.audience = dialogue.provider.as_ref().map(|provider| provider.principal.clone());
    effects.insert(0, Effect::Open(Box::new(dialogue)));
    Ok(effects)
}
