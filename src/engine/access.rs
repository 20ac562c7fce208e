//! What a view lets its holder read and resend. What lies outside it is as if it did not exist.

use uuid::Uuid;

use super::{Hub, Refused};
use crate::directory::Directory;
use crate::model::{DeliveryState, Entry, Facts, Principal, View};
use crate::store::Delivery;

impl Hub {
    pub async fn visible_entry(&self, id: Uuid, view: &View) -> Result<Entry, Refused> {
        let found = self.store.read(move |tx| tx.entry(id)).await?;
        found.filter(|it| it.viewers.within(view)).ok_or(Refused::Gone)
    }

    pub async fn visible_delivery(&self, id: Uuid, view: &View) -> Result<Delivery, Refused> {
        let found = self.store.read(move |tx| tx.delivery(id)).await?;
        found.filter(|it| it.viewers.within(view) || view.includes(&it.target.recipient)).ok_or(Refused::Gone)
    }

    pub async fn resendable(&self, id: Uuid, view: &View) -> Result<Delivery, Refused> {
        let delivery = self.visible_delivery(id, view).await?;
        check_resendable(&delivery, view).map(|()| delivery)
    }
}

pub fn check_resendable(delivery: &Delivery, view: &View) -> Result<(), Refused> {
    match delivery.state {
        _ if delivery.asks.is_some() => {
            Err(Refused::Conflict("a request is not sent again, since its dialogue has its answer; ask anew".into()))
        }
        _ if !view.includes(&delivery.target.recipient) => {
            Err(Refused::Denied("only its recipient, an authority above that one or the operator may resend it".into()))
        }
        DeliveryState::Dead => Ok(()),
        state => Err(Refused::Conflict(format!("the delivery is {state}; only a dead one can be resent"))),
    }
}

pub fn recipient_within(directory: &Directory, view: &View, name: &str) -> Result<Principal, Refused> {
    Some(directory.recipient(name))
        .filter(|it| view.includes(it) && directory.holder_by_principal(it).is_some())
        .ok_or(Refused::Gone)
}
