//! What people do, alone or under four eyes. An action that waits has no effect, and an approved one runs once.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::prepare::{Prepared, acting};
use crate::directory::{Decision, Directory, Edit, Mode, User};
use crate::engine::{Approval, Hub, Refused};
use crate::model::{Answer, DeliveryId, Needs, StoreError, StoreResult};
use crate::store::RevisionStamp;

/// The directory may change between judging an action and committing it, and then it is judged again.
const TRIES: usize = 20;

/// Stored as JSON while it waits.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Action {
    /// `route` is an ingress for people, with its query.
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
        delivery: DeliveryId,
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
    /// All of a recipient's dead deliveries.
    Resending,
}

/// How the transaction of an action ended.
enum Committed {
    Done(Done),
    /// Nothing was done, and the action must be judged again.
    DirectoryChanged,
    /// Nothing was done, because somebody else has approved or cancelled the action meanwhile.
    NoLongerWaiting,
}

impl Action {
    /// The role whose execution variant it takes.
    pub fn role<'a>(&'a self, user: &User) -> &'a str {
        match self {
            Self::Message { role, .. } => role,
            _ => user.administrator_role(),
        }
    }

    pub fn decide(&self, directory: &Directory, user: &User) -> Decision {
        match self {
            Self::Message { role, .. } => directory.decide(user, role, Mode::Execute),
            _ => directory.administering(user),
        }
    }
}

impl Hub {
    pub async fn act(self: &Arc<Self>, user: &User, action: Action) -> Result<Done, Refused> {
        self.carry_out(user, action, None).await
    }

    pub(in crate::engine) async fn carry_out(
        self: &Arc<Self>,
        user: &User,
        action: Action,
        approved: Option<(&Approval, &User)>,
    ) -> Result<Done, Refused> {
        for _ in 0..TRIES {
            self.refresh_directory().await?;
            let snapshot = self.snapshot.load_full();
            let directory = Arc::clone(&snapshot.directory);
            // Both persons' rights are those of now, not of the request or the sign-in.
            let current = |user: &User| {
                let same = directory.user(&user.id).filter(|now| now.owner() == user.owner());
                same.cloned()
                    .ok_or_else(|| Refused::Denied(format!("{} is no longer there", user.id)))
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
                prepared = Prepared::Wait(
                    Arc::clone(&user),
                    serde_json::to_string(&action).map_err(StoreError::internal)?,
                );
            }
            let approved = approved.map(|(approval, approver)| (approval.id, approver.id.clone()));
            match self.commit_action(snapshot.stamp, user, prepared, approved).await? {
                Committed::Done(done) => return Ok(done),
                Committed::NoLongerWaiting => return Err(Refused::Gone),
                Committed::DirectoryChanged => {}
            }
        }
        Err(Refused::Denied("the directory keeps changing; try again".into()))
    }

    /// `revision` is that of the directory under which the action was judged.
    async fn commit_action(
        &self,
        revision: RevisionStamp,
        user: Arc<User>,
        prepared: Prepared,
        approved: Option<(Uuid, String)>,
    ) -> StoreResult<Committed> {
        let person = user.id.clone();
        let by = acting(&user, approved.as_ref().map(|(_, approver)| approver.as_str()));
        let prepared = Arc::new(prepared);
        let committing = Arc::clone(&prepared);
        // An action may hold a large message or directory.
        let work = self.store.write_step(Needs::default(), move |tx| {
            let prepared = &committing;
            if prepared.lock(tx)? != revision {
                return Ok(Committed::DirectoryChanged);
            }
            if let Some((id, _)) = &approved
                && !tx.take_waiting(*id)?
            {
                return Ok(Committed::NoLongerWaiting);
            }
            let approver = approved.as_ref().map(|(_, approver)| approver.as_str());
            let done = prepared.run(tx, &user, approver)?;
            if let Some((id, approver)) = &approved {
                let detail = json!({ "approval": id, "requester": user.id, "result": done.to_string() });
                tx.record_event("approval", approver, &detail)?;
            }
            Ok(Committed::Done(done))
        });
        let committed = work.await?;
        match (&committed, &*prepared) {
            (Committed::Done(Done::Judged(answer)), Prepared::Message(route, _)) => {
                self.report(route, Some(&person), answer, &[])
            }
            (Committed::Done(_), Prepared::Revision(revision)) => {
                // The revision is stored whatever becomes of this, and the chore that follows the directory tries again.
                let _ = self.refresh_directory().await;
                self.store.finish_revision(revision).await;
            }
            (Committed::Done(Done::Resent(0)), _) => {}
            (Committed::Done(_), Prepared::Resend(resend)) => {
                resend.finish(&self.store, &by).await?;
            }
            _ => {}
        }
        Ok(committed)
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
            Self::Resending => f.write_str("resending all"),
        }
    }
}
