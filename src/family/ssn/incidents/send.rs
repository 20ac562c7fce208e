//! Writes `SSN2MS_Alert_Not` to an incident's recipients, a few in each transaction.

use super::incident::{Incident, Round};
use super::recipients::{Way, alert_target};
use super::report::Content;
use super::topic::Topic;
use crate::directory::{Authority, Directory};
use crate::family::key;
use crate::family::ssn::{FAMILY, HUB, Header, write_message};
use crate::model::{
    DecidedEntry, Effect, Entry, Facts, MessageId, Outgoing, Raw, Records, StoreError, StoreResult, Time, Versioned,
};

/// How much one transaction may write.
#[derive(Clone, Copy)]
pub enum Share {
    /// A post shares its transaction with many others.
    OfPost,
    OfReminder,
}

impl Share {
    fn messages(self) -> usize {
        match self {
            Self::OfPost => 8,
            Self::OfReminder => 64,
        }
    }

    fn bytes(self) -> usize {
        match self {
            Self::OfPost => 64 * 1024,
            Self::OfReminder => 1 << 20,
        }
    }
}

/// Sends the next part of the oldest round, and stores the incident. A reminder brings whatever is left.
///
/// `unstored` is the report that is being accepted, whose content the store does not have yet.
pub fn send_and_save(
    incident: &mut Incident,
    share: Share,
    unstored: Option<(MessageId, &Content)>,
    directory: &Directory,
    facts: &mut dyn Facts,
) -> StoreResult<Vec<Effect>> {
    let mut effects = Vec::new();
    // If older rounds wait, a reminder is on its way for them, and will bring this one too.
    let is_left_to_reminder = matches!(share, Share::OfPost) && incident.rounds.len() > 1;
    if !is_left_to_reminder && let Some(mut round) = incident.rounds.pop_front() {
        let content = match unstored {
            Some((message, content)) if message == round.report => content.clone(),
            _ => content_of(round.report, facts.records())?,
        };
        let now = facts.now();
        effects = send_part(incident, &mut round, &content, share, directory, now)?;
        if round.unsent.is_empty() {
            let sent = Topic::Round {
                incident: incident.id,
                round: round.number,
            };
            effects.push(sent.remind_at(now)?);
        } else {
            incident.rounds.push_front(round);
        }
        if !incident.rounds.is_empty() {
            effects.push(Topic::Send { incident: incident.id }.remind_at(now)?);
        }
    }
    effects.push(incident.save()?);
    Ok(effects)
}

pub fn content_of(report: MessageId, records: &mut dyn Records) -> StoreResult<Content> {
    let part = records.parts_of_messages(&[report])?.pop();
    let part = part.ok_or_else(|| StoreError::damaged(format!("the content of report {report} is missing")))?;
    Content::from_stored(&part.document)
}

fn send_part(
    incident: &Incident,
    round: &mut Round,
    content: &Content,
    share: Share,
    directory: &Directory,
    now: Time,
) -> StoreResult<Vec<Effect>> {
    let mut room = share.messages().min(share.bytes() / content.bytes().max(1));
    if matches!(share, Share::OfReminder) {
        room = room.max(1);
    }
    let body = content.notification(round.status);
    let topic = Topic::of_deliveries(incident.id, round.number)?;
    let ship = incident.naming_the_ship();
    let mut effects = Vec::new();
    while room > 0
        && let Some(place) = round.unsent.next()
    {
        let Some(recipient) = incident.recipients.get(place).filter(|it| round.goes_to(it)) else {
            continue;
        };
        let Way::Message(to) = incident.way_to(recipient, directory) else {
            continue;
        };
        let message = AlertMessage {
            name: "SSN2MS_Alert_Not",
            about: round.report,
            version: &content.version,
            reference: &content.reference,
            test_id: incident.key.test_id.as_deref(),
            from: &round.from,
            body: &body,
        };
        let (mut entry, mut outgoing) = message.to(to, directory, now);
        entry.viewers.owner = Some(incident.key.reporter(&round.from));
        entry.item.imo = ship.ship.imo.clone();
        entry.item.mmsi = ship.ship.mmsi.clone();
        outgoing.ordering_key = Some(key(&[FAMILY, &incident.id.to_string(), to.principal.key()]));
        outgoing.topic = Some(topic.clone());
        effects.push(Effect::Journal(DecidedEntry::sent(entry)));
        effects.push(Effect::Send(outgoing));
        room -= 1;
    }
    Ok(effects)
}

/// A message that the hub writes about a report, before it is addressed.
pub struct AlertMessage<'a> {
    pub name: &'static str,
    /// The report, whose id and reference the header repeats.
    pub about: MessageId,
    pub version: &'a str,
    pub reference: &'a str,
    pub test_id: Option<&'a str>,
    pub from: &'a str,
    pub body: &'a str,
}

impl AlertMessage<'_> {
    pub fn to(&self, recipient: &Authority, directory: &Directory, now: Time) -> (Entry, Outgoing) {
        let header = Header {
            version: self.version,
            test_id: self.test_id,
            hub_reference: Some(self.about),
            layout: recipient.layout,
            ..Header::new(self.reference, now, HUB, &recipient.id)
        };
        let raw = Raw::of(write_message(self.name, &header, self.from, self.body));
        let mut entry = Entry::written(MessageId::generate(), FAMILY, now, directory.revision(), raw);
        header.describe(self.name, self.from, &mut entry.item);
        entry.viewers.audience = Some(recipient.principal.clone());
        let outgoing = Outgoing::of(FAMILY, entry.item.id, alert_target(recipient), &recipient.id);
        (entry, outgoing)
    }
}
