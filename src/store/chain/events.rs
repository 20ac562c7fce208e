//! Events record what people did, such as a sign-in or a resend, so that the hash chain covers that too.

use std::net::IpAddr;

use serde::Serialize;
use serde_json::Value;

use crate::directory::{Caller, User};
use crate::model::{MessageId, Principal, StoreError, StoreResult};
use crate::store::Tx;
use crate::store::sql::{Insert, SealedTable, cells};

const ADD_EVENTS: Insert<'_> = Insert {
    table: "events",
    columns: &["seq", "kind", "actor", "happened_at", "detail", "employer", "message"],
    on_conflict: "",
};

/// Who did something.
#[derive(Clone, Debug, Default)]
pub struct Actor {
    pub name: String,
    /// The party or authority that a person works for at the time. Its administrators see the event.
    pub employer: Option<Principal>,
    pub address: Option<IpAddr>,
    /// The second person, if the action needed one.
    pub approved_by: Option<String>,
}

impl Actor {
    /// Somebody who is no party's or authority's person, such as the user of a command.
    pub fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    pub fn of_user(user: &User) -> Self {
        Self {
            employer: user.owner().cloned(),
            ..Self::named(&user.id)
        }
    }

    pub fn of_caller(caller: &Caller) -> Self {
        match caller {
            Caller::User(user) => Self::of_user(user),
            Caller::Certification(certification) => Self::of_caller(&certification.issuer),
            _ => Self::named(caller.id()),
        }
    }

    pub fn at(self, address: IpAddr) -> Self {
        Self {
            address: Some(address),
            ..self
        }
    }

    /// Adds what has no column of its own to an event's detail.
    fn complete(&self, detail: &mut Value) {
        let Some(fields) = detail.as_object_mut() else { return };
        if let Some(address) = self.address {
            fields.insert("address".into(), address.to_string().into());
        }
        if let Some(approver) = &self.approved_by {
            fields.insert("approved_by".into(), approver.as_str().into());
        }
    }
}

impl std::fmt::Display for Actor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.approved_by {
            Some(approver) => write!(f, "{}, approved by {approver}", self.name),
            None => f.write_str(&self.name),
        }
    }
}

/// An event is about a message if its detail has that message's id under `message`.
pub(super) fn message_in(detail: &Value) -> Option<MessageId> {
    detail.get("message")?.as_str()?.parse().ok()
}

impl Tx<'_> {
    /// Records what a command or the hub itself did.
    pub fn record_event(&mut self, kind: &str, actor: &str, detail: &impl Serialize) -> StoreResult<()> {
        self.record_event_of(kind, &Actor::named(actor), detail)
    }

    pub fn record_event_of(&mut self, kind: &str, actor: &Actor, detail: &impl Serialize) -> StoreResult<()> {
        self.record_events(kind, actor, std::slice::from_ref(detail))
    }

    /// Records one event for each detail.
    pub fn record_events(&mut self, kind: &str, actor: &Actor, details: &[impl Serialize]) -> StoreResult<()> {
        let numbers = self.take_numbers(&vec![SealedTable::Events; details.len()])?;
        let mut rows = Vec::new();
        for (number, detail) in numbers.into_iter().zip(details) {
            let mut detail = serde_json::to_value(detail).map_err(StoreError::internal)?;
            actor.complete(&mut detail);
            let message = message_in(&detail).map(|id| id.to_string());
            let detail = detail.to_string();
            rows.push(cells![
                number,
                kind,
                actor.name,
                self.now,
                detail,
                actor.employer,
                message
            ]);
        }
        self.insert(&ADD_EVENTS, rows)
    }
}
