//! The audit trail: recording that a caller was shown a message's content, and reading the events.
//!
//! A reading is on disk before its content leaves the [`Reader`], so whoever asks afterwards finds it.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, PoisonError};

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::Reader;
use crate::directory::{Caller, Directory, Mode};
use crate::model::{Facts, MessageId, Needs, StoreResult, cut};
use crate::store::{Actor, AuditView, Event, EventCursor, EventFilter, Filter, READ, ROWS_IN_A_STEP, Readership, Tx};

/// A reading of more messages at once is one event that names none of them.
const MOST_NAMED_MESSAGES: usize = ROWS_IN_A_STEP;
/// So few events may share a transaction with posts.
const FEW_EVENTS: usize = 16;
/// A page that updates itself records a message again only after this time.
const REFRESHES_COUNT_AFTER: TimeDelta = TimeDelta::hours(1);
const LONGEST_TEXT: usize = 1000;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Shown {
    #[default]
    Content,
    /// An open page fetches itself again, without the person doing anything.
    Refresh,
    /// The answer has no body, as that to a HEAD request.
    Nothing,
}

/// The request or command for which a [`Reader`] reads. All its readers together record each message once.
#[derive(Default)]
pub struct Occasion {
    /// The path or the command.
    via: String,
    /// The query or the command's filters. Events are kept for ever and this may hold a name that is to be erased one
    /// day, so it is recorded only where no message's id says what was read.
    selection: String,
    address: Option<IpAddr>,
    shown: Shown,
    recorded: Mutex<BTreeSet<MessageId>>,
}

impl Occasion {
    pub fn new(via: &str, selection: &str, address: Option<IpAddr>, shown: Shown) -> Arc<Self> {
        Arc::new(Self {
            via: cut(via, LONGEST_TEXT).into_owned(),
            selection: cut(selection, LONGEST_TEXT).into_owned(),
            address,
            shown,
            recorded: Mutex::default(),
        })
    }

    /// Notes the messages, and gives those that are new to this occasion.
    fn note(&self, messages: impl IntoIterator<Item = MessageId>) -> Vec<MessageId> {
        let mut recorded = self.recorded.lock().unwrap_or_else(PoisonError::into_inner);
        messages.into_iter().filter(|id| recorded.insert(*id)).collect()
    }
}

/// The operator sees every event, an administrator those of its own people, and anybody else their own.
pub(super) fn audit_view(directory: &Directory, caller: &Caller) -> AuditView {
    if caller.is_operator() {
        return AuditView::All;
    }
    if let Caller::User(user) = caller
        && let Some(owner) = user.owner()
        && !directory
            .decide(user, user.administrator_role(), Mode::Read)
            .is_denial()
    {
        return AuditView::PeopleOf(owner.clone());
    }
    AuditView::Own(Actor::of_caller(caller))
}

impl Reader<'_> {
    pub fn on(self, occasion: &Arc<Occasion>) -> Self {
        Self {
            occasion: Arc::clone(occasion),
            ..self
        }
    }

    /// Names the user of a command, and that command, in the events.
    pub fn for_command(self, user: &str, command: &str, filters: &str) -> Self {
        Self {
            actor: Actor::named(user),
            occasion: Occasion::new(command, filters, None, Shown::Content),
            ..self
        }
    }

    pub fn audit_view(&self) -> &AuditView {
        &self.audit_view
    }

    /// A page of events, newest first, and where the next one starts.
    pub async fn events(
        &self,
        mut filter: EventFilter,
        cursor: Option<EventCursor>,
        limit: usize,
    ) -> StoreResult<(Vec<Event>, Option<EventCursor>)> {
        let mut texts = filter.kind.iter().chain(&filter.actor);
        // No stored text has this character, and PostgreSQL would refuse to look for it.
        if texts.any(|text| text.contains('\0')) {
            return Ok((Vec::new(), None));
        }
        filter.actor = filter.actor.map(|name| match self.directory.user(&name) {
            Some(user) => user.id.clone(),
            None => self.directory.spelling(&name),
        });
        let view = self.audit_view.clone();
        self.read(move |tx, _| tx.events(&view, &filter, cursor, limit)).await
    }

    /// Who has read the message, of those whose events the caller sees.
    pub async fn readers_of(&self, message: MessageId) -> StoreResult<Readership> {
        let view = self.audit_view.clone();
        self.read(move |tx, _| tx.readers_of(message, &view)).await
    }

    /// Records that the messages which match the filter are about to be exported.
    pub async fn record_export(&self, filter: Filter) -> StoreResult<()> {
        let (items, _) = self.search(filter, None, MOST_NAMED_MESSAGES + 1).await?;
        self.record_reading(items.iter().map(|item| item.id)).await
    }

    /// Records that the caller is about to be shown what these messages hold.
    pub async fn record_reading(&self, messages: impl IntoIterator<Item = MessageId>) -> StoreResult<()> {
        let mut messages = self.occasion.note(messages);
        if messages.len() > MOST_NAMED_MESSAGES {
            return self.record_bulk_reading().await;
        }
        if self.occasion.shown == Shown::Refresh {
            let actor = self.actor.clone();
            let unread = self.read(move |tx, _| {
                let since = tx.now() - REFRESHES_COUNT_AFTER;
                tx.unread_since(&messages, &actor, since)
            });
            messages = unread.await?;
        }
        let via = &self.occasion.via;
        let details = messages.iter().map(|id| json!({ "message": id, "via": via }));
        self.write_readings(details.collect()).await
    }

    /// Records a reading of too many messages to name them.
    pub async fn record_bulk_reading(&self) -> StoreResult<()> {
        let detail = json!({ "via": self.occasion.via, "selection": self.occasion.selection });
        self.write_readings(vec![detail]).await
    }

    async fn write_readings(&self, details: Vec<Value>) -> StoreResult<()> {
        if details.is_empty() || self.occasion.shown == Shown::Nothing {
            return Ok(());
        }
        let turn = match self.limits {
            Some(limits) => Some(limits.recordings.take(&self.caller).await?),
            None => None,
        };
        let actor = Actor {
            address: self.occasion.address,
            ..self.actor.clone()
        };
        let details = Arc::new(details);
        let to_write = Arc::clone(&details);
        let work = move |tx: &mut Tx<'_>| {
            // The turn ends with the write, also if the caller has hung up by then.
            let _turn = &turn;
            tx.record_events(READ, &actor, to_write.as_slice())
        };
        let written = if details.len() <= FEW_EVENTS {
            self.store.write(work).await
        } else {
            self.store.write_step(Needs::default(), work).await
        };
        // The journal stays readable on a full disk and on a standby, when it is needed most.
        if let Err(error) = written {
            let messages: Vec<&str> = details.iter().filter_map(|it| it["message"].as_str()).collect();
            tracing::error!(
                actor = self.actor.name,
                address = self.occasion.address.map(tracing::field::display),
                via = self.occasion.via,
                messages = messages.join(" "),
                error = error.cause,
                "a reading could not be stored in the audit trail"
            );
        }
        Ok(())
    }
}
