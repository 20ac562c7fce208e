//! A message in the journal.

use core::net::IpAddr;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{Checks, DialogueId, Direction, MessageId, Outcome, Principal, StoredBody, Tally, Time, View, cut};

/// What the journal's API lists about a message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Item {
    #[schema(value_type = uuid::Uuid)]
    pub id: MessageId,
    pub family: String,
    pub direction: Direction,
    #[schema(required)]
    pub message: Option<String>,
    #[schema(required)]
    pub sender: Option<String>,
    #[schema(required)]
    pub from: Option<String>,
    #[schema(required)]
    pub to: Option<String>,
    #[schema(required)]
    pub reference: Option<String>,
    pub outcome: Outcome,
    #[schema(required)]
    pub rule: Option<String>,
    #[schema(required)]
    pub status: Option<String>,
    #[schema(value_type = Option<uuid::Uuid>, required)]
    pub dialogue: Option<DialogueId>,
    #[schema(required)]
    pub test_id: Option<String>,
    #[schema(required)]
    pub imo: Option<String>,
    #[schema(required)]
    pub mmsi: Option<String>,
    #[serde(default)]
    #[schema(required)]
    pub ship_name: Option<String>,
    #[serde(default)]
    #[schema(required)]
    pub call_sign: Option<String>,
    /// The location code of the port that it is about.
    #[serde(default)]
    #[schema(required)]
    pub port: Option<String>,
    /// `legacy`, if it came in that layout.
    #[serde(default)]
    #[schema(required)]
    pub layout: Option<String>,
    #[schema(value_type = String, format = DateTime)]
    pub received_at: Time,
    pub directory_revision: u64,
    /// What was doubtful about a message that was accepted all the same.
    #[serde(default)]
    #[schema(required)]
    pub warnings: Vec<String>,
    /// The message that withdrew this notification.
    #[serde(default)]
    #[schema(value_type = Option<uuid::Uuid>, required)]
    pub withdrawn_by: Option<MessageId>,
    /// When its content was removed, by an erasure or by age.
    #[serde(default)]
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub erased_at: Option<Time>,
}

impl Item {
    pub const IMO: SearchField = SearchField {
        name: "imo",
        label: "IMO number",
    };
    pub const MMSI: SearchField = SearchField {
        name: "mmsi",
        label: "MMSI number",
    };
    pub const SHIP_NAME: SearchField = SearchField {
        name: "ship_name",
        label: "Ship's name",
    };
    pub const CALL_SIGN: SearchField = SearchField {
        name: "call_sign",
        label: "Call sign",
    };
    pub const PORT: SearchField = SearchField {
        name: "port",
        label: "Port",
    };

    /// Those of the ship's two numbers that it gives.
    pub fn ship_numbers(&self) -> impl Iterator<Item = SearchTerm> {
        let imo = self.imo.as_deref().map(|imo| Self::IMO.term(imo));
        let mmsi = self.mmsi.as_deref().map(|mmsi| Self::MMSI.term(mmsi));
        imo.into_iter().chain(mmsi)
    }

    /// The fields that are copied from the message, and so can be anything in one that is refused.
    pub(super) fn claimed_names(&mut self) -> impl Iterator<Item = &mut String> {
        let Self {
            message,
            sender,
            from,
            to,
            reference,
            status,
            test_id,
            imo,
            mmsi,
            ship_name,
            call_sign,
            port,
            ..
        } = self;
        let of_header = [message, sender, from, to, reference, status, test_id];
        let of_ship = [imo, mmsi, ship_name, call_sign, port];
        of_header.into_iter().chain(of_ship).flatten()
    }
}

/// Who may see a message. Only proven names stand here.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Viewers {
    /// Who posted it.
    pub caller: Option<Principal>,
    /// Who is responsible for it, or in whose place the hub wrote it.
    pub owner: Option<Principal>,
    /// Whom it is for.
    pub audience: Option<Principal>,
    /// Any number of further viewers.
    pub others: Vec<Principal>,
}

impl Viewers {
    pub fn all(&self) -> impl Iterator<Item = &Principal> {
        let named = [&self.caller, &self.owner, &self.audience];
        named.into_iter().flatten().chain(&self.others)
    }

    pub fn within(&self, view: &View) -> bool {
        *view == View::All || self.all().any(|viewer| view.includes(viewer))
    }
}

/// A message's bytes as they came.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Raw {
    pub bytes: Bytes,
    /// The `charset` of its `Content-Type`, without which some bytes cannot be read again.
    pub charset: Option<String>,
    /// The bytes are only the message's beginning.
    pub cut_short: bool,
}

impl Raw {
    pub fn of(text: String) -> Self {
        Self {
            bytes: text.into(),
            ..Self::default()
        }
    }

    /// Keeps no more than the first `length` bytes.
    pub fn cut_to(&mut self, length: usize) {
        if self.bytes.len() > length {
            self.bytes.truncate(length);
            self.cut_short = true;
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub item: Item,
    pub viewers: Viewers,
    /// The route that it was posted to.
    pub route: Option<String>,
    /// Where it was posted from. This is no part of the item, since not every viewer may see it.
    pub caller_address: Option<IpAddr>,
    pub checks: Checks,
    pub raw: Raw,
    /// What the store writes instead of the bytes of `raw`. Only an accepted entry on its way to the store has it.
    pub stored_body: Option<StoredBody>,
    /// What a search finds it by, besides the fields of its item.
    pub terms: Vec<SearchTerm>,
    pub latest_update: Option<LatestUpdate>,
    /// What it changes in the report, besides being counted as a message.
    pub tallies: Vec<Tally>,
}

/// An entry without its body, if that is too large to be read or parsed inside a write transaction.
#[derive(Clone, Debug)]
pub struct Outline {
    /// Its bytes are empty if the body is left out.
    pub entry: Entry,
    /// The length of the message's bytes.
    pub size: usize,
}

impl Outline {
    /// A batch of 256 requests, each of which parses a body of this size, still takes only milliseconds.
    pub const LARGEST_BODY: usize = 8 * 1024;

    pub fn body(&self) -> Option<&Raw> {
        (self.size <= Self::LARGEST_BODY).then_some(&self.entry.raw)
    }
}

/// A field of a family by which the journal can be searched.
#[derive(Clone, Copy, Debug)]
pub struct SearchField {
    /// The parameter of `GET /api/v1/messages`. It is stored with each term, so it never changes.
    pub name: &'static str,
    /// What the console's search form calls it.
    pub label: &'static str,
}

impl SearchField {
    pub fn term(self, value: &str) -> SearchTerm {
        SearchTerm {
            field: self.name.to_owned(),
            value: value.to_owned(),
        }
    }
}

/// A value by which a message can be found, under a field that its family names.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct SearchTerm {
    pub field: String,
    pub value: String,
}

/// Makes a message the latest on each subject, unless one with a later time is.
///
/// The messages on one subject must have the same name and TestId and share a ship's number, and `as_of` must not be
/// after the arrival. The store relies on that to find the one before a withdrawn message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LatestUpdate {
    pub subjects: Vec<String>,
    pub as_of: Time,
}

impl Entry {
    /// An entry for a message that the hub writes.
    pub fn written(id: MessageId, family: &str, now: Time, directory_revision: u64, raw: Raw) -> Self {
        let item = Item {
            id,
            family: family.to_owned(),
            direction: Direction::Out,
            message: None,
            sender: None,
            from: None,
            to: None,
            reference: None,
            outcome: Outcome::Sent,
            rule: None,
            status: None,
            dialogue: None,
            test_id: None,
            imo: None,
            mmsi: None,
            ship_name: None,
            call_sign: None,
            port: None,
            layout: None,
            received_at: now,
            directory_revision,
            warnings: Vec::new(),
            withdrawn_by: None,
            erased_at: None,
        };
        Self {
            item,
            viewers: Viewers::default(),
            route: None,
            caller_address: None,
            checks: Checks::default(),
            raw,
            stored_body: None,
            terms: Vec::new(),
            latest_update: None,
            tallies: Vec::new(),
        }
    }

    /// An entry for a message that was posted. It counts as refused until the rules have accepted it.
    pub fn posted(id: MessageId, family: &str, now: Time, directory_revision: u64, raw: Raw) -> Self {
        let mut entry = Self::written(id, family, now, directory_revision, raw);
        entry.item.direction = Direction::In;
        entry.item.outcome = Outcome::Refused;
        entry.checks = Checks::new();
        entry
    }
}

/// The `charset` parameter of a `Content-Type`.
pub fn charset_of(content_type: &str) -> Option<String> {
    let mut parameters = content_type
        .split(';')
        .filter_map(|parameter| parameter.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("charset"))?;
    let charset = value.trim().trim_matches(['"', '\'']);
    if charset.is_empty() {
        return None;
    }
    Some(cut(charset, 40).into_owned())
}
