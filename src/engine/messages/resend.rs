//! Resending and discarding deliveries, for the API and the console alike.

use std::sync::Arc;

use crate::directory::{Caller, Decision, Directory};
use crate::engine::{Hub, Lapse, Reader, Refused};
use crate::model::{DeliveryId, DialogueId, Endpoint, Facts, Principal, StoreResult};
use crate::store::{Actor, Delivery, Resent, Store, Tx};

/// What a caller asks to have resent.
#[derive(Clone, Copy)]
pub enum ResendRequest<'a> {
    One(DeliveryId),
    /// Every dead delivery for the recipient of this name.
    AllFor(&'a str),
}

/// A request that has been checked against its caller's view.
#[derive(Clone)]
pub(in crate::engine) enum Resend {
    One(Box<Delivery>),
    AllFor { recipient: Principal, name: String },
}

impl Resend {
    pub async fn check(request: ResendRequest<'_>, reader: &Reader<'_>) -> Result<Self, Refused> {
        match request {
            ResendRequest::One(id) => Ok(Self::One(Box::new(reader.resendable_delivery(id).await?))),
            ResendRequest::AllFor(name) => Ok(Self::AllFor {
                recipient: reader.recipient(name)?,
                name: name.to_owned(),
            }),
        }
    }

    /// Does the part that fits one transaction, and gives how many deliveries that has resent.
    pub fn begin(&self, tx: &mut Tx<'_>, by: &Actor) -> StoreResult<usize> {
        match self {
            Self::One(delivery) => Ok(usize::from(tx.resend(delivery, by)?)),
            Self::AllFor { .. } => Ok(0),
        }
    }

    /// Does the rest in short transactions, once that of [`Self::begin`] has committed.
    pub async fn finish(&self, store: &Store, by: &Actor) -> StoreResult<Resent> {
        match self {
            Self::One(delivery) => {
                tracing::info!(delivery = %delivery.id, by = by.to_string(), "resent");
                Ok(Resent::default())
            }
            Self::AllFor { recipient, name } => {
                let outcome = store.resend_all(recipient, by).await?;
                tracing::info!(recipient = name, resent = outcome.resent, by = by.to_string(), "resent");
                Ok(outcome)
            }
        }
    }
}

impl Hub {
    /// Resends for a caller of the API. A person's token has the person's rights, but cannot wait for an approval.
    pub async fn resend_alone(
        &self,
        directory: &Arc<Directory>,
        caller: &Caller,
        request: ResendRequest<'_>,
    ) -> Result<Resent, Refused> {
        let resend = Resend::check(request, &self.reader(directory, caller)).await?;
        if let Caller::User(user) = caller {
            match directory.administering(user) {
                Decision::Allow(_) => {}
                Decision::FourEyes(reason) => return Err(Refused::Denied(format!("{reason}; use the console"))),
                Decision::Deny(reason) => return Err(Refused::Denied(reason)),
            }
        }
        let actor = Actor::of_caller(caller);
        if let Resend::AllFor { .. } = resend {
            // None of it fits a first transaction, so none is begun.
            return Ok(resend.finish(&self.store, &actor).await?);
        }
        let beginning = resend.clone();
        let by = actor.clone();
        let resent = self.store.write(move |tx| beginning.begin(tx, &by)).await?;
        if resent > 0 {
            resend.finish(&self.store, &actor).await?;
        }
        Ok(Resent { resent, overtaken: 0 })
    }

    /// Gives up a delivery for a caller of the API or a person in the console.
    pub async fn discard_for(
        &self,
        directory: &Arc<Directory>,
        caller: &Caller,
        id: DeliveryId,
    ) -> Result<(), Refused> {
        let delivery = self.reader(directory, caller).delivery(id).await?;
        if !caller.is_operator() {
            return Err(Refused::Denied("only the operator may discard a delivery".into()));
        }
        let state = delivery.state;
        let is_discarded = self
            .discard(delivery, Arc::clone(directory), Actor::of_caller(caller))
            .await?;
        if !is_discarded {
            return Err(Refused::Conflict(format!(
                "the delivery is {state}; only a pending or dead one can be discarded"
            )));
        }
        tracing::info!(delivery = %id, by = caller.id(), "discarded");
        Ok(())
    }

    /// Gives up the question that a dialogue has put to its provider, if there is one.
    pub async fn discard_question(&self, id: DialogueId, directory: Arc<Directory>, by: String) -> StoreResult<()> {
        let reading = self.store.read(move |tx| {
            let question = tx.dialogue(id)?.and_then(|dialogue| dialogue.question);
            match question {
                Some(question) => tx.delivery(question),
                None => Ok(None),
            }
        });
        if let Some(question) = reading.await? {
            self.discard(question, directory, Actor::named(&by)).await?;
        }
        Ok(())
    }

    /// Gives up a delivery, and ends the dialogue whose question it is. False if it is neither pending nor dead.
    async fn discard(&self, delivery: Delivery, directory: Arc<Directory>, by: Actor) -> StoreResult<bool> {
        let dialogue = delivery.asks;
        let families = Arc::clone(&self.families);
        let is_pushed = directory.endpoint(&delivery.target) != Endpoint::Pull;
        let work = self.store.write(move |tx| {
            let is_discarded = tx.discard(&delivery, is_pushed, &by)?;
            let lapse = match dialogue {
                Some(id) => families.lapse(id, None, &directory, tx)?,
                None => Lapse::Done,
            };
            Ok((is_discarded, lapse))
        });
        let (is_discarded, lapse) = work.await?;
        if let Lapse::NeedsExcerpt(dialogue, _) = lapse {
            self.end_dialogue(dialogue.id).await?;
        }
        Ok(is_discarded)
    }
}
