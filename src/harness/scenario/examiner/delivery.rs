//! Whether the system takes a message, and takes it again.

use std::time::Duration;

use anyhow::{Context, bail};
use humantime::format_duration;

use super::Examiner;
use crate::engine::{DeliveryDocument, MessageDocument};
use crate::harness::scenario::outcome::OnWait;
use crate::harness::scenario::poll::poll;
use crate::model::{DeliveryState, MessageId};

/// A system may stumble once or twice, but after this many failed attempts nobody needs to wait for more.
const MOST_FAILURES: usize = 3;
/// A system that pulls may answer first and acknowledge then. That acknowledgement must not count for the repeat.
const TIME_TO_ACKNOWLEDGE: Duration = Duration::from_millis(500);

impl Examiner {
    pub(super) async fn delivery(
        &self,
        message: MessageId,
        is_repeated: bool,
        on_wait: OnWait<'_>,
    ) -> anyhow::Result<String> {
        let first = self.await_taken(message, "the message", on_wait).await?;
        if !is_repeated {
            return Ok(format!("{} took it", first.recipient));
        }
        if first.history.is_empty() {
            tokio::time::sleep(TIME_TO_ACKNOWLEDGE).await;
        }
        self.run.repeat_delivery(first.id).await?;
        self.await_taken(message, "the repeated delivery", on_wait).await?;
        Ok(format!(
            "{} took it twice, with Idempotency-Key {}",
            first.recipient, first.id
        ))
    }

    async fn await_taken(
        &self,
        message: MessageId,
        what: &str,
        on_wait: OnWait<'_>,
    ) -> anyhow::Result<DeliveryDocument> {
        let look = async || {
            let delivery = self.delivery_of(message).await?;
            Ok(Some(delivery).filter(|delivery| self.is_taken(delivery) || has_failed(delivery)))
        };
        let delivery = match poll(&self.run, self.limits.timeout, on_wait, look).await? {
            Some(delivery) => delivery,
            None => self.delivery_of(message).await?,
        };
        if self.is_taken(&delivery) {
            return Ok(delivery);
        }
        let recipient = &delivery.recipient;
        let timeout = format_duration(self.limits.timeout);
        match &delivery.last_error {
            Some(error) => bail!("expected {recipient} to take {what}, but the attempt ended with: {error}"),
            None => bail!(
                "expected {recipient} to take {what} within {timeout}, but it has neither answered the POST nor \
                 acknowledged it at the mailbox"
            ),
        }
    }

    async fn delivery_of(&self, message: MessageId) -> anyhow::Result<DeliveryDocument> {
        let document: MessageDocument = self.run.get(&format!("/api/v1/messages/{message}")).await?;
        let delivery = document.deliveries.into_iter().next();
        delivery.context("the hub delivers this message to nobody")
    }

    /// A response makes its request count as delivered, even if the POST of that request was refused.
    fn is_taken(&self, delivery: &DeliveryDocument) -> bool {
        let pulls_requests = self.authority.provider_url.as_deref() == Some("pull");
        delivery.delivered_at().is_some() || (pulls_requests && delivery.state == DeliveryState::Delivered)
    }
}

fn has_failed(delivery: &DeliveryDocument) -> bool {
    let failures = delivery.history.iter().filter(|attempt| attempt.error.is_some());
    matches!(delivery.state, DeliveryState::Dead | DeliveryState::Expired) || failures.count() >= MOST_FAILURES
}
