//! Group commit: a thread takes all the work that is waiting into one transaction. Lone work never waits for more.
//!
//! There is no savepoint for each piece of work, which every message would pay for. When a batch fails, it is rolled
//! back and each piece runs again in a transaction of its own, so that only the faulty one fails.

mod job;
mod queue;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use tokio::sync::Semaphore;

use self::job::{Job, Returned};
use self::queue::JobQueue;
use super::connection::LazyConnection;
use super::signals::Signals;
use crate::model::{Needs, StoreError, StoreErrorKind, StoreResult};
use crate::store::sql::{Access, Backend};
use crate::store::{Timeouts, Tx};

const FIRST_PAUSE: Duration = Duration::from_millis(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

/// What a piece of work may share its transaction with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WorkKind {
    /// The work is small and has named its locks, so it joins a batch on any database.
    Batched,
    /// The work is small. Without named locks it could deadlock a batch on a server, so it joins one only on SQLite.
    Single,
    /// The work is large, and has a transaction of its own.
    Step,
}

pub struct Writers {
    /// On SQLite these two are one queue with one thread, since it runs one write transaction at a time.
    batches: Arc<JobQueue>,
    singles: Arc<JobQueue>,
    is_remote: bool,
    /// Work that keeps conflicting may occupy only half of the threads that serve `singles`.
    turns_after_conflict: Semaphore,
    /// Steps may occupy half of those threads too. On SQLite they go one at a time.
    turns_of_steps: Semaphore,
    timeouts: Timeouts,
    threads: Vec<JoinHandle<()>>,
}

impl Writers {
    /// A server gets `threads` connections for batches, and as many for single work.
    pub fn start(
        backend: &Arc<dyn Backend>,
        threads: usize,
        timeouts: Timeouts,
        signals: &Arc<Signals>,
    ) -> StoreResult<Self> {
        let is_remote = backend.is_remote();
        let batches = Arc::new(JobQueue::default());
        let singles = if is_remote {
            Arc::default()
        } else {
            Arc::clone(&batches)
        };
        let queue_of_each_thread = if is_remote {
            [&batches, &singles].repeat(threads)
        } else {
            vec![&batches]
        };
        let mut handles = Vec::new();
        for queue in queue_of_each_thread {
            handles.push(spawn_writer(
                Arc::clone(queue),
                LazyConnection::new(backend),
                timeouts,
                Arc::clone(signals),
            )?);
        }
        Ok(Self {
            threads: handles,
            turns_after_conflict: Semaphore::new(threads.div_ceil(2)),
            turns_of_steps: Semaphore::new(if is_remote { threads.div_ceil(2) } else { 1 }),
            batches,
            singles,
            is_remote,
            timeouts,
        })
    }

    /// Tries until the work is committed, has failed for a cause of its own, or its time is up.
    pub async fn commit<T, F>(&self, kind: WorkKind, needs: Needs, mut work: F) -> StoreResult<T>
    where
        T: Send + 'static,
        F: FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    {
        let deadline = Instant::now() + self.timeouts.work;
        let _turn_of_step = match kind {
            WorkKind::Step => {
                let turn = tokio::time::timeout_at(deadline.into(), self.turns_of_steps.acquire()).await;
                Some(turn.map_err(|_| no_free_connection())?)
            }
            WorkKind::Batched | WorkKind::Single => None,
        };
        let mut may_share = kind == WorkKind::Batched || (kind == WorkKind::Single && !self.is_remote);
        let needs = Arc::new(needs);
        let mut has_met_conflict = false;
        let mut pause = FIRST_PAUSE;
        let mut turn_after_conflict = None;
        loop {
            let returned = self.submit(work, &needs, may_share, deadline).await?;
            drop(turn_after_conflict.take());
            work = returned.work;
            let error = match returned.result {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            match error.kind {
                StoreErrorKind::Unavailable | StoreErrorKind::OutcomeUnknown => return Err(error),
                // Most often another transaction has just taken a duplicate key, which the next batch will see.
                StoreErrorKind::Conflict if !has_met_conflict => has_met_conflict = true,
                // The failure may have been another job's, so this one is tried alone.
                _ if returned.was_in_batch => may_share = false,
                // It conflicts even alone, so it backs off, with jitter, until its time is up.
                StoreErrorKind::Conflict => {
                    may_share = false;
                    tokio::time::sleep(pause.mul_f64(0.5 + fastrand::f64())).await;
                    pause = LONGEST_PAUSE.min(2 * pause);
                    let waited = tokio::time::timeout_at(deadline.into(), self.turns_after_conflict.acquire()).await;
                    if Instant::now() >= deadline {
                        return Err(error);
                    }
                    turn_after_conflict = Some(waited);
                }
                _ => return Err(error),
            }
        }
    }

    /// Queues the work for one try, and waits for it to come back.
    async fn submit<T, F>(
        &self,
        work: F,
        needs: &Arc<Needs>,
        may_share: bool,
        deadline: Instant,
    ) -> StoreResult<Returned<F, T>>
    where
        T: Send + 'static,
        F: FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    {
        let (job, returned) = Job::new(work, Arc::clone(needs), may_share, deadline);
        let queue = if may_share { &self.batches } else { &self.singles };
        queue.push(job)?;
        let Ok(reply) = tokio::time::timeout_at(deadline.into(), returned).await else {
            let cause = format!("a write did not end within {:?}", self.timeouts.work);
            return Err(StoreError::new(StoreErrorKind::OutcomeUnknown, cause));
        };
        // The queue drops a job without a reply if no thread has taken it by its deadline.
        reply.map_err(|_| no_free_connection())
    }
}

fn no_free_connection() -> StoreError {
    StoreError::unavailable("no connection to the store became free in time")
}

impl Drop for Writers {
    fn drop(&mut self) {
        self.batches.close();
        self.singles.close();
        // A SQLite file is closed properly, which empties its log. A server that is silent is not waited for.
        if !self.is_remote {
            for thread in self.threads.drain(..) {
                let _ = thread.join();
            }
        }
    }
}

fn spawn_writer(
    queue: Arc<JobQueue>,
    mut connection: LazyConnection,
    timeouts: Timeouts,
    signals: Arc<Signals>,
) -> StoreResult<JoinHandle<()>> {
    let serve = move || queue.serve(|batch| commit_batch(batch, &mut connection, timeouts, &signals));
    let builder = std::thread::Builder::new().name("store-writer".into());
    builder.spawn(serve).map_err(StoreError::internal)
}

/// Runs the jobs in one transaction, and gives each of them the outcome. A panic fails the batch, not the thread.
fn commit_batch(mut batch: Vec<Job>, connection: &mut LazyConnection, timeouts: Timeouts, signals: &Signals) {
    let transaction = || connection.write(Access::Write, timeouts.answer, |tx| run_batch(&mut batch, tx));
    let committed = match catch_unwind(AssertUnwindSafe(transaction)) {
        Ok(Ok(((), announcements))) => {
            signals.announce(announcements);
            Ok(())
        }
        Ok(Err(error)) => Err(error),
        Err(_panic) => {
            connection.close();
            Err(StoreError::internal("an internal error; see the hub's log"))
        }
    };
    let was_in_batch = batch.len() > 1;
    for job in batch {
        job.finish(committed.clone(), was_in_batch);
    }
}

/// Takes the locks and fetches the facts of all the jobs, and then runs each of them.
fn run_batch(batch: &mut [Job], tx: &mut Tx<'_>) -> StoreResult<()> {
    let needs: Vec<&Needs> = batch.iter().map(|job| &*job.needs).collect();
    tx.prepare_for(&needs)?;
    for job in batch {
        job.run(tx)?;
    }
    Ok(())
}
