//! Actions that wait for a second person: who sees, approves and cancels them.

use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use crate::directory::{Decision, Directory, Mode, User};
use crate::engine::{Action, Done, Hub, Refused};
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
        let (requester, action) = (
            directory.user(waiting.person.key())?.clone(),
            serde_json::from_str(&waiting.action).ok()?,
        );
        Some(Self {
            id: waiting.id,
            requester,
            requested_at: waiting.requested_at,
            action,
        })
    }

    /// Why this person may not approve it.
    pub fn objection(&self, directory: &Directory, approver: &User) -> Option<String> {
        match self.action.decide(directory, approver) {
            _ if approver.principal == self.requester.principal => Some("another person must approve it".into()),
            _ if approver.owner() != self.requester.owner() => Some("it is another party's or authority's".into()),
            Decision::Deny(reason) => Some(reason),
            _ => None,
        }
    }

    /// The requester may cancel it, and so may anyone who could approve it.
    pub fn objection_to_cancelling(&self, directory: &Directory, user: &User) -> Option<String> {
        self.objection(directory, user)
            .filter(|_| user.principal != self.requester.principal)
    }
}

impl Hub {
    /// What waits in the person's party or authority: their own, and what their roles let them read.
    pub async fn approvals(&self, user: &Arc<User>) -> StoreResult<Vec<Approval>> {
        let (directory, reader) = (self.directory(), Arc::clone(user));
        let waiting = self.read_for(&user.principal, move |tx| tx.waiting(&reader)).await?;
        let concerns = |it: &Approval| {
            it.requester.principal == user.principal
                || !directory.decide(user, it.action.role(user), Mode::Read).is_denial()
        };
        Ok(waiting
            .into_iter()
            .filter_map(|it| Approval::of(it, &directory))
            .filter(concerns)
            .collect())
    }

    async fn approval(&self, user: &Arc<User>, id: Uuid) -> Result<Approval, Refused> {
        self.approvals(user)
            .await?
            .into_iter()
            .find(|it| it.id == id)
            .ok_or(Refused::Gone)
    }

    pub async fn approve(self: &Arc<Self>, approver: &Arc<User>, id: Uuid) -> Result<Done, Refused> {
        let approval = self.approval(approver, id).await?;
        self.carry_out(
            &approval.requester,
            approval.action.clone(),
            Some((&approval, approver)),
        )
        .await
    }

    pub async fn cancel(&self, user: &Arc<User>, id: Uuid) -> Result<(), Refused> {
        let approval = self.approval(user, id).await?;
        if let Some(reason) = approval.objection_to_cancelling(&self.directory(), user) {
            return Err(Refused::Denied(reason));
        }
        let by = user.id.clone();
        let cancelled = self.store.write(move |tx| {
            let taken = tx.take_waiting(id)?;
            taken
                .then(|| tx.record_event("cancellation", &by, &json!({ "approval": id })))
                .transpose()
        });
        cancelled.await?.ok_or(Refused::Gone)
    }
}
