//! Actions that wait for a second person: who sees them, who may approve them, and how they are cancelled.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::action::{Action, Done};
use crate::directory::{Decision, Directory, Mode, User};
use crate::engine::{Hub, Refused};
use crate::model::{Facts, StoreError, StoreResult, Time};
use crate::store::{APPROVALS_LAPSE_AFTER, Actor, StoredApproval, Tx};

/// An action that waits.
#[derive(Clone)]
pub struct Approval {
    pub id: Uuid,
    pub requester: Arc<User>,
    pub requested_at: Time,
    pub action: Action,
}

/// An action that no longer waits.
pub struct EndedApproval {
    pub requester: Arc<User>,
    pub requested_at: Time,
    pub title: String,
    pub at: Time,
    pub ending: Ending,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Ending {
    Approved { by: String, done: Done },
    Cancelled { by: String },
    Lapsed,
}

pub enum ApprovalState {
    Waiting(Approval),
    Ended(EndedApproval),
}

/// What the store keeps in place of an action that somebody has ended.
#[derive(Serialize, Deserialize)]
struct StoredEnding {
    title: String,
    /// The role that the action needed, which decides who may see this.
    role: String,
    at: Time,
    ending: Ending,
}

impl ApprovalState {
    /// None if it does not concern this person: they see their own, and what their roles let them read.
    fn of(stored: &StoredApproval, user: &User, directory: &Directory, now: Time) -> Option<Self> {
        let requester = Arc::clone(directory.user(stored.person.key())?);
        let concerns =
            |role: &str| requester.principal == user.principal || !directory.decide(user, role, Mode::Read).is_denial();
        let StoredEnding {
            title,
            role,
            at,
            ending,
        } = match &stored.ending {
            Some(json) => serde_json::from_str(json).ok()?,
            None => {
                let approval = Approval::of(stored, directory)?;
                if now < approval.lapses_at() {
                    return concerns(approval.role()).then_some(Self::Waiting(approval));
                }
                approval.ending(Ending::Lapsed, approval.lapses_at())
            }
        };
        if !concerns(&role) {
            return None;
        }
        let requested_at = stored.requested_at;
        Some(Self::Ended(EndedApproval {
            requester,
            requested_at,
            title,
            at,
            ending,
        }))
    }
}

impl Approval {
    pub fn role(&self) -> &str {
        self.action.role(&self.requester)
    }

    pub fn lapses_at(&self) -> Time {
        self.requested_at + APPROVALS_LAPSE_AFTER
    }

    fn ending(&self, ending: Ending, at: Time) -> StoredEnding {
        StoredEnding {
            title: self.action.title(),
            role: self.role().to_owned(),
            at,
            ending,
        }
    }

    fn event_detail(&self) -> serde_json::Value {
        json!({ "approval": self.id, "requester": self.requester.id, "role": self.role() })
    }

    /// Records how it has ended, after `Tx::take_waiting`.
    pub(super) fn end(&self, tx: &mut Tx<'_>, ending: Ending) -> StoreResult<()> {
        let json = serde_json::to_string(&self.ending(ending, tx.now())).map_err(StoreError::internal)?;
        tx.end_approval(self.id, &self.requester.principal, &json)
    }

    fn of(waiting: &StoredApproval, directory: &Directory) -> Option<Self> {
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
    /// What waits in the person's party or authority, oldest first.
    pub async fn approvals(&self, user: &Arc<User>) -> StoreResult<Vec<Approval>> {
        let states = self.read_approvals(user, |tx, user| tx.waiting(user)).await?;
        let waiting = states.into_iter().filter_map(|state| match state {
            ApprovalState::Waiting(approval) => Some(approval),
            ApprovalState::Ended(_) => None,
        });
        Ok(waiting.collect())
    }

    /// The newest of those that no longer wait.
    pub async fn ended_approvals(&self, user: &Arc<User>, most: usize) -> StoreResult<Vec<EndedApproval>> {
        let states = self
            .read_approvals(user, move |tx, user| tx.ended_approvals(user, most))
            .await?;
        let ended = states.into_iter().filter_map(|state| match state {
            ApprovalState::Waiting(_) => None,
            ApprovalState::Ended(ended) => Some(ended),
        });
        Ok(ended.collect())
    }

    pub async fn approval(&self, user: &Arc<User>, id: Uuid) -> StoreResult<Option<ApprovalState>> {
        let mut states = self
            .read_approvals(user, move |tx, user| Ok(Vec::from_iter(tx.approval(id, user)?)))
            .await?;
        Ok(states.pop())
    }

    pub(super) async fn waiting_approval(&self, user: &Arc<User>, id: Uuid) -> Result<Approval, Refused> {
        match self.approval(user, id).await? {
            Some(ApprovalState::Waiting(approval)) => Ok(approval),
            _ => Err(Refused::Gone),
        }
    }

    async fn read_approvals(
        &self,
        user: &Arc<User>,
        query: impl FnOnce(&mut Tx<'_>, &User) -> StoreResult<Vec<StoredApproval>> + Send + 'static,
    ) -> StoreResult<Vec<ApprovalState>> {
        let reader = Arc::clone(user);
        let (stored, now) = self
            .read_for(&user.principal, move |tx| Ok((query(tx, &reader)?, tx.now())))
            .await?;
        let directory = self.directory();
        Ok(stored
            .iter()
            .filter_map(|stored| ApprovalState::of(stored, user, &directory, now))
            .collect())
    }

    /// Ends the actions that nobody has approved in time, each with an event in its requester's name.
    pub async fn end_lapsed_approvals(&self) -> StoreResult<()> {
        for id in self.store.read(|tx| tx.lapsed_approvals()).await? {
            let stored = self.store.read(move |tx| tx.lapsed_approval(id)).await?;
            // If its requester has just been removed, the action goes with them.
            let Some(approval) = stored.and_then(|stored| Approval::of(&stored, &self.directory())) else {
                continue;
            };
            let ending = approval.ending(Ending::Lapsed, approval.lapses_at());
            let ending = serde_json::to_string(&ending).map_err(StoreError::internal)?;
            let requester = Actor::of_user(&approval.requester);
            let mut detail = approval.event_detail();
            detail["lapsed_at"] = json!(approval.lapses_at());
            let ended = self.store.write(move |tx| {
                if tx.end_lapsed(id, &ending)? {
                    tx.record_event_of("lapse", &requester, &detail)?;
                }
                Ok(())
            });
            ended.await?;
        }
        Ok(())
    }

    pub async fn cancel(&self, user: &Arc<User>, id: Uuid) -> Result<(), Refused> {
        let approval = self.waiting_approval(user, id).await?;
        if let Some(reason) = approval.objection_to_cancelling(&self.directory(), user) {
            return Err(Refused::Denied(reason));
        }
        let by = Actor::of_user(user);
        let cancelled = self.store.write(move |tx| {
            if !tx.take_waiting(id)? {
                return Ok(false);
            }
            approval.end(tx, Ending::Cancelled { by: by.name.clone() })?;
            tx.record_event_of("cancellation", &by, &approval.event_detail())?;
            Ok(true)
        });
        if cancelled.await? { Ok(()) } else { Err(Refused::Gone) }
    }
}
