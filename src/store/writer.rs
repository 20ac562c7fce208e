//! Group commit: one thread takes all the work that is waiting into one transaction. Lone work never waits for more.
//!
//! There is no savepoint for each piece, which would cost every message. When one fails, the transaction is rolled
//! back and each piece runs again in one of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::sql::{Backend, Sql};
use super::{Memory, Turn, Tx};
use crate::model::{StoreError, Stored};

/// Bounds how long the first piece of a batch waits for the rest.
const LARGEST_BATCH: usize = 512;

/// On a slower disk, waking the writer is a small part of the wait, and a caller's thread has others to serve.
const QUICK_COMMIT: Duration = Duration::from_millis(1);

pub struct Writer {
    committer: Arc<Mutex<Committer>>,
    /// Each caller holds a clone until it has its result.
    callers: Arc<()>,
    queue: Option<Sender<Box<dyn Job>>>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    pub fn start(backend: &Arc<dyn Backend>) -> Stored<Self> {
        let (queue, jobs) = mpsc::channel();
        let (sql, backend) = (Some(backend.connect()?), Arc::clone(backend));
        let committer = Arc::new(Mutex::new(Committer { sql, backend, memory: Memory::default(), was_quick: false }));
        let theirs = Arc::clone(&committer);
        let thread = std::thread::Builder::new().name("store-writer".into()).spawn(move || serve(&theirs, &jobs));
        Ok(Self {
            committer,
            callers: Arc::default(),
            queue: Some(queue),
            thread: Some(thread.map_err(StoreError::new)?),
        })
    }

    pub async fn submit<T: Send + 'static>(
        &self,
        key: Option<String>,
        is_small: bool,
        work: impl FnMut(&mut Tx<'_>) -> Stored<T> + Send + 'static,
    ) -> Stored<T> {
        let ((reply, result), _caller) = (oneshot::channel(), Arc::clone(&self.callers));
        let mut jobs: Vec<Box<dyn Job>> = vec![Box::new(Work { key, work, value: None, reply })];
        if is_small
            && self.is_alone().await
            && let Ok(mut committer) = self.committer.try_lock()
        {
            committer.try_at_once(&mut jobs);
        }
        if let Some((queue, job)) = self.queue.as_ref().zip(jobs.pop()) {
            // A job that cannot be queued is dropped, which ends the wait below.
            let _ = queue.send(job);
        }
        result.await.unwrap_or_else(|_| Err(StoreError::new("the store's writer has stopped")))
    }

    /// Lets the thread's other tasks run first, or they could never form a batch.
    async fn is_alone(&self) -> bool {
        let is_alone = || Arc::strong_count(&self.callers) == 2;
        if is_alone() {
            tokio::task::yield_now().await;
        }
        is_alone()
    }
}

impl Drop for Writer {
    /// Lets the thread finish its queue and close the connection.
    fn drop(&mut self) {
        self.queue = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

trait Job: Send {
    /// The duplicate key that it will ask for.
    fn key(&self) -> Option<&str>;
    fn run(&mut self, tx: &mut Tx<'_>) -> Stored<()>;
    fn finish(self: Box<Self>, committed: Stored<()>);
}

struct Work<F, T> {
    key: Option<String>,
    work: F,
    value: Option<T>,
    reply: oneshot::Sender<Stored<T>>,
}

impl<F: FnMut(&mut Tx<'_>) -> Stored<T> + Send, T: Send> Job for Work<F, T> {
    fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    fn run(&mut self, tx: &mut Tx<'_>) -> Stored<()> {
        let result = catch_unwind(AssertUnwindSafe(|| (self.work)(tx)));
        self.value = Some(result.unwrap_or_else(|_| Err(StoreError::new("an internal error; see the hub's log")))?);
        Ok(())
    }

    fn finish(self: Box<Self>, committed: Stored<()>) {
        let Self { value, reply, .. } = *self;
        let result = committed.and_then(|()| value.ok_or_else(|| StoreError::new("the work did not run")));
        // The caller may have gone; the commit stands.
        let _ = reply.send(result);
    }
}

fn finish(batch: impl IntoIterator<Item = Box<dyn Job>>, committed: &Stored<()>) {
    batch.into_iter().for_each(|job| job.finish(committed.clone()));
}

/// Answers with the committer unlocked, or a caller that comes straight back would never find it free.
fn serve(committer: &Mutex<Committer>, jobs: &Receiver<Box<dyn Job>>) {
    let locked = || committer.lock().unwrap_or_else(PoisonError::into_inner);
    while let Ok(first) = jobs.recv() {
        let mut batch = vec![first];
        let result = locked().transaction(&mut batch, || jobs.try_recv().ok());
        match result {
            Ok(Ok(())) => finish(batch, &Ok(())),
            Ok(Err(_)) => {
                for job in batch {
                    let mut alone = vec![job];
                    let result = locked().transaction(&mut alone, || None).flatten();
                    finish(alone, &result);
                }
            }
            // No transaction could begin, so trying each piece alone would only repeat the wait.
            Err(error) => finish(batch.into_iter().chain(jobs.try_iter().take(LARGEST_BATCH)), &Err(error)),
        }
    }
}

struct Committer {
    backend: Arc<dyn Backend>,
    /// None after a connection was lost.
    sql: Option<Box<dyn Sql>>,
    memory: Memory,
    /// The last transaction was.
    was_quick: bool,
}

impl Committer {
    /// The outer error says that none could begin.
    fn transaction(
        &mut self,
        batch: &mut Vec<Box<dyn Job>>,
        more: impl FnMut() -> Option<Box<dyn Job>>,
    ) -> Stored<Stored<()>> {
        self.begin().map(|sql| self.complete(sql, batch, more))
    }

    /// Leaves the batch as it is if it would have to wait, or fails.
    fn try_at_once(&mut self, batch: &mut Vec<Box<dyn Job>>) {
        if let Some(sql) = self.sql.take_if(|sql| self.was_quick && sql.begin_write_at_once())
            && self.complete(sql, batch, || None).is_ok()
        {
            finish(batch.drain(..), &Ok(()));
        }
    }

    /// Runs the batch and whatever `more` has ready, which joins it, in the transaction that `sql` has begun.
    fn complete(
        &mut self,
        mut sql: Box<dyn Sql>,
        batch: &mut Vec<Box<dyn Job>>,
        mut more: impl FnMut() -> Option<Box<dyn Job>>,
    ) -> Stored<()> {
        let began = Instant::now();
        let (mut memory, mut turn) = (std::mem::take(&mut self.memory), Turn::default());
        let mut work = || {
            let mut done = 0;
            loop {
                batch.extend(std::iter::from_fn(&mut more).take(LARGEST_BATCH - batch.len()));
                if done == batch.len() {
                    return sql.commit();
                }
                let keys: Vec<_> = batch[done..].iter().filter_map(|job| job.key()).collect();
                Tx::new(&mut *sql, &mut memory, &mut turn).foresee_claims(&keys)?;
                for job in &mut batch[done..] {
                    job.run(&mut Tx::new(&mut *sql, &mut memory, &mut turn))?;
                }
                done = batch.len();
            }
        };
        let result = work();
        if result.is_ok() {
            self.memory = memory;
        }
        if result.is_ok() || sql.rollback().is_ok() {
            self.sql = Some(sql);
        }
        self.was_quick = began.elapsed() < QUICK_COMMIT;
        result
    }

    fn begin(&mut self) -> Stored<Box<dyn Sql>> {
        if let Some(mut sql) = self.sql.take()
            && sql.begin_write().is_ok()
        {
            return Ok(sql);
        }
        let mut sql = self.backend.connect()?;
        sql.begin_write().map(|()| sql)
    }
}
