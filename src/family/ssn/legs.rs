//! Legs 2 and 4, which the hub writes. Every accepted request ends in [`DialogueContext::close`], once.

use serde::{Deserialize, Serialize};

use super::claims::{Vessel, test_id_phrase};
use super::notice::Notice;
use super::write::{Header, write_message};
use super::{FAMILY, HUB, VERSION, WEB_ROUTE};
use crate::directory::{Authority, Directory, Layout, PROVIDER, REQUESTER, is_tester};
use crate::model::{
    DecidedEntry, Dialogue, Effect, Ending, Entry, Facts, MessageId, Outgoing, Raw, Side, StoreError, StoreResult,
    Target, Time, Versioned,
};
use crate::xml::Writer;

/// What the legs repeat of the request. Stored as JSON with the dialogue.
#[derive(Serialize, Deserialize)]
pub struct RequestState {
    pub kind: String,
    pub version: String,
    pub reference: String,
    pub test_id: Option<String>,
    pub vessel: Vessel,
    pub timeout: u64,
    /// A person asked, so leg 4 is journalled and shown, and not posted.
    pub from_the_web: bool,
    /// A legacy notification names its dispatcher, so the true provider may be any authority below that one.
    pub provider_may_delegate: bool,
    /// For the details of a port call: the element `QueryResults`, with which leg 4 begins however the dialogue ends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub results: Option<String>,
}

impl Versioned for RequestState {}

impl RequestState {
    /// Rebuilds the state as far as possible from the request's journal entry, for when the stored state is unreadable.
    fn of_request(request: Entry, deadline: Time) -> Option<Self> {
        let item = request.item;
        Some(Self {
            kind: item.message?.strip_prefix("MS2SSN_")?.strip_suffix("_Req")?.to_owned(),
            version: VERSION.to_owned(),
            reference: item.reference?,
            test_id: item.test_id,
            vessel: Vessel {
                imo: item.imo,
                mmsi: item.mmsi,
            },
            timeout: (deadline - item.received_at).num_seconds().unsigned_abs(),
            from_the_web: request.route.as_deref() == Some(WEB_ROUTE),
            provider_may_delegate: false,
            results: None,
        })
    }
}

/// A dialogue with all that the hub needs to write its next leg.
pub struct DialogueContext<'a> {
    pub dialogue: Dialogue,
    pub request: RequestState,
    pub directory: &'a Directory,
    pub now: Time,
}

/// Leg 4, before it is addressed.
pub struct Closing<'a> {
    /// None if the hub answers in its own name.
    pub from: Option<&'a Side>,
    pub version: &'a str,
    pub status_message: Option<&'a str>,
    pub body: &'a str,
    pub ending: Ending,
}

/// A message of the hub's, as the journal keeps it and as the outbox would send it.
struct Leg {
    journal: Effect,
    outgoing: Outgoing,
}

pub fn side(authority: &Authority) -> Side {
    Side {
        principal: authority.principal.clone(),
        name: authority.id.clone(),
    }
}

pub fn target(side: &Side, route: &str) -> Target {
    Target {
        recipient: side.principal.clone(),
        route: route.to_owned(),
    }
}

fn details(xml: &str) -> String {
    Writer::default().open("Details").markup(xml).finish()
}

impl<'a> DialogueContext<'a> {
    pub fn resume(dialogue: Dialogue, directory: &'a Directory, now: Time) -> StoreResult<Self> {
        let unreadable = |error| StoreError::damaged(format!("its memo is unreadable: {error}"));
        let request = RequestState::from_stored(&dialogue.memo).map_err(unreadable)?;
        Ok(Self {
            dialogue,
            request,
            directory,
            now,
        })
    }

    /// Like [`Self::resume`], but it makes up for a stored state that cannot be read, so that there can still be an
    /// answer.
    pub fn recover(dialogue: Dialogue, directory: &'a Directory, facts: &mut dyn Facts) -> StoreResult<Self> {
        let request = match RequestState::from_stored(&dialogue.memo) {
            Ok(request) => request,
            Err(error) => {
                let outline = facts.outline(dialogue.id.request())?;
                let rebuilt = outline.and_then(|outline| RequestState::of_request(outline.entry, dialogue.deadline));
                rebuilt.ok_or(error)?
            }
        };
        Ok(Self {
            dialogue,
            request,
            directory,
            now: facts.now(),
        })
    }

    /// Makes a response part of the dialogue, which lets the requester see it.
    pub fn include(&self, response: &mut Entry) {
        let item = &mut response.item;
        item.dialogue = Some(self.dialogue.id);
        item.imo = self.request.vessel.imo.clone().or(item.imo.take());
        item.mmsi = self.request.vessel.mmsi.clone().or(item.mmsi.take());
        response.viewers.audience = Some(self.dialogue.requester.principal.clone());
    }

    /// Writes leg 2, the hub's request to the provider.
    pub fn ask(&mut self, provider: &Side, body: &str) -> Vec<Effect> {
        let requester = &self.dialogue.requester;
        let header = Header {
            timeout: Some(self.request.timeout),
            ..self.header(provider)
        };
        let Leg { journal, mut outgoing } = self.leg(
            "Req",
            &header,
            &requester.name,
            body,
            Some(requester),
            target(provider, PROVIDER),
        );
        outgoing.asks = Some((self.dialogue.id, self.dialogue.deadline));
        self.dialogue.question = Some(outgoing.id);
        if is_tester(&provider.principal) {
            // A certification's tester reads its questions in the journal.
            return vec![journal];
        }
        vec![journal, Effect::Send(outgoing)]
    }

    pub fn not_found(&self) -> Vec<Effect> {
        let RequestState {
            kind, vessel, test_id, ..
        } = &self.request;
        let cause = format!(
            "no {kind} notification is known for {vessel} with {}",
            test_id_phrase(test_id.as_deref())
        );
        self.close_as_hub(None, "NotFound", cause, "")
    }

    /// Answers without asking the provider, because its notification says where the details are.
    pub fn answer_with_pointer(&self, provider: &Side, pointer: &str) -> Vec<Effect> {
        let cause = format!("the notification of {} says where to get the details", provider.name);
        self.close_as_hub(Some(provider), "OK", cause, &details(pointer))
    }

    /// Answers in the provider's place with its contact and its notification, so that a rescuer still learns whom to
    /// call and what the hub knows.
    pub fn answer_for_provider(&self, status: &str, what_happened: &str, notice: Option<&Notice<'_>>) -> Vec<Effect> {
        let provider = self.dialogue.provider.as_ref().map_or("", |provider| &provider.name);
        let contact = self
            .directory
            .authority(provider)
            .and_then(|authority| authority.contact.as_deref());
        let cause = match contact {
            // The contact comes early, since the message is cut to 255 characters.
            Some(contact) => format!("{provider} (contact: {contact}) {what_happened}"),
            None => format!("{provider} (no contact known) {what_happened}"),
        };
        let body = match notice {
            Some(notice) => details(&notice.excerpt.content),
            None => String::new(),
        };
        self.close_as_hub(None, status, cause, &body)
    }

    pub fn answer_from_records(&self, status: &str, cause: String, results: &str) -> Vec<Effect> {
        self.close_as_hub(None, status, cause, results)
    }

    pub fn server_error(&self) -> Vec<Effect> {
        let cause = "the hub cannot read what it stored about this request; please ask again";
        self.close_as_hub(None, "ServerError", cause.to_owned(), "")
    }

    fn close_as_hub(&self, from: Option<&Side>, status: &str, cause: String, body: &str) -> Vec<Effect> {
        let ending = Ending {
            status: status.to_owned(),
            by_provider: false,
            cause: cause.clone(),
        };
        self.close(Closing {
            from,
            version: &self.request.version,
            status_message: Some(&cause),
            body,
            ending,
        })
    }

    /// Ends the dialogue and writes leg 4, the hub's response to the requester.
    pub fn close(&self, closing: Closing<'_>) -> Vec<Effect> {
        let Closing {
            from,
            version,
            status_message,
            body,
            ending,
        } = closing;
        let requester = &self.dialogue.requester;
        let header = Header {
            version,
            status: Some(&ending.status),
            status_message,
            ..self.header(requester)
        };
        let name = from.map_or(HUB, |from| &from.name);
        let owner = from.or(self.dialogue.provider.as_ref());
        let results = self.request.results.as_deref().unwrap_or_default();
        let body = Writer::default().markup(results).markup(body).finish();
        let leg = self.leg("Res", &header, name, &body, owner, target(requester, REQUESTER));
        let close = Effect::Close {
            dialogue: self.dialogue.id,
            ending,
        };
        let mut effects = vec![close, leg.journal];
        // A person and a certification's tester read the answer in the journal.
        if !self.request.from_the_web && !is_tester(&requester.principal) {
            effects.push(Effect::Send(leg.outgoing));
        }
        effects
    }

    fn header<'h>(&'h self, to: &'h Side) -> Header<'h> {
        Header {
            version: &self.request.version,
            test_id: self.request.test_id.as_deref(),
            hub_reference: Some(self.dialogue.id.request()),
            layout: self
                .directory
                .authority(&to.name)
                .map_or(Layout::Sender, |authority| authority.layout),
            ..Header::new(&self.request.reference, self.now, HUB, &to.name)
        }
    }

    fn leg(
        &self,
        form: &str,
        header: &Header<'_>,
        from: &str,
        body: &str,
        owner: Option<&Side>,
        target: Target,
    ) -> Leg {
        let id = MessageId::generate();
        let name = format!("SSN2MS_{}_{form}", self.request.kind);
        let raw = Raw::of(write_message(&name, header, from, body));
        let mut entry = Entry::written(id, FAMILY, self.now, self.directory.revision(), raw);
        let item = &mut entry.item;
        header.describe(&name, from, item);
        item.dialogue = Some(self.dialogue.id);
        item.imo = self.request.vessel.imo.clone();
        item.mmsi = self.request.vessel.mmsi.clone();
        entry.viewers.owner = owner.map(|owner| owner.principal.clone());
        entry.viewers.audience = Some(target.recipient.clone());
        Leg {
            journal: Effect::Journal(DecidedEntry::sent(entry)),
            outgoing: Outgoing::of(FAMILY, id, target, header.to),
        }
    }
}
