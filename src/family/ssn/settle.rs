//! One posted message from its admission to its verdict: the order of the rules, duplicates, and the journal entry.

use std::sync::Arc;
use std::time::Duration;

use super::authorise::{self, Authorised};
use super::calls::update;
use super::failure::Failure;
use super::incidents::route::{self, Reach, watch_keys};
use super::incidents::update::Distribution;
use super::prepared::Prepared;
use super::read::Form;
use super::request::OpenRequest;
use super::rule::SsnRule;
use super::write::{Receipt, status_message_of};
use super::{Claims, FAMILY, LEGACY, Ssn, certification, message_in, notice, request, response, soap};
use crate::directory::{Authority, Caller, Certification, Directory, Layout, authority_principal};
use crate::family::{Arrival, Fingerprint, KeyUse, Settle, Settled, exact_digest, first_with_key, key};
use crate::model::{
    Answer, CommonRule, DecidedEntry, Effect, Entry, Facts, IdempotencyRecord, Item, Needs, Refusal, Rule, StoreResult,
    Verdict,
};

/// A message after every rule that needs no stored state.
pub struct PendingMessage {
    directory: Arc<Directory>,
    caller: Arc<Authority>,
    /// Set if it was posted with the token of a certification.
    certification: Option<Arc<Certification>>,
    claims: Claims,
    answer_form: soap::AnswerForm,
    entry: Entry,
    /// The duplicate key. It is known even for a refused message, which may be a retry of one that was accepted.
    key: Option<String>,
    fingerprint: Fingerprint,
    result: Result<Authorised, Refusal>,
    /// For an incident's report: whom it names, worked out before the transaction.
    distribution: Option<Distribution>,
    late_after: Duration,
    prepared: Arc<Prepared>,
}

impl PendingMessage {
    pub fn new(ssn: &Ssn, route: &str, mut arrival: Arrival, mut caller: Arc<Authority>) -> Self {
        let left_out = soap::unpack(&mut arrival, ssn.limits, ssn.most_bytes);
        let mut answer_form = soap::AnswerForm::expected(route, &arrival);
        let mut entry = start_entry(&arrival, route, &caller);
        let certification = arrival.caller.as_ref().ok().and_then(Caller::certification).cloned();
        let mut claims = Claims::default();
        let directory = &arrival.directory;
        let result = arrival.with_tree(ssn.limits, &mut entry, |tree, entry| {
            if let Ok(root) = tree.root()
                && let Err(refusal) = answer_form.read_envelope(root)
            {
                // The journal still shows what the message says about itself.
                claims = message_in(root).map(Claims::of).unwrap_or_default();
                return Err(refusal);
            }
            let message = ssn.read(tree, &caller, &mut claims, entry)?;
            if let Some(certification) = &certification {
                caller = Arc::clone(certification::sender_of(certification, &claims));
                certification::check_test_id(certification, &claims)?;
            }
            let checks = &mut entry.checks;
            let proven = authorise::prove(directory, ssn.settings.dispatch, &caller, &claims, &message, checks)?;
            // From here on the originator sees the message, even if it is refused.
            entry.viewers.owner = Some(proven.originator().principal.clone());
            proven.permit(&claims, message, checks)
        });

        copy_names(&mut entry.item, &claims, &caller, directory);
        if let Some(certification) = &certification {
            certification::file_under_run(certification, route, &mut entry);
        }
        let mut distribution = None;
        let mut locked_first = Vec::new();
        if let Ok(authorised) = &result {
            entry.item.to = Some(super::HUB.to_owned());
            entry.item.warnings.extend(left_out);
            entry.item.warnings.extend(claims.vessel.warning());
            if let Form::Report(report) = &authorised.message().form {
                locked_first = watch_keys(&claims.vessel, claims.test_id.as_deref());
                let deadline = ssn.settings.alert_deadline;
                distribution = Some(Distribution::new(
                    report,
                    authorised.originator(),
                    &claims,
                    deadline,
                    directory,
                    certification.as_deref(),
                ));
            }
            if let Form::PortPlus(statement) = &authorised.message().form {
                let call = update::key_of(statement, authorised.originator(), &claims, directory);
                locked_first = watch_keys(&claims.vessel, claims.test_id.as_deref());
                locked_first.push(call.record_key());
                let warnings = update::warnings_of_ports(statement, authorised.originator(), ssn.locations.as_deref());
                entry.item.warnings.extend(warnings);
            }
        }

        let key = duplicate_key(&claims, certification.as_deref());
        // A token that posts the bytes of a live message must not pass for that message's retry.
        let poster = certification.as_ref().map_or(&caller, |it| &it.tester);
        let fingerprint = Fingerprint {
            exact: exact_digest(poster.principal.as_str(), &arrival.raw.bytes),
            content: result.as_ref().ok().map(|authorised| authorised.message().content),
        };
        Self {
            directory: arrival.directory,
            caller,
            certification,
            claims,
            answer_form,
            entry,
            key,
            fingerprint,
            result,
            distribution,
            late_after: ssn.settings.late_after,
            prepared: Arc::new(Prepared::locking_first(locked_first)),
        }
    }

    fn receipt(&self) -> Receipt<'_> {
        let layout = self.claims.layout.unwrap_or(self.caller.layout);
        Receipt {
            claims: &self.claims,
            to: &self.caller.id,
            layout,
            form: &self.answer_form,
        }
    }

    fn refuse(&self, mut entry: Entry, refusal: &Refusal, facts: &mut dyn Facts) -> StoreResult<Settled> {
        if let Some(id) = self.claims.dialogue
            && self.certification.is_none()
        {
            response::attach_refused(id, &self.caller, &self.directory, &mut entry, facts)?;
        }
        // The requester may still want an answer that came too late.
        let entry = if refusal.rule.is(SsnRule::TooLate) {
            DecidedEntry::refused_with_whole_body(entry, refusal)
        } else {
            DecidedEntry::refused(entry, refusal)
        };
        Ok(Settled::Verdict(Verdict {
            answer: self.turn_away(refusal),
            effects: vec![Effect::Journal(entry)],
        }))
    }

    /// Like [`Self::apply`], and then applies the rule `outside-certification` to what follows.
    fn apply_confined(
        &self,
        authorised: &Authorised,
        entry: &mut Entry,
        facts: &mut dyn Facts,
    ) -> Result<Vec<Effect>, Failure> {
        let Some(certification) = &self.certification else {
            return self.apply(authorised, entry, facts);
        };
        // The entry of a refusal must not keep the dialogue or the audience that the message would have had.
        let mut applied = entry.clone();
        let effects = self.apply(authorised, &mut applied, facts)?;
        certification::check_effects(certification, &effects, facts)?;
        *entry = applied;
        entry
            .checks
            .pass(SsnRule::OutsideCertification, "it stays within the run");
        Ok(effects)
    }

    /// Applies the rules of the message's form, and gives what follows from it besides its journal entry.
    fn apply(&self, authorised: &Authorised, entry: &mut Entry, facts: &mut dyn Facts) -> Result<Vec<Effect>, Failure> {
        let claims = &self.claims;
        let directory = &*self.directory;
        match &authorised.message().form {
            Form::Notification { sent_at } => {
                notice::make_latest(authorised.message(), claims, *sent_at, entry);
                Ok(Vec::new())
            }
            Form::Report(report) => {
                notice::make_latest(authorised.message(), claims, report.sent_at, entry);
                match &self.distribution {
                    Some(distribution) => distribution.apply(report, claims, directory, &self.prepared, entry, facts),
                    None => Ok(Vec::new()),
                }
            }
            Form::PortPlus(statement) => {
                let originator = authorised.originator();
                let key = update::key_of(statement, originator, claims, directory);
                let updated = update::apply(key, statement, originator, self.late_after, entry, facts.records())?;
                let reach = match self.certification {
                    Some(_) => Reach::Everybody,
                    None => Reach::Permitted,
                };
                route::with_incidents(updated, reach, directory, &self.prepared, facts)
            }
            Form::Withdrawal(withdrawal) => {
                withdrawal.apply(authorised.originator(), directory, &self.prepared, entry, facts)
            }
            Form::Request(request) => {
                let request = OpenRequest {
                    authorised,
                    request,
                    claims,
                    directory,
                    prepared: &self.prepared,
                    certification: self.certification.as_deref(),
                };
                request.open_dialogue(entry, facts)
            }
            Form::Response(response) => response::close_dialogue(authorised, claims, response, directory, entry, facts),
        }
    }

    /// The first answer again, with its warnings.
    fn repeat(&self, first: IdempotencyRecord) -> Settled {
        // Release 0.1 stored no answer, and its only warning was that of the check digit.
        let of_check_digit = || status_message_of(self.claims.vessel.warning().as_slice());
        let status_message = first.answer.or_else(of_check_digit);
        let answer = Answer {
            replay: true,
            ..self
                .receipt()
                .accept(first.message, first.at, status_message.as_deref())
        };
        Settled::Verdict(Verdict {
            answer,
            effects: Vec::new(),
        })
    }
}

impl Settle for PendingMessage {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        let earlier = first_with_key(self.key.as_deref(), facts)?;
        let mut entry = self.entry.clone();
        let authorised = match (self.fingerprint.compare(earlier), &self.result) {
            (KeyUse::Repeat(first), _) => return Ok(self.repeat(first)),
            (_, Err(refusal)) => return self.refuse(entry, refusal, facts),
            (KeyUse::Reused(first), Ok(authorised)) => return self.refuse(entry, &reused(authorised, &first), facts),
            (KeyUse::First, Ok(authorised)) => authorised,
        };
        entry.checks.pass(CommonRule::ReferenceReused, "first use");

        let consequences = match self.apply_confined(authorised, &mut entry, facts) {
            Ok(consequences) => consequences,
            Err(Failure::Refused(refusal)) => return self.refuse(entry, &refusal, facts),
            Err(Failure::Unprepared(preparation)) => return Ok(Settled::Unprepared(preparation)),
            Err(Failure::Store(error)) => return Err(error),
        };

        let status_message = status_message_of(&entry.item.warnings);
        let answer = self
            .receipt()
            .accept(entry.item.id, entry.item.received_at, status_message.as_deref());
        let mut effects = Vec::new();
        if let Some(key) = self.key.clone() {
            effects.push(Effect::TakeKey(IdempotencyRecord {
                answer: status_message,
                ..self.fingerprint.record(key, &entry.item)
            }));
        }
        effects.push(Effect::Journal(DecidedEntry::accepted(entry, authorised)));
        effects.extend(consequences);
        Ok(Settled::Verdict(Verdict { answer, effects }))
    }

    fn needs(&self) -> Needs {
        let mut needs = Needs {
            duplicate_keys: self.key.iter().cloned().collect(),
            dialogues: self.claims.dialogue.into_iter().collect(),
            records: self.prepared.locked_first(),
            bytes: self.entry.raw.bytes.len() + self.prepared.bytes(),
            ..Needs::default()
        };
        let Ok(authorised) = &self.result else { return needs };
        let message = authorised.message();
        match &message.form {
            Form::Report(_) => needs
                .locks
                .extend(self.distribution.as_ref().and_then(Distribution::lock)),
            Form::Withdrawal(withdrawal) => needs.locks.extend(withdrawal.lock()),
            Form::Request(request) if request.question.is_none() => {
                needs.subjects = notice::subjects_asked(&message.kind, &self.claims);
            }
            Form::Notification { .. } | Form::PortPlus(_) | Form::Request(_) | Form::Response(_) => {}
        }
        needs
    }

    fn early_refusal(&self) -> Option<Rule> {
        let authorised = match &self.result {
            Ok(authorised) => authorised,
            Err(refusal) => return Some(refusal.rule),
        };
        let checked = match &authorised.message().form {
            Form::Request(_) => request::check_requester_url(authorised.originator(), &self.entry),
            Form::PortPlus(statement) => update::check_times(statement),
            Form::Report(_) => return Some(self.distribution.as_ref()?.refusal()?.rule),
            Form::Notification { .. } | Form::Withdrawal(_) | Form::Response(_) => Ok(()),
        };
        checked.err().map(|refusal| refusal.rule)
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        self.receipt()
            .refuse(self.entry.item.id, self.entry.item.received_at, refusal)
    }
}

/// Starts the journal entry, and records how the caller was identified.
fn start_entry(arrival: &Arrival, route: &str, caller: &Authority) -> Entry {
    let mut entry = arrival.entry(FAMILY, route);
    if let Ok(Caller::Certification(certification)) = &arrival.caller {
        let issuer = certification.issuer.id();
        let evidence = format_args!("{issuer}, with the token for certifying {}", caller.id);
        entry.checks.pass(CommonRule::Credential, evidence);
        return entry;
    }
    let Ok(Caller::User(person)) = &arrival.caller else {
        entry.checks.pass(CommonRule::Credential, &caller.id);
        return entry;
    };
    entry.checks.pass(
        CommonRule::Credential,
        format_args!("{} of {} is signed in", person.id, caller.id),
    );
    entry.viewers.owner = Some(caller.principal.clone());
    entry
}

/// Fills the journal item with what the message says about itself, whether or not it is accepted.
fn copy_names(item: &mut Item, claims: &Claims, caller: &Authority, directory: &Directory) {
    let spelled = |id: &String| directory.spelling(id);
    item.sender = Some(claims.sender.as_ref().map_or_else(|| caller.id.clone(), spelled));
    item.from = claims.from.as_ref().map(spelled);
    item.to = claims.to.clone();
    item.message = claims.name.clone();
    item.reference = claims.reference.clone();
    item.test_id = claims.test_id.clone();
    if claims.layout == Some(Layout::Legacy) {
        item.layout = Some(LEGACY.to_owned());
    }
    item.status = claims.status.clone();
    item.imo = claims.vessel.imo.clone();
    item.mmsi = claims.vessel.mmsi.clone();
    item.ship_name = claims.ship_name.clone();
    item.call_sign = claims.call_sign.clone();
    item.port = claims.port.clone();
}

fn duplicate_key(claims: &Claims, certification: Option<&Certification>) -> Option<String> {
    let from = claims.from.as_deref()?;
    let originator = match certification {
        Some(certification) if certification::is_testers_name(from) => certification.tester.principal.clone(),
        _ => authority_principal(from),
    };
    let name = claims.name.as_deref()?;
    let test_id = claims.test_id.as_deref().unwrap_or_default();
    let dialogue = claims.dialogue.map(|id| id.to_string()).unwrap_or_default();
    Some(key(&[
        FAMILY,
        originator.key(),
        name,
        test_id,
        &dialogue,
        claims.valid_reference()?,
    ]))
}

fn reused(authorised: &Authorised, first: &IdempotencyRecord) -> Refusal {
    let detail = format!(
        "{} used MSRefId {:?} at {} for other content (message {}); give a new message a new MSRefId",
        authorised.originator().id,
        authorised.message().reference,
        first.at.format("%FT%TZ"),
        first.message
    );
    Refusal::new(CommonRule::ReferenceReused, detail)
}
