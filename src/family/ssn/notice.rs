//! Which notification is the latest for a vessel, and so who provides its details.

use std::borrow::Cow;

use super::certification::originator_of;
use super::claims::{self, Claims, Vessel, content};
use super::read::Message;
use super::{FAMILY, LEGACY, NAMESPACE};
use crate::directory::{Directory, authority_principal};
use crate::family::{Excerpt, key};
use crate::model::{Entry, Facts, LatestUpdate, Outline, Side, StoreResult, Time};
use crate::xml::{self, Carry, Element, Limits, Tree};

const BY_IMO: &str = "imo";
const BY_MMSI: &str = "mmsi";
/// Notifications that name no IMO number, and so cannot contradict a request's.
const BY_MMSI_ALONE: &str = "mmsi-alone";

/// The key under which the store keeps the latest notification of one type for one ship number.
fn subject(kind: &str, claims: &Claims, by: &str, number: &str) -> String {
    key(&[FAMILY, kind, claims.test_id.as_deref().unwrap_or_default(), by, number])
}

/// Makes the notification its ship's latest, unless one with a later time is.
pub fn make_latest(message: &Message, claims: &Claims, sent_at: Time, entry: &mut Entry) {
    let as_of = entry.item.received_at.min(sent_at);
    entry.latest_update = latest_update(message, claims, as_of);
}

fn latest_update(message: &Message, claims: &Claims, as_of: Time) -> Option<LatestUpdate> {
    if !claims.vessel.is_named() {
        return None;
    }
    let Vessel { imo, mmsi } = &claims.vessel;
    let numbers = [
        (BY_IMO, imo.as_ref()),
        (BY_MMSI, mmsi.as_ref()),
        (BY_MMSI_ALONE, mmsi.as_ref().filter(|_| imo.is_none())),
    ];
    let subjects = numbers
        .into_iter()
        .filter_map(|(by, number)| Some(subject(&message.kind, claims, by, number?)));
    Some(LatestUpdate {
        subjects: subjects.collect(),
        as_of,
    })
}

/// The subjects under which to look for a request's notification, with the best match first.
pub fn subjects_asked(kind: &str, request: &Claims) -> Vec<String> {
    let Vessel { imo, mmsi } = &request.vessel;
    let by_mmsi = if imo.is_some() { BY_MMSI_ALONE } else { BY_MMSI };
    let numbers = [(BY_IMO, imo.as_ref()), (by_mmsi, mmsi.as_ref())];
    numbers
        .into_iter()
        .filter_map(|(by, number)| Some(subject(kind, request, by, number?)))
        .collect()
}

pub fn latest(kind: &str, request: &Claims, facts: &mut dyn Facts) -> StoreResult<Option<Outline>> {
    for subject in subjects_asked(kind, request) {
        if let Some(notification) = facts.latest(&subject)? {
            return Ok(Some(notification));
        }
    }
    Ok(None)
}

/// The side of an authority that a stored message names, which may have left the directory since.
pub fn side_named(id: &str, directory: &Directory) -> Side {
    Side {
        principal: authority_principal(id),
        name: directory.spelling(id),
    }
}

/// What a dialogue needs of its notification.
pub struct Notice<'e> {
    pub provider: Side,
    pub is_legacy: bool,
    pub excerpt: Cow<'e, Excerpt>,
}

impl<'e> Notice<'e> {
    /// None if the notification is too large to parse here, and `prepared` is not its excerpt.
    pub fn of(notification: &Outline, prepared: Option<&'e Excerpt>, directory: &Directory) -> Option<Self> {
        let item = &notification.entry.item;
        let excerpt = match notification.body() {
            Some(_) => Cow::Owned(excerpt_of(&notification.entry)),
            None => Cow::Borrowed(prepared.filter(|excerpt| excerpt.message == item.id)?),
        };
        let provider = Side {
            principal: originator_of(&notification.entry),
            name: directory.spelling(item.from.as_deref().unwrap_or_default()),
        };
        Some(Self {
            provider,
            is_legacy: item.layout.as_deref() == Some(LEGACY),
            excerpt,
        })
    }
}

/// Copies from a notification its whole body, and its `UrlDetails` or `ContactDetails`.
pub fn excerpt_of(notification: &Entry) -> Excerpt {
    let mut excerpt = Excerpt {
        message: notification.item.id,
        content: String::new(),
        pointer: None,
    };
    // It was read when it was accepted. Should that fail now, the request still gets its answer.
    let text = xml::decode(&notification.raw.bytes, notification.raw.charset.as_deref()).unwrap_or_default();
    if let Ok(mut tree) = Tree::parse(&text, Limits::NONE)
        && let Ok(message) = claims::locate(&mut tree)
    {
        let copy = |element: Element<'_>| element.copy(Carry::Meaning, NAMESPACE);
        let is_pointer = |element: &Element<'_>| matches!(element.name(), "UrlDetails" | "ContactDetails");
        excerpt.content = content(message).map(copy).collect();
        excerpt.pointer = content(message)
            .flat_map(|part| part.children().chain([part]))
            .find(is_pointer)
            .map(copy);
    }
    excerpt
}
