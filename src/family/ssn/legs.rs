//! Legs 2 and 4, which the hub writes. Every accepted request ends in [`DialogueContext::close`], once.

use serde::{Deserialize, Serialize};

use super::heading::Vessel;
use super::notice::Notice;
use super::write::{Header, write_message};
use super::{FAMILY, HUB, VERSION, WEB_DOOR};
use crate::directory::{Directory, Layout, PROVIDER, REQUESTER};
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
}

impl Versioned for RequestState {}

impl RequestState {
    /// As much as the request's journal entry tells, for a dialogue whose own memo cannot be read.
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
            from_the_web: request.route.as_deref() == Some(WEB_DOOR),
            provider_may_delegate: false,
        })
    }
}

/// A dialogue at one moment.
pub struct DialogueContext<'a> {
    pub dialogue: Dialogue,
    pub memo: RequestState,
    pub directory: &'a Directory,
    pub now: Time,
}

/// Leg 4, before it is addressed.
pub struct Closing<'a> {
    /// None if it is the hub's own word.
    pub from: Option<&'a Side>,
    pub version: &'a str,
    pub status_message: Option<&'a str>,
    pub body: &'a str,
    pub ending: Ending,
}

pub fn target(side: &Side, route: &str) -> Target {
    Target {
        recipient: side.principal.clone(),
        route: route.to_owned(),
    }
}

pub fn test_id_phrase(test_id: Option<&str>) -> String {
    test_id.map_or("no TestId".to_owned(), |id| format!("TestId {id:?}"))
}

fn details(xml: &str) -> String {
    Writer::default().open("Details").markup(xml).finish()
}

impl<'a> DialogueContext<'a> {
    pub fn resume(dialogue: Dialogue, directory: &'a Directory, now: Time) -> StoreResult<Self> {
        let unreadable = |error| StoreError::damaged(format!("its memo is unreadable: {error}"));
        let memo = RequestState::from_stored(&dialogue.memo).map_err(unreadable)?;
        Ok(Self {
            dialogue,
            memo,
            directory,
            now,
        })
    }

    /// Like [`Self::resume`], but it makes up for a memo that cannot be read, so that there can still be an answer.
    pub fn recover(dialogue: Dialogue, directory: &'a Directory, facts: &mut dyn Facts) -> StoreResult<Self> {
        let memo = match RequestState::from_stored(&dialogue.memo) {
            Ok(memo) => memo,
            Err(error) => {
                let request = facts.outline(dialogue.id.request())?;
                request
                    .and_then(|request| RequestState::of_request(request.entry, dialogue.deadline))
                    .ok_or(error)?
            }
        };
        Ok(Self {
            dialogue,
            memo,
            directory,
            now: facts.now(),
        })
    }

    /// Makes a response part of the dialogue, which lets the requester see it.
    pub fn include(&self, response: &mut Entry) {
        let item = &mut response.item;
        item.dialogue = Some(self.dialogue.id);
        item.imo = self.memo.vessel.imo.clone().or(item.imo.take());
        item.mmsi = self.memo.vessel.mmsi.clone().or(item.mmsi.take());
        response.viewers.audience = Some(self.dialogue.requester.principal.clone());
    }

    /// Leg 2.
    pub fn ask(&mut self, provider: &Side, body: &str) -> Vec<Effect> {
        let requester = &self.dialogue.requester;
        let header = Header {
            timeout: Some(self.memo.timeout),
            ..self.header(provider)
        };
        let (entry, mut outgoing) = self.leg(
            "Req",
            &header,
            &requester.name,
            body,
            Some(requester),
            target(provider, PROVIDER),
        );
        outgoing.asks = Some((self.dialogue.id, self.dialogue.deadline));
        self.dialogue.question = Some(outgoing.id);
        vec![entry, Effect::Send(outgoing)]
    }

    pub fn not_found(&self) -> Vec<Effect> {
        let RequestState {
            kind, vessel, test_id, ..
        } = &self.memo;
        let cause = format!(
            "no {kind} notification is known for {vessel} with {}",
            test_id_phrase(test_id.as_deref())
        );
        self.close_as_hub(None, "NotFound", cause, "")
    }

    /// The notification itself says where the details are.
    pub fn point(&self, provider: &Side, pointer: &str) -> Vec<Effect> {
        let cause = format!("the notification of {} says where to get the details", provider.name);
        self.close_as_hub(Some(provider), "OK", cause, &details(pointer))
    }

    /// A rescuer who gets no answer still learns whom to call, and what the hub knows.
    pub fn stand_in(&self, status: &str, what: &str, notice: Option<&Notice<'_>>) -> Vec<Effect> {
        let provider = self.dialogue.provider.as_ref().map_or("", |provider| &provider.name);
        let cause = match self
            .directory
            .authority(provider)
            .and_then(|authority| authority.contact.as_deref())
        {
            // The contact comes early, since the message is cut to 255 characters.
            Some(contact) => format!("{provider} (contact: {contact}) {what}"),
            None => format!("{provider} (no contact known) {what}"),
        };
        self.close_as_hub(
            None,
            status,
            cause,
            &notice
                .map(|notice| details(&notice.excerpt.content))
                .unwrap_or_default(),
        )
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
            version: &self.memo.version,
            status_message: Some(&cause),
            body,
            ending,
        })
    }

    /// Leg 4.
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
        let (name, owner) = (
            from.map_or(HUB, |from| &from.name),
            from.or(self.dialogue.provider.as_ref()),
        );
        let (entry, outgoing) = self.leg("Res", &header, name, body, owner, target(requester, REQUESTER));
        let send = (!self.memo.from_the_web).then_some(Effect::Send(outgoing));
        [
            Effect::Close {
                dialogue: self.dialogue.id,
                ending,
            },
            entry,
        ]
        .into_iter()
        .chain(send)
        .collect()
    }

    fn header<'h>(&'h self, to: &'h Side) -> Header<'h> {
        Header {
            version: &self.memo.version,
            test_id: self.memo.test_id.as_deref(),
            hub_reference: Some(self.dialogue.id.request()),
            layout: self
                .directory
                .authority(&to.name)
                .map_or(Layout::Sender, |authority| authority.layout),
            ..Header::new(&self.memo.reference, self.now, HUB, &to.name)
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
    ) -> (Effect, Outgoing) {
        let (id, name) = (MessageId::generate(), format!("SSN2MS_{}_{form}", self.memo.kind));
        let raw = Raw::of(write_message(&name, header, from, body));
        let mut entry = Entry::written(id, FAMILY, self.now, self.directory.revision(), raw);
        let item = &mut entry.item;
        item.message = Some(name);
        (item.sender, item.from, item.to) = (Some(HUB.to_owned()), Some(from.to_owned()), Some(header.to.to_owned()));
        item.reference = Some(self.memo.reference.clone());
        item.status = header.status.map(str::to_owned);
        item.dialogue = Some(self.dialogue.id);
        item.test_id = self.memo.test_id.clone();
        (item.imo, item.mmsi) = (self.memo.vessel.imo.clone(), self.memo.vessel.mmsi.clone());
        entry.viewers.owner = owner.map(|owner| owner.principal.clone());
        entry.viewers.audience = Some(target.recipient.clone());
        (
            Effect::Journal(DecidedEntry::sent(entry)),
            Outgoing::of(FAMILY, id, target, header.to),
        )
    }
}
