//! The jobs that wait for a writer's thread.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::job::Job;
use crate::model::{StoreError, StoreResult};

/// It bounds how long the first job of a batch waits for the rest, and how many locks one transaction holds.
const LARGEST_BATCH: usize = 256;
const MOST_WAITING: usize = 65_536;

#[derive(Default)]
pub struct Queue {
    state: Mutex<State>,
    has_work: Condvar,
}

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    is_closed: bool,
}

impl Queue {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, job: Job) -> StoreResult<()> {
        let mut state = self.state();
        if state.jobs.len() >= MOST_WAITING {
            return Err(StoreError::unavailable(format!("{MOST_WAITING} writes are waiting already")));
        }
        // Behind another job there is nobody to wake: the thread that takes that one passes the word on.
        if state.jobs.is_empty() {
            self.has_work.notify_one();
        }
        state.jobs.push_back(job);
        Ok(())
    }

    /// Waits for the jobs of the next transaction. None once the queue is closed and empty.
    pub fn next_batch(&self) -> Option<Vec<Job>> {
        loop {
            let woken = self.has_work.wait_while(self.state(), |state| state.jobs.is_empty() && !state.is_closed);
            let mut state = woken.unwrap_or_else(PoisonError::into_inner);
            if state.jobs.is_empty() {
                return None;
            }
            let sharing = state.jobs.iter().take(LARGEST_BATCH).take_while(|job| job.may_share).count();
            let mut batch: Vec<Job> = state.jobs.drain(..sharing.max(1)).collect();
            if !state.jobs.is_empty() {
                self.has_work.notify_one();
            }
            drop(state);

            let now = Instant::now();
            batch.retain(|job| now < job.deadline);
            if !batch.is_empty() {
                return Some(batch);
            }
        }
    }

    pub fn close(&self) {
        self.state().is_closed = true;
        self.has_work.notify_all();
    }
}
