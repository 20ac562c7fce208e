//! Judges a person's action outside any transaction, and runs it inside one.

use std::sync::Arc;

use uuid::Uuid;

use crate::directory::{Caller, Directory, User};
use crate::engine::messages::post::keeps_changing;
use crate::engine::messages::resend::{Resend, ResendRequest};
use crate::engine::{Action, Done, Hub, Refused};
use crate::family::{Admission, Arrival, Settle, Settled};
use crate::model::{Effect, Needs, Raw, StoreError, StoreResult, Verdict};
use crate::store::{NewRevision, RevisionStamp, Tx};

/// What one person may have waiting for approval. Each page of their colleagues reads it.
const MOST_WAITING_ACTIONS: usize = 1000;
const MOST_WAITING_BYTES: usize = 16 << 20;

pub(in crate::engine) enum Prepared {
    Wait(Arc<User>, String),
    Message(&'static str, Arc<dyn Settle>),
    Revision(Arc<NewRevision>),
    Password(Arc<User>, String),
    Resend(Resend),
}

impl Hub {
    pub(in crate::engine) async fn prepare(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        action: &Action,
    ) -> Result<Prepared, Refused> {
        let reader = || self.reader(directory, &Caller::User(Arc::clone(user)));
        Ok(match action {
            Action::Message { route, body, .. } => {
                let (ingress, query) = self
                    .families
                    .ingress(route)
                    .filter(|(ingress, _)| ingress.is_for_people())
                    .ok_or(Refused::Gone)?;
                let unread = ingress.refuse_size(body.len());
                let arrival = Arrival::new(
                    self.clock.now(),
                    Arc::clone(directory),
                    Ok(Caller::User(Arc::clone(user))),
                    Raw::of(body.clone()),
                );
                let mut workload = self
                    .workload_for(user.principal.clone(), &ingress, &arrival.raw)
                    .await?;
                match workload
                    .admit(
                        &ingress,
                        Arrival {
                            query: query.to_owned(),
                            unread,
                            ..arrival
                        },
                    )
                    .await
                {
                    Admission::Answered(answer) => return Err(Refused::Denied(answer.refused.unwrap_or_default().1)),
                    Admission::Pending(pending) => {
                        // This does whatever the message's transaction would hand back as too slow.
                        self.rehearse(Arc::clone(&pending), &mut workload).await?;
                        Prepared::Message(ingress.route(), pending)
                    }
                }
            }
            Action::Edit { edit } => {
                let new = Arc::new(self.preview(directory, user, edit).await?);
                let old = Arc::clone(directory);
                let workload = self.workload_for_directory(user).await?;
                Prepared::Revision(Arc::new(
                    workload
                        .run(move || NewRevision::new(new, old.revision(), &old))
                        .await?,
                ))
            }
            Action::Password { user: id, hash } => {
                let other = directory
                    .user(id)
                    .filter(|other| directory.may_administer(user, other))
                    .ok_or(Refused::Gone)?;
                Prepared::Password(Arc::clone(other), hash.clone())
            }
            Action::Resend { delivery } => {
                Prepared::Resend(Resend::check(ResendRequest::One(*delivery), &reader()).await?)
            }
            Action::ResendAll { recipient } => {
                Prepared::Resend(Resend::check(ResendRequest::AllFor(recipient), &reader()).await?)
            }
        })
    }
}

impl Prepared {
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Message(_, pending) if pending.early_refusal().is_some())
    }

    /// Takes its locks, and gives the revision of the directory, which then stays the current one.
    pub fn lock(&self, tx: &mut Tx<'_>) -> StoreResult<RevisionStamp> {
        match self {
            Self::Revision(_) => tx.hold_revision_to_replace(),
            Self::Message(_, pending) => tx.hold_revision(&pending.needs()),
            _ => tx.hold_revision(&Needs::default()),
        }
    }

    pub fn run(&self, tx: &mut Tx<'_>, user: &User, approver: Option<&str>) -> StoreResult<Done> {
        let by = acting(user, approver);
        match self {
            Self::Wait(user, action) => {
                let (count, bytes) = tx.count_waiting_of(user)?;
                if count >= MOST_WAITING_ACTIONS || bytes >= MOST_WAITING_BYTES {
                    let cause =
                        format!("{count} of your actions wait already; have some approved or cancel them first");
                    return Err(StoreError::busy(cause));
                }
                tx.add_waiting(Uuid::now_v7(), user, action)?;
                Ok(Done::Waiting)
            }
            Self::Message(_, pending) => {
                let Settled::Verdict(Verdict { answer, mut effects }) = Arc::clone(pending).settle(tx)? else {
                    return Err(keeps_changing());
                };
                if approver.is_some() {
                    for entry in effects.iter_mut().filter_map(Effect::posted_entry) {
                        entry.note_four_eyes(&by);
                    }
                }
                tx.apply(effects)?;
                Ok(Done::Judged(answer))
            }
            Self::Revision(revision) => {
                let current = tx.current_revision()?;
                Ok(Done::Revised(
                    tx.add_revision(current, &by, revision)?.unwrap_or_default(),
                ))
            }
            Self::Password(other, hash) => {
                tx.set_password(other, hash, &by)?;
                Ok(Done::PasswordSet)
            }
            Self::Resend(resend) => Ok(resend.begin(tx, &by)?.map_or(Done::Resending, Done::Resent)),
        }
    }
}

/// Who is recorded as having done an action.
pub(in crate::engine) fn acting(user: &User, approver: Option<&str>) -> String {
    approver.map_or_else(
        || user.id.clone(),
        |approver| format!("{}, approved by {approver}", user.id),
    )
}
