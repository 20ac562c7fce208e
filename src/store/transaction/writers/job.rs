//! One try at a piece of work, on its way to a writer's thread and back.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::oneshot;

use crate::model::{Needs, StoreError, StoreResult};
use crate::store::Tx;

pub struct Job {
    pub needs: Arc<Needs>,
    /// Whether it may share a transaction with other jobs.
    pub may_share: bool,
    pub queued_at: Instant,
    /// When its caller stops waiting. It is not begun after that.
    pub deadline: Instant,
    work: Box<dyn Work>,
}

/// The work comes back with its result, so that the caller can try it again.
pub struct Returned<F, T> {
    pub work: F,
    pub result: StoreResult<T>,
    /// Whether it shared its transaction, in which case a failure may have been another job's.
    pub was_in_batch: bool,
}

impl Job {
    pub fn new<F, T>(
        work: F,
        needs: Arc<Needs>,
        may_share: bool,
        deadline: Instant,
    ) -> (Self, oneshot::Receiver<Returned<F, T>>)
    where
        T: Send + 'static,
        F: FnMut(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    {
        let (reply, returned) = oneshot::channel();
        let work = Box::new(TypedWork {
            work,
            value: None,
            reply,
        });
        let job = Self {
            needs,
            may_share,
            queued_at: Instant::now(),
            deadline,
            work,
        };
        (job, returned)
    }

    pub fn run(&mut self, tx: &mut Tx<'_>) -> StoreResult<()> {
        self.work.run(tx)
    }

    pub fn finish(self, committed: StoreResult<()>, was_in_batch: bool) {
        self.work.finish(committed, was_in_batch);
    }
}

/// Hides the types of a job's closure and result, so that jobs of any kind fit into one queue.
trait Work: Send {
    fn run(&mut self, tx: &mut Tx<'_>) -> StoreResult<()>;
    fn finish(self: Box<Self>, committed: StoreResult<()>, was_in_batch: bool);
}

struct TypedWork<F, T> {
    work: F,
    value: Option<T>,
    reply: oneshot::Sender<Returned<F, T>>,
}

impl<F: FnMut(&mut Tx<'_>) -> StoreResult<T> + Send, T: Send> Work for TypedWork<F, T> {
    fn run(&mut self, tx: &mut Tx<'_>) -> StoreResult<()> {
        self.value = Some((self.work)(tx)?);
        Ok(())
    }

    fn finish(self: Box<Self>, committed: StoreResult<()>, was_in_batch: bool) {
        let Self { work, value, reply } = *self;
        let result = committed.and_then(|()| value.ok_or_else(|| StoreError::internal("the work did not run")));
        // The caller may have gone, and the commit stands all the same.
        let _ = reply.send(Returned {
            work,
            result,
            was_in_batch,
        });
    }
}
