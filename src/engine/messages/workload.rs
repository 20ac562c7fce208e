//! Keeps one caller's large messages from holding up other callers.
//!
//! Small work runs at once, on the thread that serves the request. Large work first waits for a [`Turn`], which is a
//! permit: only a few exist, and each account may hold only its share. It then runs on another thread, and commits in a
//! transaction of its own.

use std::sync::Arc;

use crate::engine::Hub;
use crate::engine::limits::Turn;
use crate::family::{Admission, Arrival, Ingress, Preparation};
use crate::model::{Entry, Needs, Outline, Principal, Raw, StoreError, StoreResult};
use crate::store::Tx;

/// A stored message up to this size is parsed without a turn, as a posted one is.
pub(in crate::engine) const LARGEST_QUICK_BODY: usize = 64 * 1024;
/// A large reading waits for its turn as a message of this size does.
const LARGE_READING: usize = 1 << 20;

/// Says how the work on one message or directory edit runs: whose account it counts against, and whether it is large.
///
/// It holds no work itself. It is passed along from the parsing to the last commit, and dropping it frees its turn.
pub struct Workload {
    account: Principal,
    /// The permit for large work, or None while the work is small.
    /// It is held to the end, since the copies of a large message live that long.
    turn: Option<Arc<Turn>>,
}

impl Workload {
    /// For work that is quick enough to run without a turn.
    pub fn small(account: Principal) -> Self {
        Self { account, turn: None }
    }

    /// For a command such as `check` or `replay`. Its hub serves nobody else, so even a large message starts at once.
    pub fn of_command() -> Self {
        Self::small(Principal::new("command", ""))
    }

    /// Runs work that may take as long as its message is large.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> StoreResult<T> {
        // The thread keeps the turn, so that a caller that hangs up cannot start more work beside it.
        let Some(turn) = self.turn.clone() else {
            return Ok(work());
        };
        let running = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            work()
        });
        running.await.map_err(StoreError::internal)
    }

    pub(in crate::engine) async fn admit(&self, ingress: &Arc<dyn Ingress>, arrival: Arrival) -> Admission {
        let ingress = Arc::clone(ingress);
        match self.run(move || ingress.admit(arrival)).await {
            Ok(admission) => admission,
            Err(panic) => std::panic::resume_unwind(Box::new(panic)),
        }
    }
}

impl Hub {
    /// Waits for the account's turn, unless the body is quick to judge.
    pub async fn workload_for(
        &self,
        account: Principal,
        ingress: &Arc<dyn Ingress>,
        body: &Raw,
    ) -> StoreResult<Workload> {
        if ingress.is_quick(body) {
            return Ok(Workload::small(account));
        }
        self.large_workload(account, body.bytes.len()).await
    }

    /// Waits for the account's turn for work on so many bytes.
    pub async fn large_workload(&self, account: Principal, bytes: usize) -> StoreResult<Workload> {
        let turn = self.limits.turns_for(bytes).take(&account).await?;
        Ok(Workload {
            account,
            turn: Some(Arc::new(turn)),
        })
    }

    /// Does what a family could not do inside its transaction.
    pub(in crate::engine) async fn prepare_outside(
        &self,
        workload: &mut Workload,
        preparation: Preparation,
    ) -> StoreResult<()> {
        self.metrics.prepared();
        match preparation {
            Preparation::Alone(work) => workload.run(work).await,
            Preparation::WithBody { of, work } => self.work_on_body(workload, &of, work).await.map(drop),
            Preparation::Reading { is_large, work } => {
                if is_large && workload.turn.is_none() {
                    *workload = self.large_workload(workload.account.clone(), LARGE_READING).await?;
                }
                self.read_for(&workload.account, move |tx| work(tx)).await
            }
        }
    }

    /// Reads a stored message and runs `work` on it. Gives None if the message has been pruned meanwhile.
    pub(in crate::engine) async fn work_on_body<T: Send + 'static>(
        &self,
        workload: &mut Workload,
        message: &Outline,
        work: impl FnOnce(&Entry) -> T + Send + 'static,
    ) -> StoreResult<Option<T>> {
        if workload.turn.is_none() && message.size > LARGEST_QUICK_BODY {
            *workload = self.large_workload(workload.account.clone(), message.size).await?;
        }
        let id = message.entry.item.id;
        let Some(entry) = self.store.read(move |tx| tx.entry(id)).await? else {
            return Ok(None);
        };
        workload.run(move || work(&entry)).await.map(Some)
    }

    /// Commits small work in a batch, and large work as a step that makes no batch wait for it.
    pub(in crate::engine) async fn commit<T: Send + 'static>(
        &self,
        workload: &Workload,
        needs: Needs,
        work: impl FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        match workload.turn {
            None => self.store.write_in_batch(needs, work).await,
            Some(_) => self.store.write_step(needs, work).await,
        }
    }

    /// Reads within that account's share of the store's connections.
    pub async fn read_for<T: Send + 'static>(
        &self,
        account: &Principal,
        work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        self.limits.read_for(&self.store, account, work).await
    }
}
