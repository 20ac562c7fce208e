//! Judges a person's action outside any transaction, and runs it inside one.

use std::net::IpAddr;
use std::sync::Arc;

use uuid::Uuid;

use super::action::{Action, Done, Slip};
use crate::directory::{Caller, Directory, Edit, User, digest_of_changes};
use crate::engine::messages::post::keeps_changing;
use crate::engine::messages::resend::{Resend, ResendRequest};
use crate::engine::{Hub, Refused};
use crate::family::{Admission, Arrival, Settle, Settled};
use crate::model::{Answer, Effect, Needs, Raw, StoreError, StoreResult, Verdict};
use crate::store::{Actor, NewRevision, RevisionStamp, Tx};

/// What one person may have waiting for approval. Each page of their colleagues reads it.
const MOST_WAITING_ACTIONS: usize = 1000;
const MOST_WAITING_BYTES: usize = 16 << 20;

/// A person's message that has been through every rule, with nothing stored.
struct Rehearsed {
    route: &'static str,
    pending: Arc<dyn Settle>,
    answer: Answer,
}

/// An action that has been judged, with all slow work done, so that its transaction is short.
pub(super) enum Prepared {
    /// The requester, and the action as JSON.
    Wait(Arc<User>, String),
    /// The route, and the admitted message.
    Message(&'static str, Arc<dyn Settle>),
    Revision(Arc<NewRevision>),
    /// An edit that changes nothing.
    Unchanged,
    /// The user whose password is set, and its hash.
    Password(Arc<User>, String),
    Resend(Resend),
}

impl Hub {
    pub(super) async fn prepare(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        action: &Action,
    ) -> Result<Prepared, Refused> {
        let reader = || self.reader(directory, &Caller::User(Arc::clone(user)));
        Ok(match action {
            Action::Message { route, body, .. } => {
                let rehearsed = self
                    .rehearse_message(directory, user, route, body, action.caller_address())
                    .await?;
                Prepared::Message(rehearsed.route, rehearsed.pending)
            }
            Action::Edit { edit, reviewed } => self.prepare_edit(directory, user, edit, reviewed.as_ref()).await?,
            Action::Password { user: id, hash } => {
                let other = directory
                    .user(id)
                    .filter(|other| directory.may_administer(user, other))
                    .ok_or(Refused::Gone)?;
                if other.principal == user.principal {
                    let reason = "Change your own password on your account page, which asks for the current one.";
                    return Err(Refused::Denied(reason.into()));
                }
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

    /// The first typing slip for which a person's message would be refused. Nothing is journalled or sent.
    pub async fn first_slip(
        &self,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        route: &str,
        body: &str,
    ) -> Result<Option<Slip>, Refused> {
        let rehearsed = self.rehearse_message(directory, user, route, body, None).await?;
        Ok(Slip::of_answer(rehearsed.answer))
    }

    /// The rule by which a person's message would be refused now.
    pub(super) async fn refusing_rule(
        &self,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        route: &str,
        body: &str,
    ) -> Result<Option<String>, Refused> {
        let rehearsed = self.rehearse_message(directory, user, route, body, None).await?;
        Ok(rehearsed.answer.refused.map(|(rule, _detail)| rule))
    }

    async fn rehearse_message(
        &self,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        route: &str,
        body: &str,
        caller_address: Option<IpAddr>,
    ) -> Result<Rehearsed, Refused> {
        let (ingress, query) = self.families.ingress(route).ok_or(Refused::Gone)?;
        if !ingress.is_for_people() {
            return Err(Refused::Gone);
        }
        let caller = Caller::User(Arc::clone(user));
        let raw = Raw::of(body.to_owned());
        let mut arrival = Arrival::new(self.clock.now(), Arc::clone(directory), Ok(caller), raw);
        arrival.caller_address = caller_address;
        arrival.query = query.to_owned();
        arrival.unread = ingress.refuse_size(body.len());
        let mut workload = self
            .workload_for(user.principal.clone(), &ingress, &arrival.raw)
            .await?;
        match workload.admit(&ingress, arrival).await {
            Admission::Answered(answer) => {
                let (_rule, detail) = answer.refused.unwrap_or_default();
                Err(Refused::Denied(detail))
            }
            Admission::Pending(pending) => {
                // The rehearsal does whatever the message's transaction would hand back as too slow.
                let verdict = self.rehearse(Arc::clone(&pending), &mut workload).await?;
                Ok(Rehearsed {
                    route: ingress.route(),
                    pending,
                    answer: verdict.answer,
                })
            }
        }
    }

    async fn prepare_edit(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        user: &Arc<User>,
        edit: &Edit,
        reviewed: Option<&String>,
    ) -> Result<Prepared, Refused> {
        let new = Arc::new(self.preview(directory, user, edit).await?);
        let old = Arc::clone(directory);
        let workload = self.workload_for_directory(user).await?;
        let comparing = workload.run(move || {
            let digest = digest_of_changes(&old, &new);
            (digest, NewRevision::new(new, old.revision(), &old))
        });
        let (digest, revision) = comparing.await?;
        match digest {
            None => Ok(Prepared::Unchanged),
            Some(digest) if reviewed.is_some_and(|reviewed| *reviewed != digest) => Err(Refused::Outdated),
            Some(_) => Ok(Prepared::Revision(Arc::new(revision))),
        }
    }
}

impl Prepared {
    /// Nobody is asked to approve an edit that changes nothing, or a message that is sure to be refused.
    pub fn is_worth_approving(&self) -> bool {
        match self {
            Self::Message(_, pending) => pending.early_refusal().is_none(),
            Self::Unchanged => false,
            _ => true,
        }
    }

    /// Takes its locks, and gives the revision of the directory, which then stays the current one.
    pub fn lock(&self, tx: &mut Tx<'_>) -> StoreResult<RevisionStamp> {
        match self {
            Self::Revision(_) => tx.hold_revision_to_replace(),
            Self::Message(_, pending) => tx.hold_revision(&pending.needs()),
            _ => tx.hold_revision(&Needs::default()),
        }
    }

    /// For a message, it also gives the answer, for the log and the metrics.
    pub fn run(&self, tx: &mut Tx<'_>, user: &User, approver: Option<&str>) -> StoreResult<(Done, Option<Answer>)> {
        let by = acting(user, approver);
        let done = match self {
            Self::Wait(user, action) => {
                let (count, bytes) = tx.count_waiting_of(user)?;
                if count >= MOST_WAITING_ACTIONS || bytes >= MOST_WAITING_BYTES {
                    let cause =
                        format!("{count} of your actions wait already; have some approved or cancel them first");
                    return Err(StoreError::busy(cause));
                }
                let id = Uuid::now_v7();
                tx.add_waiting(id, user, action)?;
                Done::Waiting(id)
            }
            Self::Message(_, pending) => {
                let Settled::Verdict(Verdict { answer, mut effects }) = Arc::clone(pending).settle(tx)? else {
                    return Err(keeps_changing());
                };
                if approver.is_some() {
                    for entry in effects.iter_mut().filter_map(Effect::posted_entry) {
                        entry.note_four_eyes(&by.to_string());
                    }
                }
                tx.apply(effects)?;
                return Ok((Done::of_answer(&answer), Some(answer)));
            }
            Self::Revision(revision) => {
                let current = tx.current_revision()?;
                let number = tx.add_revision(current, &by.to_string(), revision)?;
                Done::Revised(number.unwrap_or_default())
            }
            Self::Unchanged => Done::Unchanged,
            Self::Password(other, hash) => {
                tx.set_password(other, hash, &by)?;
                Done::PasswordSet
            }
            Self::Resend(resend) => {
                resend.begin(tx, &by)?;
                match resend {
                    Resend::One(delivery) => Done::Resent(delivery.id),
                    Resend::AllFor { name, .. } => Done::ResentAll {
                        recipient: name.clone(),
                        count: None,
                    },
                }
            }
        };
        Ok((done, None))
    }
}

/// Who is recorded as having done an action.
pub(super) fn acting(user: &User, approver: Option<&str>) -> Actor {
    Actor {
        approved_by: approver.map(str::to_owned),
        ..Actor::of_user(user)
    }
}
