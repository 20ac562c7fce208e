//! A queue in which accounts take turns.
//!
//! Work first waits behind that of its own account, and only then joins the common queue. So however much one account
//! brings, another waits behind only as many of its pieces as it may run at once.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::PerKey;
use crate::model::{Principal, StoreError, StoreResult};

pub struct Turns {
    /// What the turns are for, and the setting that bounds them.
    purpose: &'static str,
    of_all: Arc<Semaphore>,
    of_accounts: PerKey<Principal, Semaphore>,
    for_each_account: usize,
    most_waiting: usize,
    timeout: Duration,
}

/// The right to run one piece of work, until this is dropped.
pub struct Turn {
    _of_account: OwnedSemaphorePermit,
    _of_all: OwnedSemaphorePermit,
}

impl Turns {
    pub fn new(purpose: &'static str, for_all: usize, for_each_account: usize, timeout: Duration) -> Self {
        let of_all = Arc::new(Semaphore::new(for_all.min(Semaphore::MAX_PERMITS)));
        Self {
            purpose,
            of_all,
            of_accounts: PerKey::default(),
            for_each_account,
            most_waiting: usize::MAX,
            timeout,
        }
    }

    /// An account that has this much work in the queue is refused at once.
    pub fn with_most_waiting(self, most_waiting: usize) -> Self {
        Self { most_waiting, ..self }
    }

    pub async fn take(&self, account: &Principal) -> StoreResult<Turn> {
        let busy = || StoreError::busy(format!("too much is waiting for {}; try again later", self.purpose));
        let own = self
            .of_accounts
            .get_or_make(account, || Semaphore::new(self.for_each_account));
        if Arc::strong_count(&own) > self.most_waiting {
            return Err(busy());
        }
        let waiting = async {
            let of_account = own.acquire_owned().await.ok()?;
            let of_all = Arc::clone(&self.of_all).acquire_owned().await.ok()?;
            Some(Turn {
                _of_account: of_account,
                _of_all: of_all,
            })
        };
        tokio::time::timeout(self.timeout, waiting)
            .await
            .ok()
            .flatten()
            .ok_or_else(busy)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use futures_util::future::join_all;

    use super::*;
    use crate::model::StoreErrorKind;

    const MINUTE: Duration = Duration::from_secs(60);

    #[tokio::test(start_paused = true)]
    async fn a_late_account_waits_behind_one_piece_of_a_busy_one() {
        let turns = Turns::new("testing", 1, 1, MINUTE);
        let order = Mutex::new(String::new());
        let work = async |name| {
            let _turn = turns.take(&Principal::new("test", name)).await.unwrap();
            order.lock().unwrap().push_str(name);
            tokio::time::sleep(Duration::from_secs(1)).await;
        };
        join_all(["a", "a", "a", "a", "b"].map(&work)).await;
        assert_eq!(*order.lock().unwrap(), "abaaa");
    }

    #[tokio::test(start_paused = true)]
    async fn a_wait_that_is_too_long_or_one_too_many_is_refused() {
        let account = Principal::new("test", "a");
        for (most_waiting, waited) in [(1, Duration::ZERO), (2, MINUTE)] {
            let turns = Turns::new("testing", 1, 1, MINUTE).with_most_waiting(most_waiting);
            let _turn = turns.take(&account).await.unwrap();
            let began = tokio::time::Instant::now();
            assert_eq!(turns.take(&account).await.err().unwrap().kind, StoreErrorKind::Busy);
            assert_eq!(began.elapsed(), waited);
        }
    }
}
