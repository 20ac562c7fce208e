//! Posts made-up traffic at a fixed rate, and measures how the hub answers.
//!
//! The loop is open: a post is due at its time whether or not earlier ones have been answered, and its latency counts
//! from then. A hub that stalls therefore shows in the figures, where a client that waited would hide it.

mod senders;
mod tally;
mod traffic;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::{Instant, interval_at, sleep_until, timeout_at};

pub use senders::Senders;
pub use tally::Tally;

use self::tally::Outcome;
use self::traffic::{Post, Traffic};
use crate::clock::Clock;
use crate::family::ssn;
use crate::model::Raw;

/// This stays below the usual limit of 1,024 open files. Further posts wait for a connection, which counts as latency.
const MOST_CONNECTIONS: usize = 800;
/// A post that is due while so many are unanswered fails at once, so that memory stays bounded.
const MOST_UNANSWERED: usize = 20_000;
/// A post fails if it has no answer this long after it was due.
const TIMEOUT: Duration = Duration::from_secs(10);

pub struct Schedule {
    pub per_second: f64,
    pub duration: Duration,
}

impl Schedule {
    pub fn posts(&self) -> u64 {
        ((self.per_second * self.duration.as_secs_f64()).round() as u64).max(1)
    }

    fn offset_of(&self, post: u64) -> Duration {
        Duration::from_secs_f64(post as f64 / self.per_second)
    }

    fn between_reports(&self) -> Duration {
        (self.duration / 20).clamp(Duration::from_secs(1), Duration::from_secs(10))
    }
}

/// When `stop` ends, no further post is sent, and those under way are waited for.
pub async fn run(
    senders: &Senders,
    schedule: &Schedule,
    stop: impl Future<Output = ()>,
    mut show_progress: impl FnMut(Duration, &Tally),
) -> anyhow::Result<Tally> {
    let mut stop = std::pin::pin!(stop);
    let mut traffic = Traffic::new(senders, schedule.per_second);
    let connections = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    let mut unanswered = JoinSet::new();
    let mut tally = Tally::default();
    let mut posts = schedule.posts();
    let start = Instant::now();
    let mut reports = interval_at(start + schedule.between_reports(), schedule.between_reports());

    while tally.due < posts || !unanswered.is_empty() {
        let is_sending = tally.due < posts;
        let due = start + schedule.offset_of(tally.due);
        tokio::select! {
            biased;
            () = &mut stop, if is_sending => posts = tally.due,
            _ = reports.tick() => show_progress(start.elapsed(), &tally),
            Some(ended) = unanswered.join_next() => {
                let (outcome, latency) = ended?;
                tally.add(outcome, latency);
            }
            () = sleep_until(due), if is_sending => {
                tally.due += 1;
                if unanswered.len() < MOST_UNANSWERED {
                    let post = traffic.next_post(Clock::system().now());
                    unanswered.spawn(send(post, due, Arc::clone(&connections)));
                } else {
                    tally.add(Outcome::Failed(format!("not sent, since {MOST_UNANSWERED} were unanswered")), None);
                }
            }
        }
    }
    Ok(tally)
}

/// Gives the outcome and the latency. A post whose connection failed has no latency, since it would look quick.
async fn send(post: Post, due: Instant, connections: Arc<Semaphore>) -> (Outcome, Option<Duration>) {
    let posting = async {
        let _connection = connections.acquire().await?;
        post.client.post_once(ssn::ROUTE, &Raw::of(post.xml)).await
    };
    match timeout_at(due + TIMEOUT, posting).await {
        Ok(Ok((posted, _retry_after))) => (Outcome::of(posted), Some(due.elapsed())),
        Ok(Err(error)) => (Outcome::Failed(error.to_string()), None),
        Err(_) => {
            let cause = format!("no answer within {} s", TIMEOUT.as_secs());
            (Outcome::Failed(cause), Some(due.elapsed()))
        }
    }
}
