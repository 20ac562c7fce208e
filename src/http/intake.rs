//! The limit on the bytes of all bodies that are being read or judged.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::engine::limits::{MemoryPool, Reservation};
use crate::model::{Principal, Refusal};

pub struct Intake {
    all: Arc<MemoryPool>,
    /// Callers without a credential draw on this as well, so they cannot crowd out the others.
    unproven: Arc<MemoryPool>,
    /// How many shares exist. A stopping hub waits until there are none.
    posts: AtomicUsize,
}

/// The bytes that one request holds, until it is dropped.
pub struct Share {
    intake: Arc<Intake>,
    reservations: Vec<Reservation>,
}

impl Intake {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self {
            all: MemoryPool::new(most, "limits.in_flight"),
            unproven: MemoryPool::new(
                most / 4,
                "the quarter of limits.in_flight for callers without a credential",
            ),
            posts: AtomicUsize::new(0),
        })
    }

    /// A share starts empty, so a length that a request only announces costs nothing.
    pub fn share(self: &Arc<Self>, account: &Principal, is_proven: bool) -> Arc<Share> {
        self.posts.fetch_add(1, SeqCst);
        let pools: &[&Arc<MemoryPool>] = if is_proven {
            &[&self.all]
        } else {
            &[&self.unproven, &self.all]
        };
        Arc::new(Share {
            intake: Arc::clone(self),
            reservations: pools.iter().map(|pool| pool.open(account)).collect(),
        })
    }

    pub fn bytes_held(&self) -> usize {
        self.all.held()
    }

    pub fn is_idle(&self) -> bool {
        self.posts.load(SeqCst) == 0
    }
}

impl Share {
    pub fn grow(&self, bytes: usize) -> Result<(), Refusal> {
        for reservation in &self.reservations {
            reservation.grow(bytes)?;
        }
        Ok(())
    }

    pub fn shrink_to(&self, bytes: usize) {
        for reservation in &self.reservations {
            reservation.shrink_to(bytes);
        }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.intake.posts.fetch_sub(1, SeqCst);
    }
}
