//! Carries out a person's action, alone or under four eyes. One that waits has no effect; an approved one runs once.

use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use super::action::{Action, Done};
use super::approvals::{Approval, Ending};
use super::prepare::{Prepared, acting};
use super::submissions::Submission;
use crate::directory::{Decision, Directory, User};
use crate::engine::{Hub, Refused};
use crate::model::{Answer, Needs, StoreError, StoreResult};
use crate::store::{Actor, RevisionStamp, Tx};

/// The directory may change between judging an action and committing it, and then it is judged again.
const TRIES: usize = 20;

/// What sets an action going.
#[derive(Clone)]
enum Trigger {
    /// The person has sent a form.
    Form(Submission),
    /// A second person has approved what waited.
    Approval {
        approval: Box<Approval>,
        approver: Arc<User>,
    },
}

/// How the transaction of an action ended.
enum ActionCommit {
    /// For a message, the answer is there too.
    Done(Done, Option<Answer>),
    /// Nothing was done, because the same form has had this result meanwhile.
    Repeat(Done),
    /// Nothing was done, and the action must be judged again.
    DirectoryChanged,
    /// Nothing was done, because somebody else has approved or cancelled the action meanwhile.
    NoLongerWaiting,
}

impl Trigger {
    fn approver(&self) -> Option<&str> {
        match self {
            Self::Form(_) => None,
            Self::Approval { approver, .. } => Some(&approver.id),
        }
    }

    /// Stores what came of the action, where those who ask later will find it.
    fn record(&self, tx: &mut Tx<'_>, done: &Done) -> StoreResult<()> {
        match self {
            Self::Form(submission) => submission.record(tx, done),
            Self::Approval { approval, approver } => approval.end(
                tx,
                Ending::Approved {
                    by: approver.id.clone(),
                    done: done.clone(),
                },
            ),
        }
    }
}

impl Hub {
    /// Carries out what a form asks for, unless that form has been sent before. Then it gives the first result.
    pub async fn act(self: &Arc<Self>, user: &User, action: Action, submission: Submission) -> Result<Done, Refused> {
        let digest = submission.digest;
        let refused = match self.carry_out(user, action, Trigger::Form(submission)).await {
            Ok(done) => return Ok(done),
            Err(refused) => refused,
        };
        // The second of two clicks may have been refused only because the first had just succeeded.
        match self.result_of(&user.principal, digest).await {
            Ok(Some(first)) => Ok(first.done),
            Ok(None) | Err(_) => Err(refused),
        }
    }

    /// `reviewed` is the digest of the changes that the approver was shown, if the action is an edit.
    pub async fn approve(
        self: &Arc<Self>,
        approver: &Arc<User>,
        id: Uuid,
        reviewed: Option<String>,
    ) -> Result<Done, Refused> {
        let approval = Box::new(self.waiting_approval(approver, id).await?);
        let requester = Arc::clone(&approval.requester);
        let action = match approval.action.clone() {
            Action::Edit { edit, .. } if reviewed.is_some() => Action::Edit { edit, reviewed },
            action => action,
        };
        let approver = Arc::clone(approver);
        self.carry_out(&requester, action, Trigger::Approval { approval, approver })
            .await
    }

    async fn carry_out(self: &Arc<Self>, user: &User, action: Action, trigger: Trigger) -> Result<Done, Refused> {
        for _ in 0..TRIES {
            self.refresh_directory().await?;
            let snapshot = self.snapshot.load_full();
            let directory = Arc::clone(&snapshot.directory);
            // Both persons' rights are those of now, not of the request or the sign-in.
            let user = as_of_now(user, &directory)?;
            if let Trigger::Approval { approval, approver } = &trigger {
                let approver = as_of_now(approver, &directory)?;
                if let Some(reason) = approval.objection(&directory, &approver) {
                    return Err(Refused::Denied(reason));
                }
            }
            let waits = match action.decide(&directory, &user) {
                Decision::Deny(reason) => return Err(Refused::Denied(reason)),
                Decision::FourEyes(_) => trigger.approver().is_none(),
                Decision::Allow(_) => false,
            };
            let mut prepared = self.prepare(&directory, &user, &action).await?;
            if waits && prepared.is_worth_approving() {
                let stored = serde_json::to_string(&action).map_err(StoreError::internal)?;
                prepared = Prepared::Wait(Arc::clone(&user), stored);
            }
            let prepared = Arc::new(prepared);
            match self.commit_action(snapshot.stamp, &user, &prepared, &trigger).await? {
                ActionCommit::Done(done, answer) => {
                    if let (Prepared::Message(route, _), Some(answer)) = (&*prepared, answer) {
                        self.report(route, Some(&user.id), action.caller_address(), &answer, &[]);
                    }
                    return Ok(self.finish_action(&user, &prepared, trigger, done).await?);
                }
                ActionCommit::Repeat(done) => return Ok(done),
                ActionCommit::NoLongerWaiting => return Err(Refused::Gone),
                ActionCommit::DirectoryChanged => {}
            }
        }
        Err(Refused::Denied("the directory keeps changing; try again".into()))
    }

    /// Why approving the action would fail now, apart from the approver's own rights.
    pub async fn obstacle_to(self: &Arc<Self>, approval: &Approval) -> StoreResult<Option<Refused>> {
        let directory = self.directory();
        if let Decision::Deny(reason) = approval.action.decide(&directory, &approval.requester) {
            return Ok(Some(Refused::Denied(reason)));
        }
        // An edit is tried when its changes are shown.
        if matches!(approval.action, Action::Edit { .. }) {
            return Ok(None);
        }
        let requester = &approval.requester;
        let tried = match &approval.action {
            // Stored state counts too: a ship may have arrived since somebody asked to cancel its call.
            Action::Message { route, body, .. } => self.refusing_rule(&directory, requester, route, body).await,
            action => self.prepare(&directory, requester, action).await.map(|_| None),
        };
        match tried {
            Ok(rule) => Ok(rule.map(|rule| Refused::Conflict(format!("the message would now be refused as {rule}")))),
            Err(Refused::Store(error)) => Err(error),
            Err(refused) => Ok(Some(refused)),
        }
    }

    /// `revision` is that of the directory under which the action was judged.
    async fn commit_action(
        &self,
        revision: RevisionStamp,
        user: &Arc<User>,
        prepared: &Arc<Prepared>,
        trigger: &Trigger,
    ) -> StoreResult<ActionCommit> {
        let user = Arc::clone(user);
        let prepared = Arc::clone(prepared);
        let trigger = trigger.clone();
        // An action may hold a large message or directory, so it is not committed in a batch with others.
        let work = self.store.write_step(Needs::default(), move |tx| {
            if let Trigger::Form(submission) = &trigger
                && let Some(first) = submission.hold(tx)?
            {
                return Ok(ActionCommit::Repeat(first));
            }
            if prepared.lock(tx)? != revision {
                return Ok(ActionCommit::DirectoryChanged);
            }
            if let Trigger::Approval { approval, .. } = &trigger {
                let is_taken = tx.take_waiting(approval.id)?;
                if !is_taken {
                    return Ok(ActionCommit::NoLongerWaiting);
                }
            }
            let (done, answer) = prepared.run(tx, &user, trigger.approver())?;
            trigger.record(tx, &done)?;
            if let Trigger::Approval { approval, approver } = &trigger {
                let detail = json!({ "approval": approval.id, "requester": user.id, "result": done.to_string() });
                tx.record_event_of("approval", &Actor::of_user(approver), &detail)?;
            }
            Ok(ActionCommit::Done(done, answer))
        });
        work.await
    }

    /// Does the part of an action that is too long for its transaction.
    async fn finish_action(
        &self,
        user: &User,
        prepared: &Prepared,
        trigger: Trigger,
        mut done: Done,
    ) -> StoreResult<Done> {
        match prepared {
            Prepared::Revision(revision) => {
                // The revision is stored even if this refresh fails, and `Chore::FollowDirectory` tries again.
                let _ = self.refresh_directory().await;
                self.store.finish_revision(revision).await;
            }
            Prepared::Resend(resend) => {
                let resent = resend.finish(&self.store, &acting(user, trigger.approver())).await?;
                if let Done::ResentAll { count, .. } = &mut done {
                    *count = Some(resent);
                    let counted = done.clone();
                    self.store.write(move |tx| trigger.record(tx, &counted)).await?;
                }
            }
            _ => {}
        }
        Ok(done)
    }
}

/// The user's entry in this directory, unless the user has been removed or has moved to another party or authority.
fn as_of_now(user: &User, directory: &Directory) -> Result<Arc<User>, Refused> {
    match directory.user(&user.id) {
        Some(now) if now.owner() == user.owner() => Ok(Arc::clone(now)),
        _ => Err(Refused::Denied(format!("{} is no longer there", user.id))),
    }
}
