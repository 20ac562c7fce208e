//! Judges a person's action outside any transaction, and runs it inside one.

use std::sync::Arc;

use uuid::Uuid;

use super::{Action, Done, Hub, Refused, admit, recipient_within};
use crate::directory::{Directory, Holder, User};
use crate::family::{Admission, Arrival, Settle};
use crate::model::{Direction, Effect, Needs, Principal, Raw, StoreError, StoreResult, Verdict};
use crate::store::{Delivery, NewRevision, RevisionStamp, Tx};

pub(super) enum Prepared {
    Wait(Arc<User>, String),
    Message(&'static str, Arc<dyn Settle>),
    Revision(Arc<NewRevision>),
    Password(Arc<User>, String),
    Resend(Box<Delivery>),
    ResendAll(Principal),
}

impl Hub {
    pub(super) async fn prepare(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        action: &Action,
    ) -> Result<Prepared, Refused> {
        let view = || self.view(directory, &Holder::User(Arc::clone(user)));
        Ok(match action {
            Action::Message { route, body, .. } => {
                let (door, query) =
                    self.families.door(route).filter(|(door, _)| door.is_for_people()).ok_or(Refused::Gone)?;
                let unread = door.refuse_size(body.len());
                let arrival = Arrival::new(
                    self.clock.now(),
                    Arc::clone(directory),
                    Ok(Holder::User(Arc::clone(user))),
                    Raw::of(body.clone()),
                );
                match admit(&door, Arrival { query: query.to_owned(), unread, ..arrival }).await {
                    Admission::Answered(answer) => return Err(Refused::Denied(answer.refused.unwrap_or_default().1)),
                    Admission::Pending(pending) => Prepared::Message(door.route(), pending),
                }
            }
            Action::Edit { edit } => {
                let new = self.preview(directory, user, edit).await?;
                let old = Arc::clone(directory);
                let revision = tokio::task::spawn_blocking(move || NewRevision::new(Arc::new(new), &old)).await;
                Prepared::Revision(Arc::new(revision.map_err(StoreError::internal)?))
            }
            Action::Password { user: id, hash } => {
                let other =
                    directory.user(id).filter(|other| directory.may_administer(user, other)).ok_or(Refused::Gone)?;
                Prepared::Password(Arc::clone(other), hash.clone())
            }
            Action::Resend { delivery } => Prepared::Resend(Box::new(self.resendable(*delivery, &view()).await?)),
            Action::ResendAll { recipient } => Prepared::ResendAll(recipient_within(directory, &view(), recipient)?),
        })
    }
}

impl Prepared {
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Message(_, pending) if pending.early_refusal().is_some())
    }

    pub fn route(&self) -> Option<&'static str> {
        if let Self::Message(route, _) = self { Some(route) } else { None }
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
        let by = approver.map_or_else(|| user.id.clone(), |approver| format!("{}, approved by {approver}", user.id));
        match self {
            Self::Wait(user, action) => {
                tx.add_waiting(Uuid::now_v7(), user, action)?;
                Ok(Done::Waiting)
            }
            Self::Message(_, pending) => {
                let Verdict { answer, mut effects } = pending.settle(tx)?;
                for effect in effects.iter_mut().filter(|_| approver.is_some()) {
                    if let Effect::Journal(entry) = effect
                        && entry.item.direction == Direction::In
                    {
                        entry.checks.pass("four-eyes", format_args!("submitted by {by}"));
                    }
                }
                tx.apply(effects)?;
                Ok(Done::Judged(answer))
            }
            Self::Revision(revision) => {
                let current = tx.current_revision()?;
                Ok(Done::Revised(tx.add_revision(current, &by, revision)?.unwrap_or_default()))
            }
            Self::Password(other, hash) => {
                tx.set_password(other, hash, &by)?;
                Ok(Done::PasswordSet)
            }
            Self::Resend(delivery) => Ok(Done::Resent(tx.resend(delivery, &by)?.into())),
            Self::ResendAll(recipient) => {
                let (resent, _) = tx.resend_all(recipient, &by)?;
                Ok(Done::Resent(resent))
            }
        }
    }
}
