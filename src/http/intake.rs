//! The limit on the bytes of all bodies that are being read or judged.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::model::Refusal;

pub struct Intake {
    all: Allowance,
    /// Callers without a credential draw on this as well, so they cannot crowd out the others.
    unproven: Allowance,
    posts: AtomicUsize,
}

struct Allowance {
    most: usize,
    held: AtomicUsize,
}

impl Allowance {
    fn new(most: usize) -> Self {
        Self { most, held: AtomicUsize::new(0) }
    }

    fn take(&self, bytes: usize) -> bool {
        let mut held = self.held.load(SeqCst);
        while bytes <= self.most - held {
            match self.held.compare_exchange_weak(held, held + bytes, SeqCst, SeqCst) {
                Ok(_) => return true,
                Err(now) => held = now,
            }
        }
        false
    }

    fn give_back(&self, bytes: usize) {
        self.held.fetch_sub(bytes, SeqCst);
    }
}

/// The bytes that one request holds, until it is dropped.
pub struct Share {
    intake: Arc<Intake>,
    proven: bool,
    bytes: AtomicUsize,
}

impl Intake {
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { all: Allowance::new(most), unproven: Allowance::new(most / 4), posts: AtomicUsize::new(0) })
    }

    /// It starts empty: what a request only announces costs nothing.
    pub fn share(self: &Arc<Self>, proven: bool) -> Arc<Share> {
        self.posts.fetch_add(1, SeqCst);
        Arc::new(Share { intake: Arc::clone(self), proven, bytes: AtomicUsize::new(0) })
    }

    pub fn bytes_held(&self) -> usize {
        self.all.held.load(SeqCst)
    }

    pub fn is_idle(&self) -> bool {
        self.posts.load(SeqCst) == 0
    }
}

impl Share {
    pub fn grow(&self, bytes: usize) -> Result<(), Refusal> {
        let Intake { all, unproven, .. } = &*self.intake;
        if !self.proven && !unproven.take(bytes) {
            return Err(busy(unproven, "the quarter of limits.in_flight for callers without a credential"));
        }
        if !all.take(bytes) {
            if !self.proven {
                unproven.give_back(bytes);
            }
            return Err(busy(all, "limits.in_flight"));
        }
        self.bytes.fetch_add(bytes, SeqCst);
        Ok(())
    }

    pub fn shrink_to(&self, bytes: usize) {
        let freed = self.bytes.fetch_min(bytes, SeqCst).saturating_sub(bytes);
        self.intake.all.give_back(freed);
        if !self.proven {
            self.intake.unproven.give_back(freed);
        }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.shrink_to(0);
        self.intake.posts.fetch_sub(1, SeqCst);
    }
}

fn busy(allowance: &Allowance, name: &str) -> Refusal {
    let most = allowance.most;
    Refusal::new("busy", 503, format!("the bodies under way would exceed {most} bytes, {name}; post it again later"))
}
