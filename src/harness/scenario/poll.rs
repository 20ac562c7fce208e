//! Asks a hub again and again, until it has what a step waits for.

use std::time::{Duration, Instant};

use super::outcome::OnWait;
use crate::harness::{Client, is_temporary};

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// Looks until there is something to see. The last look begins after the time is up.
pub async fn poll<T>(
    hub: &Client,
    limit: Duration,
    on_wait: OnWait<'_>,
    mut look: impl AsyncFnMut() -> anyhow::Result<Option<T>>,
) -> anyhow::Result<Option<T>> {
    let began = Instant::now();
    let mut pause = FIRST_PAUSE;
    loop {
        let is_last_look = began.elapsed() >= limit;
        match look().await {
            Ok(None) if !is_last_look => {}
            // A hub that is only busy is asked again.
            Err(error) if !is_last_look && is_temporary(&error) && hub.is_up().await => {}
            seen => return seen,
        }
        on_wait(began.elapsed(), limit);
        tokio::time::sleep(pause.min(limit.saturating_sub(began.elapsed()))).await;
        pause = (pause * 2).min(LONGEST_PAUSE);
    }
}
