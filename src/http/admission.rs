//! Whether the hub takes a request now. It may be on hold or stopping, or the caller may be over a limit.

use std::sync::Arc;
use std::time::Instant;

use super::State;
use crate::model::{CommonRule, Principal, Refusal};

/// Counts as one of its account's requests until it is dropped.
pub struct UnderWay {
    _count: Arc<()>,
}

pub fn on_hold() -> Refusal {
    Refusal::new(
        CommonRule::OnHold,
        "the hub runs with --hold, so it accepts, sends and times out nothing",
    )
}

impl State {
    pub(super) fn takes_posts(&self) -> Result<(), Refusal> {
        if self.held {
            return Err(on_hold());
        }
        if *self.stop.borrow() {
            return Err(Refusal::new(
                CommonRule::Busy,
                "the hub is stopping; post it again later",
            ));
        }
        Ok(())
    }

    /// An account may occupy half of the connections with its requests.
    pub(super) fn begin_request(&self, account: &Principal) -> Result<UnderWay, Refusal> {
        let most = self.connections.most().div_ceil(2);
        let count = self.requests.get_or_make(account, || ());
        if Arc::strong_count(&count) > most {
            let detail =
                format!("a caller may have {most} requests under way, half of limits.connections; try again later");
            return Err(Refusal::new(CommonRule::RateLimit, detail));
        }
        Ok(UnderWay { _count: count })
    }

    pub(super) fn within_rate(&self, account: &Principal) -> Result<(), Refusal> {
        let Some(rate) = &self.rate else { return Ok(()) };
        if rate.take(account, 1, Instant::now()) {
            return Ok(());
        }
        let detail = format!(
            "a caller may post {} in a second (limits.rate_per_second); post it again later",
            rate.amount()
        );
        Err(Refusal::new(CommonRule::RateLimit, detail))
    }
}
