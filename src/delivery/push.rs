//! Pushes one leased delivery, and decides what follows.

use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::attempt::Request;
use super::client::NoAnswer;
use super::connections::Slot;
use super::retry::{self, AttemptResult};
use super::{Body, Outbox};
use crate::family::Parcel;
use crate::model::{Endpoint, StoreError, XML};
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
    /// Makes one attempt. The caller must pass a connection slot if the endpoint is a URL.
    pub(super) async fn push(self: Arc<Self>, delivery: Leased, endpoint: Endpoint, slot: Option<Slot>) -> Finished {
        let hub = &self.hub;
        let began = Instant::now();
        let mut attempt = Attempt {
            at: hub.clock.now(),
            url: None,
            status: None,
            error: None,
            reply: None,
        };
        let result = match (&endpoint, slot) {
            (Endpoint::Push(url), Some(slot)) => {
                let body = match Body::of(&delivery, &slot.host.account, hub).await {
                    Ok(body) => body,
                    Err(error) => return self.postpone(delivery, &error).await,
                };
                let may_keep_open = self.connections.may_keep_open(&slot.host, began);
                let request = Request {
                    url,
                    delivery: &delivery,
                    parcel: self.parcel_of(&delivery, body.bytes),
                    may_keep_open,
                    memory: hub.limits.outgoing.open(&slot.host.account),
                };
                attempt.url = Some(endpoint.to_string());
                match self.courier.post(request, hub.families.named(&delivery.family)).await {
                    Ok(answered) => {
                        attempt.status = Some(answered.status);
                        attempt.reply = answered.words;
                        answered.result
                    }
                    Err(failure) => {
                        self.report_if_tls(&failure, &endpoint);
                        AttemptResult::failed(failure.public_cause())
                    }
                }
            }
            (Endpoint::Missing(cause), _) => AttemptResult::Refused(cause.clone()),
            _ => AttemptResult::failed("it waits in the mailbox"),
        };
        let next = self.next_after(&result, &delivery, &endpoint);
        let answered = !matches!(result, AttemptResult::Failed { .. });
        attempt.error = result.into_error();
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

    /// The form is chosen for each attempt, so that a corrected directory also mends what is waiting or is resent.
    fn parcel_of(&self, delivery: &Leased, message: Bytes) -> Parcel {
        let family = self.hub.families.named(&delivery.family);
        let wrapped = family.and_then(|family| family.wrap(&message, &delivery.target, &self.hub.directory()));
        wrapped.unwrap_or_else(|| Parcel {
            headers: vec![("Content-Type", XML.to_owned())],
            body: message,
        })
    }

    fn next_after(&self, result: &AttemptResult, delivery: &Leased, tried: &Endpoint) -> Next {
        let hub = &self.hub;
        let has_moved = || hub.directory().endpoint(&delivery.target) != *tried;
        let met_downtime = || matches!(tried, Endpoint::Push(_)) && self.is_down_as_planned(&delivery.target.recipient);
        if *result != AttemptResult::Accepted && (has_moved() || met_downtime()) {
            // The URL changed or a downtime began during the attempt, so its failure uses up no retry.
            return Next::Again {
                after: Duration::ZERO,
                waits_used: delivery.waits_used,
            };
        }
        let schedule = &hub.config.delivery.retry;
        let is_question = delivery.asks.is_some();
        retry::next(schedule, delivery.waits_used, is_question, result, fastrand::f64())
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

    pub(super) fn report_if_tls(&self, failure: &NoAnswer, endpoint: &Endpoint) {
        if let Some(label) = failure.tls_label {
            tracing::warn!(url = %endpoint, cause = failure.cause, "TLS with a recipient failed");
            self.hub.metrics.outbound_tls_failed(label);
        }
    }

    fn report(&self, attempted: &Attempted, took: Duration) {
        let id = attempted.delivery.message;
        let delivery = attempted.delivery.id;
        let recipient = attempted.delivery.target.recipient.key();
        let error = attempted.attempt.error.as_deref();
        let reply = attempted.attempt.reply.as_deref();
        let result = match attempted.next {
            Next::Delivered => {
                tracing::info!(%id, %delivery, recipient, reply, "delivered");
                "delivered"
            }
            Next::Again { after, .. } => {
                tracing::info!(%id, %delivery, recipient, error, reply, ?after, "will be tried again");
                "again"
            }
            Next::Dead => {
                tracing::warn!(%id, %delivery, recipient, error, reply, "dead");
                "dead"
            }
        };
        self.hub.metrics.attempted(result, took);
    }
}
