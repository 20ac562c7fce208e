//! What the hub should answer, worked out in the simplest way from all that it has accepted.

use chrono::TimeDelta;

use crate::model::{DialogueId, MessageId, Time};

pub const PORTS: [&str; 3] = ["PORDEHAM01", "PORFIRAU01", "PORSESTO01"];
pub const REQUESTER: &str = "NCAESMAD1";
pub const TIMEOUT: TimeDelta = TimeDelta::seconds(30);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Notification { ship: u32, sent_at: Time },
    Request { ship: u32 },
    Response { dialogue: DialogueId },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    pub from: &'static str,
    pub reference: u32,
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    Accepted,
    /// It repeats the message with this id.
    Repeat(MessageId),
    Refused(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dialogue {
    pub id: DialogueId,
    /// The notification that answers it, and its originator.
    pub found: Option<(MessageId, String)>,
    pub deadline: Time,
    pub status: Option<String>,
}

#[derive(Clone, Default)]
pub struct Model {
    /// Each with its id and the time of its arrival, oldest first.
    accepted: Vec<(MessageId, Time, Message)>,
    pub dialogues: Vec<Dialogue>,
    /// The port that the directory does not permit to notify.
    pub barred: Option<&'static str>,
}

impl Message {
    fn differs_only_in_sent_at(&self, other: &Self) -> bool {
        use Content::Notification;
        matches!((&self.content, &other.content), (Notification { ship, .. }, Notification { ship: its, .. }) if ship == its)
    }

    fn has_key_of(&self, other: &Self) -> bool {
        let is_same_kind = match (&self.content, &other.content) {
            (Content::Response { dialogue }, Content::Response { dialogue: others }) => dialogue == others,
            (own, others) => std::mem::discriminant(own) == std::mem::discriminant(others),
        };
        is_same_kind && self.from == other.from && self.reference == other.reference
    }
}

impl Model {
    pub fn expect(&self, message: &Message, now: Time) -> Expected {
        let first = self.accepted.iter().find(|(_, _, earlier)| earlier.has_key_of(message));
        let is_barred = self.barred == Some(message.from) && matches!(message.content, Content::Notification { .. });
        match (first, &message.content) {
            (Some((id, _, earlier)), _) if earlier == message => Expected::Repeat(*id),
            _ if is_barred => Expected::Refused("no-permission"),
            (Some((id, _, earlier)), _) if earlier.differs_only_in_sent_at(message) => Expected::Repeat(*id),
            (Some(_), _) => Expected::Refused("reference-reused"),
            (None, Content::Response { dialogue }) => self.expect_of_response(message.from, *dialogue, now),
            (None, _) => Expected::Accepted,
        }
    }

    fn expect_of_response(&self, from: &str, id: DialogueId, now: Time) -> Expected {
        let dialogue = self.dialogues.iter().find(|dialogue| dialogue.id == id);
        let Some(Dialogue {
            found: Some((_, provider)),
            deadline,
            status,
            ..
        }) = dialogue
        else {
            return Expected::Refused("unknown-request");
        };
        match status.as_deref() {
            _ if provider != from => Expected::Refused("not-the-provider"),
            Some("OK") => Expected::Refused("already-answered"),
            None if now < *deadline => Expected::Accepted,
            _ => Expected::Refused("too-late"),
        }
    }

    pub fn accept(&mut self, id: MessageId, now: Time, message: &Message) {
        match message.content {
            Content::Notification { .. } => {}
            Content::Request { ship } => {
                let found = self.latest_notification(ship);
                let status = found.is_none().then(|| "NotFound".to_owned());
                self.dialogues.push(Dialogue {
                    id: DialogueId::of_request(id),
                    found,
                    deadline: now + TIMEOUT,
                    status,
                });
            }
            Content::Response { dialogue } => {
                self.dialogues.iter_mut().find(|it| it.id == dialogue).unwrap().status = Some("OK".into());
            }
        }
        self.accepted.push((id, now, message.clone()));
    }

    pub fn end_overdue(&mut self, now: Time) {
        for dialogue in self
            .dialogues
            .iter_mut()
            .filter(|it| it.status.is_none() && it.deadline <= now)
        {
            dialogue.status = Some("NotAvailable".into());
        }
    }

    /// The ids of a ship's notifications that arrived at or after a time, newest first.
    pub fn notifications_since(&self, ship: u32, since: Time) -> Vec<MessageId> {
        self.notifications(ship)
            .filter(|(_, arrived, ..)| *arrived >= since)
            .map(|(id, ..)| id)
            .rev()
            .collect()
    }

    /// Of those with the latest time, the one that came last.
    fn latest_notification(&self, ship: u32) -> Option<(MessageId, String)> {
        let latest = self
            .notifications(ship)
            .max_by_key(|&(_, arrived, sent_at, _)| arrived.min(sent_at));
        latest.map(|(id, _, _, from)| (id, from.to_owned()))
    }

    /// Each with its id, its arrival, its `SentAt` and its originator.
    fn notifications(&self, wanted: u32) -> impl DoubleEndedIterator<Item = (MessageId, Time, Time, &'static str)> {
        self.accepted
            .iter()
            .filter_map(move |(id, arrived, message)| match message.content {
                Content::Notification { ship, sent_at } if ship == wanted => {
                    Some((*id, *arrived, sent_at, message.from))
                }
                _ => None,
            })
    }
}
