//! Carries out a person's action, alone or under four eyes. One that waits has no effect; an approved one runs once.

use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use super::action::{Action, Done};
use super::approvals::Approval;
use super::prepare::{Prepared, acting};
use crate::directory::{Decision, Directory, User};
use crate::engine::{Hub, Refused};
use crate::model::{Needs, StoreError, StoreResult};
use crate::store::RevisionStamp;

/// The directory may change between judging an action and committing it, and then it is judged again.
const TRIES: usize = 20;

/// How the transaction of an action ended.
enum ActionCommit {
    Done(Done),
    /// Nothing was done, and the action must be judged again.
    DirectoryChanged,
    /// Nothing was done, because somebody else has approved or cancelled the action meanwhile.
    NoLongerWaiting,
}

impl Hub {
    pub async fn act(self: &Arc<Self>, user: &User, action: Action) -> Result<Done, Refused> {
        self.carry_out(user, action, None).await
    }

    pub async fn approve(self: &Arc<Self>, approver: &Arc<User>, id: Uuid) -> Result<Done, Refused> {
        let approval = self.approval(approver, id).await?;
        let action = approval.action.clone();
        self.carry_out(&approval.requester, action, Some((&approval, approver)))
            .await
    }

    async fn carry_out(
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
            let user = as_of_now(user, &directory)?;
            if let Some((approval, approver)) = approved {
                let approver = as_of_now(approver, &directory)?;
                if let Some(reason) = approval.objection(&directory, &approver) {
                    return Err(Refused::Denied(reason));
                }
            }
            let waits = match action.decide(&directory, &user) {
                Decision::Deny(reason) => return Err(Refused::Denied(reason)),
                Decision::FourEyes(_) => approved.is_none(),
                Decision::Allow(_) => false,
            };
            let mut prepared = self.prepare(&directory, &user, &action).await?;
            // Nobody is asked to approve a message that is sure to be refused.
            if waits && !prepared.is_refusal() {
                let stored = serde_json::to_string(&action).map_err(StoreError::internal)?;
                prepared = Prepared::Wait(Arc::clone(&user), stored);
            }
            let approved = approved.map(|(approval, approver)| (approval.id, approver.id.clone()));
            match self.commit_action(snapshot.stamp, user, prepared, approved).await? {
                ActionCommit::Done(done) => return Ok(done),
                ActionCommit::NoLongerWaiting => return Err(Refused::Gone),
                ActionCommit::DirectoryChanged => {}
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
    ) -> StoreResult<ActionCommit> {
        let person = user.id.clone();
        let by = acting(&user, approved.as_ref().map(|(_, approver)| approver.as_str()));
        let prepared = Arc::new(prepared);
        let committing = Arc::clone(&prepared);
        // An action may hold a large message or directory, so it is not committed in a batch with others.
        let work = self.store.write_step(Needs::default(), move |tx| {
            if committing.lock(tx)? != revision {
                return Ok(ActionCommit::DirectoryChanged);
            }
            if let Some((id, _)) = &approved
                && !tx.take_waiting(*id)?
            {
                return Ok(ActionCommit::NoLongerWaiting);
            }
            let approver = approved.as_ref().map(|(_, approver)| approver.as_str());
            let done = committing.run(tx, &user, approver)?;
            if let Some((id, approver)) = &approved {
                let detail = json!({ "approval": id, "requester": user.id, "result": done.to_string() });
                tx.record_event("approval", approver, &detail)?;
            }
            Ok(ActionCommit::Done(done))
        });
        let committed = work.await?;
        match (&committed, &*prepared) {
            (ActionCommit::Done(Done::Judged(answer)), Prepared::Message(route, _)) => {
                self.report(route, Some(&person), answer, &[])
            }
            (ActionCommit::Done(_), Prepared::Revision(revision)) => {
                // The revision is stored even if this refresh fails, and `Chore::FollowDirectory` tries again.
                let _ = self.refresh_directory().await;
                self.store.finish_revision(revision).await;
            }
            (ActionCommit::Done(Done::Resent(0)), _) => {}
            (ActionCommit::Done(_), Prepared::Resend(resend)) => {
                resend.finish(&self.store, &by).await?;
            }
            _ => {}
        }
        Ok(committed)
    }
}

/// The user's entry in this directory, unless the user has been removed or has moved to another party or authority.
fn as_of_now(user: &User, directory: &Directory) -> Result<Arc<User>, Refused> {
    match directory.user(&user.id) {
        Some(now) if now.owner() == user.owner() => Ok(Arc::clone(now)),
        _ => Err(Refused::Denied(format!("{} is no longer there", user.id))),
    }
}
