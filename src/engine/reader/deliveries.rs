//! Deliveries as a caller may see them, and which of them it may resend.

use serde::{Deserialize, Serialize};

use super::Reader;
use crate::engine::Refused;
use crate::model::{DeliveryId, DeliveryState, MessageId, Principal, StoreResult, Time, View};
use crate::store::{Attempt, Delivery, DeliveryFilter, Tx};

#[derive(Serialize, Deserialize, utoipa::ToSchema)]
pub struct DeliveryDocument {
    #[schema(value_type = uuid::Uuid)]
    pub id: DeliveryId,
    #[schema(value_type = uuid::Uuid)]
    pub message_id: MessageId,
    pub recipient: String,
    pub state: DeliveryState,
    pub attempts: u32,
    #[schema(required)]
    pub last_error: Option<String>,
    #[schema(value_type = Option<String>, format = DateTime, required)]
    pub due_at: Option<Time>,
    /// Every attempt. Its URL and the reply are for the recipient and the operator.
    pub history: Vec<Attempt>,
    /// Whether the caller could resend it, given the right to resend at all.
    #[serde(skip)]
    pub is_resendable: bool,
}

impl DeliveryDocument {
    /// When the recipient took it. A request that was answered before any attempt succeeded has no such time.
    pub fn delivered_at(&self) -> Option<Time> {
        if self.state != DeliveryState::Delivered {
            return None;
        }
        let taken = self.history.iter().rfind(|attempt| attempt.error.is_none())?;
        Some(taken.at)
    }
}

pub struct DeliveryPage {
    pub items: Vec<DeliveryDocument>,
    /// The cursor of the next page.
    pub next: Option<String>,
}

impl Reader<'_> {
    /// A page of deliveries, newest first.
    pub async fn deliveries(&self, mut filter: DeliveryFilter, limit: usize) -> StoreResult<DeliveryPage> {
        if let Some(certification) = &self.certification {
            filter.test_id = Some(certification.run.test_id.clone());
            filter.since = Some(certification.run.began_at);
        }
        let reading = self.read(move |tx, view| {
            let (found, next) = tx.deliveries(view, &filter, limit)?;
            Ok(DeliveryPage {
                items: documents_of(tx, found, view)?,
                next: next.map(|cursor| cursor.to_string()),
            })
        });
        reading.await
    }

    pub async fn delivery(&self, id: DeliveryId) -> Result<Delivery, Refused> {
        let found = self.read(move |tx, _| tx.delivery(id)).await?;
        let is_visible =
            |delivery: &Delivery| delivery.viewers.within(&self.view) || self.sees(&delivery.target.recipient);
        found.filter(is_visible).ok_or(Refused::Gone)
    }

    pub(in crate::engine) async fn resendable_delivery(&self, id: DeliveryId) -> Result<Delivery, Refused> {
        let delivery = self.delivery(id).await?;
        check_resendable(&delivery, &self.view)?;
        Ok(delivery)
    }

    /// The recipient of that name, if it exists and the caller sees its deliveries.
    pub(in crate::engine) fn recipient(&self, name: &str) -> Result<Principal, Refused> {
        let recipient = self.directory.recipient(name);
        let exists = self.directory.caller_by_principal(&recipient).is_some();
        if exists && self.sees(&recipient) {
            Ok(recipient)
        } else {
            Err(Refused::Gone)
        }
    }
}

/// The deliveries of a message that the caller sees.
pub(super) fn deliveries_of(tx: &mut Tx<'_>, message: MessageId, view: &View) -> StoreResult<Vec<DeliveryDocument>> {
    let deliveries = tx.deliveries_of(message)?;
    documents_of(tx, deliveries, view)
}

fn documents_of(tx: &mut Tx<'_>, deliveries: Vec<Delivery>, view: &View) -> StoreResult<Vec<DeliveryDocument>> {
    deliveries
        .into_iter()
        .map(|delivery| document_of(tx, delivery, view))
        .collect()
}

fn document_of(tx: &mut Tx<'_>, delivery: Delivery, view: &View) -> StoreResult<DeliveryDocument> {
    let mut history = tx.attempts(delivery.id)?;
    if !view.includes(&delivery.target.recipient) {
        for attempt in &mut history {
            attempt.url = None;
            attempt.reply = None;
        }
    }
    Ok(DeliveryDocument {
        is_resendable: check_resendable(&delivery, view).is_ok(),
        id: delivery.id,
        message_id: delivery.message,
        recipient: delivery.recipient,
        state: delivery.state,
        attempts: delivery.attempts,
        last_error: delivery.last_error,
        due_at: delivery.due_at,
        history,
    })
}

fn check_resendable(delivery: &Delivery, view: &View) -> Result<(), Refused> {
    if delivery.asks.is_some() {
        let cause = "a request is not sent again, since its dialogue has its answer; ask anew";
        return Err(Refused::Conflict(cause.into()));
    }
    if !view.includes(&delivery.target.recipient) {
        let cause = "only its recipient, an authority above that one or the operator may resend it";
        return Err(Refused::Denied(cause.into()));
    }
    if delivery.state != DeliveryState::Dead {
        let state = delivery.state;
        return Err(Refused::Conflict(format!(
            "the delivery is {state}; only a dead one can be resent"
        )));
    }
    Ok(())
}
