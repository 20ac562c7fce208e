//! Group commit: one thread takes all the work that is waiting into one transaction. Lone work never waits for more.
//!
//! There is no savepoint for each piece, which would cost every message. When one fails, the transaction is rolled
//! back and each piece runs again in one of its own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;

use tokio::sync::oneshot;

use super::sql::{Backend, Sql};
use super::{Memory, Turn, Tx};
use crate::model::{StoreError, Stored};

/// Bounds how long the first piece of a batch waits for the rest.
const LARGEST_BATCH: usize = 512;

pub struct Writer {
    queue: Option<Sender<Box<dyn Job>>>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    pub fn start(backend: &Arc<dyn Backend>) -> Stored<Self> {
        let (queue, jobs) = mpsc::channel();
        let committer =
            Committer { sql: Some(backend.connect()?), backend: Arc::clone(backend), memory: Memory::default() };
        let thread = std::thread::Builder::new().name("store-writer".into()).spawn(move || committer.serve(&jobs));
        Ok(Self { queue: Some(queue), thread: Some(thread.map_err(StoreError::new)?) })
    }

    pub async fn submit<T: Send + 'static>(
        &self,
        key: Option<String>,
        work: impl FnMut(&mut Tx<'_>) -> Stored<T> + Send + 'static,
    ) -> Stored<T> {
        let (reply, result) = oneshot::channel();
        if let Some(queue) = &self.queue {
            // A job that cannot be queued is dropped, which ends the wait below.
            let _ = queue.send(Box::new(Work { key, work, value: None, reply }));
        }
        result.await.unwrap_or_else(|_| Err(StoreError::new("the store's writer has stopped")))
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

struct Committer {
    backend: Arc<dyn Backend>,
    /// None after a connection was lost.
    sql: Option<Box<dyn Sql>>,
    memory: Memory,
}

enum Failure {
    /// No transaction could begin, so trying each piece alone would only repeat the wait.
    Unreachable(StoreError),
    RolledBack(StoreError),
}

impl Committer {
    fn serve(mut self, jobs: &Receiver<Box<dyn Job>>) {
        while let Ok(first) = jobs.recv() {
            let mut batch = vec![first];
            match self.transaction(&mut batch, || jobs.try_recv().ok()) {
                Ok(()) => batch.into_iter().for_each(|job| job.finish(Ok(()))),
                Err(Failure::Unreachable(error)) => {
                    let waiting = jobs.try_iter().take(LARGEST_BATCH);
                    batch.into_iter().chain(waiting).for_each(|job| job.finish(Err(error.clone())));
                }
                Err(Failure::RolledBack(_)) => batch.into_iter().for_each(|job| self.alone(job)),
            }
        }
    }

    fn alone(&mut self, job: Box<dyn Job>) {
        let mut batch = vec![job];
        let result = self.transaction(&mut batch, || None);
        let result = result.map_err(|(Failure::Unreachable(error) | Failure::RolledBack(error))| error);
        batch.into_iter().for_each(|job| job.finish(result.clone()));
    }

    /// Runs the batch and whatever `more` has ready, which joins it.
    fn transaction(
        &mut self,
        batch: &mut Vec<Box<dyn Job>>,
        mut more: impl FnMut() -> Option<Box<dyn Job>>,
    ) -> Result<(), Failure> {
        let mut sql = self.begin().map_err(Failure::Unreachable)?;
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
        result.map_err(Failure::RolledBack)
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
