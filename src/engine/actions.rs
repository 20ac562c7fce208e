//! What people do, alone or under four eyes. An action that waits has no effect, and an approved one runs once.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::prepare::Prepared;
use super::{Hub, Refused};
use crate::directory::{Decision, Directory, Edit, Mode, PARTY_ADMINISTRATOR, SSN_ADMINISTRATOR, User};
use crate::model::{Answer, StoreError, Stored, Time};
use crate::store::Waiting;

/// The directory may change between judging an action and committing it, and then it is judged again.
const TRIES: usize = 20;

/// Stored as JSON while it waits.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Action {
    /// `route` is a door for people, with its query.
    Message {
        role: String,
        route: String,
        body: String,
    },
    Edit {
        edit: Box<Edit>,
    },
    Password {
        user: String,
        hash: String,
    },
    Resend {
        delivery: Uuid,
    },
    ResendAll {
        recipient: String,
    },
}

pub enum Done {
    /// For a second person.
    Waiting,
    /// Accepted or refused, and journalled.
    Judged(Answer),
    Revised(u64),
    PasswordSet,
    Resent(usize),
}

pub struct Approval {
    pub id: Uuid,
    pub requester: Arc<User>,
    pub requested_at: Time,
    pub action: Action,
}

/// The role under which a person administers their party or authority.
pub fn administrator_role(user: &User) -> &'static str {
    if user.party.is_some() { PARTY_ADMINISTRATOR } else { SSN_ADMINISTRATOR }
}

impl Action {
    /// The role whose execution variant it takes.
    pub fn role<'a>(&'a self, user: &User) -> &'a str {
        match self {
            Self::Message { role, .. } => role,
            _ => administrator_role(user),
        }
    }

    pub fn decide(&self, directory: &Directory, user: &User) -> Decision {
        match self {
            Self::Message { role, .. } => directory.decide(user, role, Mode::Execute),
            _ => administering(directory, user),
        }
    }
}

/// Whether the person may edit, set passwords and resend, within their reach.
pub fn administering(directory: &Directory, user: &User) -> Decision {
    if user.is_operator() && user.active {
        return Decision::Allow("the operator".into());
    }
    directory.decide(user, administrator_role(user), Mode::Execute)
}

impl Approval {
    fn of(waiting: Waiting, directory: &Directory) -> Option<Self> {
        let (requester, action) =
            (directory.user(waiting.person.key())?.clone(), serde_json::from_str(&waiting.action).ok()?);
        Some(Self { id: waiting.id, requester, requested_at: waiting.requested_at, action })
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
}

impl Hub {
    pub async fn act(self: &Arc<Self>, user: &User, action: Action) -> Result<Done, Refused> {
        self.carry_out(user, action, None).await
    }

    /// What waits in the person's party or authority: their own, and what their roles let them read.
    pub async fn approvals(&self, user: &Arc<User>) -> Stored<Vec<Approval>> {
        let (directory, reader) = (self.directory(), Arc::clone(user));
        let waiting = self.store.read(move |tx| tx.waiting(&reader)).await?;
        let concerns = |it: &Approval| {
            it.requester.principal == user.principal
                || !directory.decide(user, it.action.role(user), Mode::Read).is_denial()
        };
        Ok(waiting.into_iter().filter_map(|it| Approval::of(it, &directory)).filter(concerns).collect())
    }

    async fn approval(&self, user: &Arc<User>, id: Uuid) -> Result<Approval, Refused> {
        self.approvals(user).await?.into_iter().find(|it| it.id == id).ok_or(Refused::Gone)
    }

    pub async fn approve(self: &Arc<Self>, approver: &Arc<User>, id: Uuid) -> Result<Done, Refused> {
        let approval = self.approval(approver, id).await?;
        self.carry_out(&approval.requester, approval.action.clone(), Some((&approval, approver))).await
    }

    /// The requester may, and so may anyone who could approve it.
    pub async fn cancel(&self, user: &Arc<User>, id: Uuid) -> Result<(), Refused> {
        let approval = self.approval(user, id).await?;
        if let Some(reason) =
            approval.objection(&self.directory(), user).filter(|_| approval.requester.principal != user.principal)
        {
            return Err(Refused::Denied(reason));
        }
        let by = user.id.clone();
        let cancelled = self.store.write(move |tx| {
            let taken = tx.take_waiting(id)?;
            taken.then(|| tx.record_event("cancellation", &by, &json!({ "approval": id }))).transpose()
        });
        cancelled.await?.ok_or(Refused::Gone)
    }

    async fn carry_out(
        self: &Arc<Self>,
        user: &User,
        action: Action,
        approved: Option<(&Approval, &User)>,
    ) -> Result<Done, Refused> {
        for _ in 0..TRIES {
            self.refresh_directory().await?;
            let directory = self.directory();
            // Both persons' rights are those of now, not of the request or the sign-in.
            let current = |user: &User| {
                let same = directory.user(&user.id).filter(|now| now.owner() == user.owner());
                same.cloned().ok_or_else(|| Refused::Denied(format!("{} is no longer there", user.id)))
            };
            let user = current(user)?;
            if let Some((approval, approver)) = approved {
                approval
                    .objection(&directory, &*current(approver)?)
                    .map_or(Ok(()), |reason| Err(Refused::Denied(reason)))?;
            }
            let waits = match action.decide(&directory, &user) {
                Decision::Deny(reason) => return Err(Refused::Denied(reason)),
                Decision::FourEyes(_) => approved.is_none(),
                Decision::Allow(_) => false,
            };
            let mut prepared = self.prepare(&directory, &user, &action).await?;
            // Nobody is asked to approve a message that is sure to be refused.
            if waits && !prepared.is_refusal() {
                prepared = Prepared::Wait(Arc::clone(&user), serde_json::to_string(&action).map_err(StoreError::new)?);
            }
            let approved = approved.map(|(approval, approver)| (approval.id, approver.id.clone()));
            if let Some(done) = self.commit_action(directory.revision(), user, prepared, approved).await? {
                return Ok(done);
            }
        }
        Err(Refused::Denied("the directory keeps changing; try again".into()))
    }

    /// None if the directory is no longer at `revision`.
    async fn commit_action(
        &self,
        revision: u64,
        user: Arc<User>,
        prepared: Prepared,
        approved: Option<(Uuid, String)>,
    ) -> Result<Option<Done>, Refused> {
        let (route, person) = (prepared.route(), user.id.clone());
        let work = self.commit(move |tx| {
            if tx.current_revision()? != revision {
                return Ok((Ok(None), Vec::new()));
            }
            if let Some((id, _)) = &approved
                && !tx.take_waiting(*id)?
            {
                return Ok((Err(Refused::Gone), Vec::new()));
            }
            let approver = approved.as_ref().map(|(_, approver)| approver.as_str());
            let (done, targets) = prepared.run(tx, &user, approver)?;
            if let Some((id, approver)) = &approved {
                let detail = json!({ "approval": id, "requester": user.id, "result": done.to_string() });
                tx.record_event("approval", approver, &detail)?;
            }
            Ok((Ok(Some(done)), targets))
        });
        let done = work.await??;
        match (&done, route) {
            (Some(Done::Judged(answer)), Some(route)) => self.report(route, Some(&person), answer, &[]),
            (Some(Done::Revised(_)), _) => self.refresh_directory().await?,
            _ => {}
        }
        Ok(done)
    }
}

impl std::fmt::Display for Done {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Waiting => f.write_str("waiting"),
            Self::Judged(answer) => write!(f, "message {}", answer.id),
            Self::Revised(revision) => write!(f, "revision {revision}"),
            Self::PasswordSet => f.write_str("password set"),
            Self::Resent(count) => write!(f, "{count} resent"),
        }
    }
}
