//! What a view lets its holder read and resend. What lies outside it is as if it did not exist.

use std::sync::Arc;

use super::{Hub, Lapse, Refused};
use crate::directory::Directory;
use crate::model::{
    DeliveryId, DeliveryState, Endpoint, Entry, Facts, MessageId, Outline, Principal, StoreError, StoreResult, View,
};
use crate::store::Delivery;

impl Hub {
    /// `account` is the caller whose share of the reads this uses.
    pub async fn visible_outline(&self, id: MessageId, account: &Principal, view: &View) -> Result<Outline, Refused> {
        let found = self.read_for(account, move |tx| tx.outline(id)).await?;
        found.filter(|it| it.entry.viewers.within(view)).ok_or(Refused::Gone)
    }

    /// A large body is read only if the account has room for it among the answers on their way out.
    pub async fn visible_entry(&self, id: MessageId, account: &Principal, view: &View) -> Result<Entry, Refused> {
        let outline = self.visible_outline(id, account, view).await?;
        if outline.body().is_some() {
            return Ok(outline.entry);
        }
        let _room = self
            .limits
            .outgoing
            .reserve(account, outline.size)
            .map_err(|full| StoreError::busy(full.detail))?;
        self.read_for(account, move |tx| tx.entry(id))
            .await?
            .ok_or(Refused::Gone)
    }

    pub async fn visible_delivery(
        &self,
        id: DeliveryId,
        account: &Principal,
        view: &View,
    ) -> Result<Delivery, Refused> {
        let found = self.read_for(account, move |tx| tx.delivery(id)).await?;
        found
            .filter(|it| it.viewers.within(view) || view.includes(&it.target.recipient))
            .ok_or(Refused::Gone)
    }

    pub async fn resendable(&self, id: DeliveryId, account: &Principal, view: &View) -> Result<Delivery, Refused> {
        let delivery = self.visible_delivery(id, account, view).await?;
        check_resendable(&delivery, view).map(|()| delivery)
    }

    /// Gives up a delivery, and ends the dialogue whose question it is. False if it is neither pending nor dead.
    pub async fn discard(&self, delivery: Delivery, directory: Arc<Directory>, by: String) -> StoreResult<bool> {
        let dialogue = delivery.asks;
        let families = Arc::clone(&self.families);
        let is_pushed = directory.endpoint(&delivery.target) != Endpoint::Pull;
        let work = self.store.write(move |tx| {
            let is_discarded = tx.discard(&delivery, is_pushed, &by)?;
            let lapse = dialogue
                .map(|id| families.lapse(id, None, &directory, tx))
                .transpose()?;
            Ok((is_discarded, lapse))
        });
        let (is_discarded, lapse) = work.await?;
        if let Some(Lapse::NeedsExcerpt(dialogue, _)) = lapse {
            self.end_dialogue(dialogue.id).await?;
        }
        Ok(is_discarded)
    }
}

pub fn check_resendable(delivery: &Delivery, view: &View) -> Result<(), Refused> {
    match delivery.state {
        _ if delivery.asks.is_some() => Err(Refused::Conflict(
            "a request is not sent again, since its dialogue has its answer; ask anew".into(),
        )),
        _ if !view.includes(&delivery.target.recipient) => Err(Refused::Denied(
            "only its recipient, an authority above that one or the operator may resend it".into(),
        )),
        DeliveryState::Dead => Ok(()),
        state => Err(Refused::Conflict(format!(
            "the delivery is {state}; only a dead one can be resent"
        ))),
    }
}

pub fn recipient_within(directory: &Directory, view: &View, name: &str) -> Result<Principal, Refused> {
    Some(directory.recipient(name))
        .filter(|it| view.includes(it) && directory.holder_by_principal(it).is_some())
        .ok_or(Refused::Gone)
}
