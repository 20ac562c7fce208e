//! Actions that wait for a second person: who sees them, who may approve them, and how they are cancelled.

use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use super::action::Action;
use crate::directory::{Decision, Directory, Mode, User};
use crate::engine::{Hub, Refused};
use crate::model::{StoreResult, Time};
use crate::store::Waiting;

pub struct Approval {
    pub id: Uuid,
    pub requester: Arc<User>,
    pub requested_at: Time,
    pub action: Action,
}

impl Approval {
    fn of(waiting: Waiting, directory: &Directory) -> Option<Self> {
        let requester = directory.user(waiting.person.key())?.clone();
        let action = serde_json::from_str(&waiting.action).ok()?;
        Some(Self {
            id: waiting.id,
            requester,
            requested_at: waiting.requested_at,
            action,
        })
    }

    /// Why this person may not approve it.
    pub fn objection(&self, directory: &Directory, approver: &User) -> Option<String> {
        if approver.principal == self.requester.principal {
            return Some("another person must approve it".into());
        }
        if approver.owner() != self.requester.owner() {
            return Some("it is another party's or authority's".into());
        }
        match self.action.decide(directory, approver) {
            Decision::Deny(reason) => Some(reason),
            Decision::Allow(_) | Decision::FourEyes(_) => None,
        }
    }

    /// The requester may cancel it, and so may anyone who could approve it.
    pub fn objection_to_cancelling(&self, directory: &Directory, user: &User) -> Option<String> {
        if user.principal == self.requester.principal {
            return None;
        }
        self.objection(directory, user)
    }
}

impl Hub {
    /// What waits in the person's party or authority: their own, and what their roles let them read.
    pub async fn approvals(&self, user: &Arc<User>) -> StoreResult<Vec<Approval>> {
        let directory = self.directory();
        let reader = Arc::clone(user);
        let waiting = self.read_for(&user.principal, move |tx| tx.waiting(&reader)).await?;
        let concerns = |approval: &Approval| {
            approval.requester.principal == user.principal
                || !directory
                    .decide(user, approval.action.role(user), Mode::Read)
                    .is_denial()
        };
        Ok(waiting
            .into_iter()
            .filter_map(|stored| Approval::of(stored, &directory))
            .filter(concerns)
            .collect())
    }

    pub(super) async fn approval(&self, user: &Arc<User>, id: Uuid) -> Result<Approval, Refused> {
        self.approvals(user)
            .await?
            .into_iter()
            .find(|approval| approval.id == id)
            .ok_or(Refused::Gone)
    }

    pub async fn cancel(&self, user: &Arc<User>, id: Uuid) -> Result<(), Refused> {
        let approval = self.approval(user, id).await?;
        if let Some(reason) = approval.objection_to_cancelling(&self.directory(), user) {
            return Err(Refused::Denied(reason));
        }
        let by = user.id.clone();
        let cancelled = self.store.write(move |tx| {
            if !tx.take_waiting(id)? {
                return Ok(false);
            }
            tx.record_event("cancellation", &by, &json!({ "approval": id }))?;
            Ok(true)
        });
        if cancelled.await? { Ok(()) } else { Err(Refused::Gone) }
    }
}
