//! Pushes one leased delivery, and decides what follows.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::attempt::Request;
use super::hosts::Slot;
use super::retry::{self, Reply};
use super::{Body, Outbox};
use crate::model::{Endpoint, StoreError};
use crate::store::{Attempt, Attempted, Leased, Next};

/// How long a delivery waits when its body could not be read into memory.
const PAUSE_WITHOUT_BODY: Duration = Duration::from_secs(1);

pub struct Finished {
    /// The length of the delivery's body.
    pub size: usize,
    /// None if no attempt could be made, which uses up no retry.
    pub attempted: Option<Attempted>,
    /// Whether the recipient took or rejected it, which both show that it is up.
    pub answered: bool,
}

impl Outbox {
    /// An endpoint that is a URL needs a slot.
    pub(super) async fn push(self: Arc<Self>, delivery: Leased, endpoint: Endpoint, slot: Option<Slot>) -> Finished {
        let hub = &self.hub;
        let began = Instant::now();
        let mut attempt = Attempt {
            at: hub.clock.now(),
            url: None,
            status: None,
            error: None,
        };
        let reply = match (&endpoint, slot) {
            (Endpoint::Push(url), Some(slot)) => {
                let body = match Body::of(&delivery, &slot.host.account, hub).await {
                    Ok(body) => body,
                    Err(error) => return self.postpone(delivery, &error).await,
                };
                let may_keep_open = self.hosts.may_keep_open(&slot.host, began);
                let request = Request {
                    url,
                    delivery: &delivery,
                    body: body.bytes,
                    may_keep_open,
                };
                let (status, reply) = self.courier.post(request, hub.families.named(&delivery.family)).await;
                attempt.url = Some(endpoint.to_string());
                attempt.status = status;
                reply
            }
            (Endpoint::Missing(cause), _) => Reply::Refused(cause.clone()),
            _ => Reply::Failed {
                cause: "it waits in the mailbox".into(),
                retry_after: None,
            },
        };
        let next = if reply != Reply::Taken && hub.directory().endpoint(&delivery.target) != endpoint {
            // The failure was the old URL's.
            Next::Again {
                after: Duration::ZERO,
                waits_used: delivery.waits_used,
            }
        } else {
            let schedule = &hub.config.delivery.retry;
            retry::next(
                schedule,
                delivery.waits_used,
                delivery.asks.is_some(),
                &reply,
                fastrand::f64(),
            )
        };
        let answered = !matches!(reply, Reply::Failed { .. });
        attempt.error = reply.into_error();
        let attempted = Attempted {
            delivery,
            attempt,
            next,
        };
        self.report(&attempted, began.elapsed());
        Finished {
            size: attempted.delivery.size,
            attempted: Some(attempted),
            answered,
        }
    }

    async fn postpone(&self, delivery: Leased, cause: &StoreError) -> Finished {
        tracing::info!(delivery = %delivery.id, cause = cause.cause, "postponed");
        let size = delivery.size;
        // If this fails, the delivery falls due again when its lease ends.
        let _ = self
            .hub
            .store
            .write(move |tx| tx.release(&delivery, PAUSE_WITHOUT_BODY))
            .await;
        Finished {
            size,
            attempted: None,
            answered: false,
        }
    }

    fn report(&self, attempted: &Attempted, took: Duration) {
        let id = attempted.delivery.message;
        let delivery = attempted.delivery.id;
        let recipient = attempted.delivery.target.recipient.key();
        let error = attempted.attempt.error.as_deref();
        let result = match attempted.next {
            Next::Delivered => {
                tracing::info!(%id, %delivery, recipient, "delivered");
                "delivered"
            }
            Next::Again { after, .. } => {
                tracing::info!(%id, %delivery, recipient, error, ?after, "will be tried again");
                "again"
            }
            Next::Dead => {
                tracing::warn!(%id, %delivery, recipient, error, "dead");
                "dead"
            }
        };
        self.hub.metrics.attempted(result, took);
    }
}
