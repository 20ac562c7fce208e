//! One posted message from its admission to its verdict: the order of the rules, duplicates, and the journal entry.

use std::sync::Arc;

use arc_swap::ArcSwapOption;

use super::authorise::{self, Authorised};
use super::notice::Notice;
use super::read::{Form, Message};
use super::rule::SsnRule;
use super::write::Receipt;
use super::{FAMILY, Heading, LEGACY, ROUTE, Ssn, WEB_DOOR, dialogue, notice};
use crate::directory::{Authority, Caller, Directory, Layout, authority_principal};
use crate::family::{Arrival, Excerpt, Fingerprint, KeyUse, Preparation, Settle, Settled, exact_digest, key};
use crate::model::{
    Answer, CommonRule, DecidedEntry, Effect, Entry, Facts, IdempotencyRecord, Needs, Outline, Refusal, Rule,
    StoreResult, Verdict,
};

/// A message after every rule that needs no stored state.
pub struct Judged {
    directory: Arc<Directory>,
    caller: Arc<Authority>,
    heading: Heading,
    entry: Entry,
    /// Known even for a refused message, which may be a retry of one that was accepted.
    key: Option<String>,
    fingerprint: Fingerprint,
    result: Result<Authorised, Refusal>,
    /// That of the large notification which a request is about, once it has been parsed.
    excerpt: ArcSwapOption<Excerpt>,
}

impl Judged {
    pub fn new(ssn: &Ssn, arrival: Arrival, caller: Arc<Authority>) -> Self {
        let person = if let Ok(Caller::User(user)) = &arrival.caller {
            Some(&user.id)
        } else {
            None
        };
        let (mut heading, mut entry) = (
            Heading::default(),
            arrival.entry(FAMILY, if person.is_some() { WEB_DOOR } else { ROUTE }),
        );
        let directory = &arrival.directory;
        match person {
            Some(person) => {
                entry.checks.pass(
                    CommonRule::Credential,
                    format_args!("{person} of {} is signed in", caller.id),
                );
                entry.viewers.owner = Some(caller.principal.clone());
            }
            None => entry.checks.pass(CommonRule::Credential, &caller.id),
        }
        let result = arrival.with_tree(ssn.limits, &mut entry, |tree, entry| {
            let checks = &mut entry.checks;
            let message = ssn.read(tree, &caller, &mut heading, checks)?;
            let proven = authorise::prove(directory, ssn.settings.dispatch, &caller, &heading, &message, checks)?;
            entry.viewers.owner = Some(proven.originator().principal.clone());
            proven.permit(&heading, message, checks)
        });

        let spelled = |id: &String| directory.spelling(id);
        let item = &mut entry.item;
        item.sender = Some(heading.sender.as_ref().map_or_else(|| caller.id.clone(), spelled));
        item.from = heading.from.as_ref().map(spelled);
        item.to = if result.is_ok() {
            Some(super::HUB.to_owned())
        } else {
            heading.to.clone()
        };
        item.message = heading.name.clone();
        item.reference = heading.reference.clone();
        item.test_id = heading.test_id.clone();
        item.layout = (heading.layout == Some(Layout::Legacy)).then(|| LEGACY.to_owned());
        item.status = heading.status.clone();
        (item.imo, item.mmsi) = (heading.vessel.imo.clone(), heading.vessel.mmsi.clone());

        let key = duplicate_key(&heading);
        let fingerprint = Fingerprint {
            exact: exact_digest(caller.principal.as_str(), &arrival.raw.bytes),
            content: result.as_ref().ok().map(|authorised| authorised.message().content),
        };
        Self {
            directory: arrival.directory,
            caller,
            heading,
            entry,
            key,
            fingerprint,
            result,
            excerpt: ArcSwapOption::empty(),
        }
    }

    fn receipt(&self) -> Receipt<'_> {
        let layout = self.heading.layout.unwrap_or(self.caller.layout);
        Receipt {
            heading: &self.heading,
            to: &self.caller.id,
            layout,
        }
    }

    fn refuse(&self, mut entry: Entry, refusal: &Refusal, facts: &mut dyn Facts) -> StoreResult<Settled> {
        if let Some(id) = self.heading.dialogue {
            dialogue::attach_refused(id, &self.caller, &self.directory, &mut entry, facts)?;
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

    fn apply(
        &self,
        authorised: &Authorised,
        notice: Option<Notice<'_>>,
        entry: &mut Entry,
        facts: &mut dyn Facts,
    ) -> StoreResult<dialogue::Ruling> {
        let (heading, directory) = (&self.heading, &*self.directory);
        match &authorised.message().form {
            Form::Notification { sent_at } => {
                entry.latest_update =
                    notice::latest_update(authorised.message(), heading, entry.item.received_at.min(*sent_at));
                Ok(Ok(Vec::new()))
            }
            Form::Request { timeout, body } => {
                let context = dialogue::Context {
                    notice,
                    directory,
                    now: facts.now(),
                };
                dialogue::open(authorised, heading, *timeout, body, context, entry)
            }
            Form::Response(response) => dialogue::answer(authorised, heading, response, directory, entry, facts),
        }
    }

    /// The message, if it is a request that has passed the rules so far.
    fn request(&self) -> Option<&Message> {
        let message = self.result.as_ref().ok()?.message();
        matches!(message.form, Form::Request { .. }).then_some(message)
    }

    fn parse_later(self: Arc<Self>, notification: Outline) -> Settled {
        let work = move |entry: &Entry| self.excerpt.store(Some(Arc::new(notice::excerpt_of(entry))));
        Settled::Unprepared(Preparation::WithBody {
            of: Box::new(notification),
            work: Box::new(work),
        })
    }
}

impl Settle for Judged {
    fn settle(self: Arc<Self>, facts: &mut dyn Facts) -> StoreResult<Settled> {
        let earlier = match &self.key {
            Some(key) => facts.idempotency_record(key)?,
            None => None,
        };
        let mut entry = self.entry.clone();
        let authorised = match (self.fingerprint.compare(earlier), &self.result) {
            (KeyUse::Repeat(first), _) => {
                let answer = Answer {
                    replay: true,
                    ..self.receipt().accept(first.message, first.at)
                };
                return Ok(Settled::Verdict(Verdict {
                    answer,
                    effects: Vec::new(),
                }));
            }
            (_, Err(refusal)) => return self.refuse(entry, refusal, facts),
            (KeyUse::Reused(first), Ok(authorised)) => return self.refuse(entry, &reused(authorised, &first), facts),
            (KeyUse::First, Ok(authorised)) => authorised,
        };
        entry.checks.pass(CommonRule::ReferenceReused, "first use");

        let notification = match self.request() {
            Some(request) => notice::latest(&request.kind, &self.heading, facts)?,
            None => None,
        };
        let excerpt = self.excerpt.load_full();
        let notice = notification
            .as_ref()
            .and_then(|it| Notice::of(it, excerpt.as_deref(), &self.directory));
        if let (Some(notification), None) = (notification, &notice) {
            return Ok(self.parse_later(notification));
        }
        let consequences = match self.apply(authorised, notice, &mut entry, facts)? {
            Ok(consequences) => consequences,
            Err(refusal) => return self.refuse(entry, &refusal, facts),
        };

        let answer = self.receipt().accept(entry.item.id, entry.item.received_at);
        let mut effects = Vec::new();
        if let Some(key) = self.key.clone() {
            effects.push(Effect::TakeKey(self.fingerprint.record(key, &entry.item)));
        }
        effects.push(Effect::Journal(DecidedEntry::accepted(entry, authorised)));
        effects.extend(consequences);
        Ok(Settled::Verdict(Verdict { answer, effects }))
    }

    fn needs(&self) -> Needs {
        Needs {
            duplicate_keys: self.key.iter().cloned().collect(),
            subjects: self
                .request()
                .map(|request| notice::subjects_asked(&request.kind, &self.heading))
                .unwrap_or_default(),
            dialogues: self.heading.dialogue.into_iter().collect(),
            bytes: self.entry.raw.bytes.len(),
            ..Needs::default()
        }
    }

    fn early_refusal(&self) -> Option<Rule> {
        let refusal = match &self.result {
            Ok(authorised) if matches!(authorised.message().form, Form::Request { .. }) => {
                dialogue::check_requester_url(authorised.originator(), &self.entry).err()
            }
            Ok(_) => None,
            Err(refusal) => Some(refusal.clone()),
        };
        refusal.map(|refusal| refusal.rule)
    }

    fn turn_away(&self, refusal: &Refusal) -> Answer {
        self.receipt()
            .refuse(self.entry.item.id, self.entry.item.received_at, refusal)
    }
}

fn duplicate_key(heading: &Heading) -> Option<String> {
    let originator = authority_principal(heading.from.as_deref()?);
    let (name, test_id) = (heading.name.as_deref()?, heading.test_id.as_deref().unwrap_or_default());
    let dialogue = heading.dialogue.map(|id| id.to_string()).unwrap_or_default();
    Some(key(&[
        FAMILY,
        originator.key(),
        name,
        test_id,
        &dialogue,
        heading.valid_reference()?,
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
