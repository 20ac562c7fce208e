//! The jobs that wait for a writer's thread.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::job::Job;
use crate::model::{StoreError, StoreResult};

/// This limit bounds how long the first job of a batch waits for the rest, and how many locks one transaction holds.
const LARGEST_BATCH: usize = 256;
const MOST_BYTES_IN_A_BATCH: usize = 1 << 20;
const MOST_WAITING: usize = 65_536;
/// While another batch is under way, jobs gather for up to this long, since many small batches cost a server more.
const TIME_TO_GATHER: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct JobQueue {
    state: Mutex<QueueState>,
    has_work: Condvar,
}

#[derive(Default)]
struct QueueState {
    jobs: VecDeque<Job>,
    batches_under_way: usize,
    is_closed: bool,
}

impl QueueState {
    /// How many jobs from the front go into the next transaction.
    fn size_of_next_batch(&self) -> usize {
        let mut size = 0;
        let mut bytes = 0;
        for job in self.jobs.iter().take(LARGEST_BATCH) {
            bytes += job.needs.bytes;
            if !job.may_share || bytes > MOST_BYTES_IN_A_BATCH {
                break;
            }
            size += 1;
        }
        size.max(1)
    }

    /// How much longer the first job should wait for others to join its batch.
    fn time_to_gather(&self) -> Duration {
        match self.jobs.front() {
            Some(first) if first.may_share && self.batches_under_way > 0 && self.jobs.len() < LARGEST_BATCH => {
                TIME_TO_GATHER.saturating_sub(first.queued_at.elapsed())
            }
            _ => Duration::ZERO,
        }
    }
}

impl JobQueue {
    fn state(&self) -> MutexGuard<'_, QueueState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, job: Job) -> StoreResult<()> {
        let mut state = self.state();
        if state.jobs.len() >= MOST_WAITING {
            return Err(StoreError::unavailable(format!(
                "{MOST_WAITING} writes are waiting already"
            )));
        }
        // If jobs are waiting, a thread has been woken already, and it wakes the next one if it leaves any behind.
        if state.jobs.is_empty() {
            self.has_work.notify_one();
        }
        state.jobs.push_back(job);
        Ok(())
    }

    /// Runs `commit` for each batch, until the queue is closed and empty.
    pub fn serve(&self, mut commit: impl FnMut(Vec<Job>)) {
        while let Some(mut batch) = self.next_batch() {
            let now = Instant::now();
            // Dropping a job whose time is up tells its caller that it was never begun.
            batch.retain(|job| now < job.deadline);
            if !batch.is_empty() {
                commit(batch);
            }
            self.state().batches_under_way -= 1;
        }
    }

    fn next_batch(&self) -> Option<Vec<Job>> {
        let mut state = self.state();
        loop {
            let woken = self
                .has_work
                .wait_while(state, |state| state.jobs.is_empty() && !state.is_closed);
            state = woken.unwrap_or_else(PoisonError::into_inner);
            let pause = state.time_to_gather();
            if pause.is_zero() {
                break;
            }
            let woken = self.has_work.wait_timeout(state, pause);
            (state, _) = woken.unwrap_or_else(PoisonError::into_inner);
        }
        if state.jobs.is_empty() {
            return None;
        }
        let size = state.size_of_next_batch();
        let batch = state.jobs.drain(..size).collect();
        state.batches_under_way += 1;
        if !state.jobs.is_empty() {
            self.has_work.notify_one();
        }
        Some(batch)
    }

    pub fn close(&self) {
        self.state().is_closed = true;
        self.has_work.notify_all();
    }
}
