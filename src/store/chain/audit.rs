//! Searches the events, which make up the audit trail.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;
use serde_json::Value;

use super::events::{Actor, message_in};
use crate::model::{MessageId, Principal, StoreResult, Time};
use crate::store::Tx;
use crate::store::sql::{Conditions, ResultRow};

/// The kind of event that says that somebody was shown a message's content.
pub const READ: &str = "read";

/// Each kind of event, and its words.
pub const EVENT_KINDS: [(&str, &str); 12] = [
    (READ, "Read"),
    ("sign-in", "Signed in"),
    ("password", "Set a password"),
    ("approval", "Approved an action"),
    ("cancellation", "Cancelled an action"),
    ("lapse", "Action lapsed"),
    ("acknowledgement", "Acknowledged an incident"),
    ("resend", "Resent"),
    ("discard", "Discarded"),
    ("certification", "Began a certification"),
    ("pruning", "Pruned"),
    ("erasure", "Erased"),
];

/// Who has read a message is worked out from this many of its latest readings.
const MOST_COUNTED_READINGS: usize = 1000;

#[derive(Serialize, utoipa::ToSchema)]
pub struct Event {
    /// Such as `read`, `sign-in` or `resend`.
    pub kind: String,
    pub actor: String,
    #[schema(value_type = String, format = DateTime)]
    pub at: Time,
    /// The message that it is about, if it is about one.
    #[schema(value_type = Option<uuid::Uuid>, required)]
    pub message: Option<MessageId>,
    /// Its fields depend on the kind. A reading has the `address` from which, and the route `via` which, it was made.
    #[schema(value_type = Object)]
    pub detail: Value,
    #[serde(skip)]
    number: i64,
}

/// Whose events a caller sees.
#[derive(Clone)]
pub enum AuditView {
    All,
    PeopleOf(Principal),
    Own(Actor),
}

/// Every field that is set must match.
#[derive(Clone, Default)]
pub struct EventFilter {
    pub kind: Option<String>,
    pub actor: Option<String>,
    pub message: Option<MessageId>,
    pub since: Option<Time>,
    /// This time itself is excluded.
    pub until: Option<Time>,
}

/// The last event of a page.
#[derive(Clone, Copy)]
pub struct EventCursor {
    micros: i64,
    number: i64,
}

impl fmt::Display for EventCursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.micros, self.number)
    }
}

impl FromStr for EventCursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const FAULT: &str = "it must be the `next` of the page before";
        let (micros, number) = text.split_once('_').ok_or(FAULT)?;
        Ok(Self {
            micros: micros.parse().map_err(|_| FAULT)?,
            number: number.parse().map_err(|_| FAULT)?,
        })
    }
}

/// One actor's readings of one message.
pub struct Readings {
    pub count: usize,
    pub latest: Event,
}

pub struct Readership {
    /// The latest reader first.
    pub readings: Vec<Readings>,
    /// Older readings were not counted.
    pub is_truncated: bool,
}

impl Tx<'_> {
    /// A page of events, newest first, and where the next one starts.
    pub fn events(
        &mut self,
        view: &AuditView,
        filter: &EventFilter,
        cursor: Option<EventCursor>,
        limit: usize,
    ) -> StoreResult<(Vec<Event>, Option<EventCursor>)> {
        let mut conditions = conditions_of(view, filter);
        if let Some(cursor) = cursor {
            let micros = conditions.placeholder(&cursor.micros);
            let number = conditions.placeholder(&cursor.number);
            conditions.add_plain(&format!("(happened_at, seq) < ({micros}, {number})"));
        }
        let with_next = conditions.placeholder(&(limit + 1));
        let statement = format!(
            "SELECT seq, kind, actor, happened_at, detail FROM events {}
             ORDER BY happened_at DESC, seq DESC LIMIT {with_next}",
            conditions.clause()
        );
        let mut events = self.all(&statement, &conditions.params(), read_event)?;
        let has_more = events.len() > limit;
        events.truncate(limit);
        let next = events.last().filter(|_| has_more).map(|last| EventCursor {
            micros: last.at.timestamp_micros(),
            number: last.number,
        });
        Ok((events, next))
    }

    pub fn readers_of(&mut self, message: MessageId, view: &AuditView) -> StoreResult<Readership> {
        let filter = EventFilter {
            kind: Some(READ.into()),
            message: Some(message),
            ..EventFilter::default()
        };
        let (events, next) = self.events(view, &filter, None, MOST_COUNTED_READINGS)?;
        let mut readings: Vec<Readings> = Vec::new();
        for event in events {
            match readings.iter_mut().find(|known| known.latest.actor == event.actor) {
                Some(known) => known.count += 1,
                None => readings.push(Readings {
                    count: 1,
                    latest: event,
                }),
            }
        }
        Ok(Readership {
            readings,
            is_truncated: next.is_some(),
        })
    }

    /// Those of the messages of which the actor has no reading on record since that time.
    pub fn unread_since(&mut self, messages: &[MessageId], actor: &Actor, since: Time) -> StoreResult<Vec<MessageId>> {
        let view = AuditView::Own(actor.clone());
        let mut unread = Vec::new();
        for &message in messages {
            let filter = EventFilter {
                kind: Some(READ.into()),
                message: Some(message),
                since: Some(since),
                ..EventFilter::default()
            };
            let (readings, _) = self.events(&view, &filter, None, 1)?;
            if readings.is_empty() {
                unread.push(message);
            }
        }
        Ok(unread)
    }
}

fn conditions_of(view: &AuditView, filter: &EventFilter) -> Conditions {
    let mut conditions = Conditions::default();
    let mut own_name = None;
    let mut employer = None;
    match view {
        AuditView::All => {}
        AuditView::PeopleOf(owner) => employer = Some(owner.as_str()),
        AuditView::Own(actor) => {
            own_name = Some(actor.name.as_str());
            employer = actor.employer.as_ref().map(Principal::as_str);
            if employer.is_none() {
                conditions.add_plain("employer IS NULL");
            }
        }
    }
    let message = filter.message.map(|id| id.to_string());
    let narrowest_first = [
        ("message", message.as_deref()),
        ("actor", filter.actor.as_deref()),
        ("actor", own_name),
        ("employer", employer),
        ("kind", filter.kind.as_deref()),
    ];
    // Each of these columns has an index. `|| ''` keeps the planner off all but that of the narrowest condition.
    let mut comparison = "= ?";
    for (column, value) in narrowest_first {
        let Some(value) = value else { continue };
        conditions.add(&format!("{column} {comparison}"), &value);
        comparison = "|| '' = ?";
    }
    conditions.add_if("happened_at >= ?", &filter.since);
    conditions.add_if("happened_at < ?", &filter.until);
    conditions
}

fn read_event(row: &mut ResultRow<'_>) -> StoreResult<Event> {
    let number = row.take()?;
    let kind = row.take()?;
    let actor = row.take()?;
    let at = row.take()?;
    // One damaged detail must not hide the other events. `journal verify` reports it.
    let text: &str = row.take()?;
    let detail = serde_json::from_str(text).unwrap_or_else(|_| serde_json::json!({ "damaged": text }));
    Ok(Event {
        kind,
        actor,
        at,
        message: message_in(&detail),
        detail,
        number,
    })
}
