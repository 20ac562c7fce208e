//! A limit on bytes in memory, of which no account can take all.
//!
//! An account gets more only while its other requests hold less than is still free. So one account stops at about
//! half, two at a third each, and there is always room for a newcomer.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use super::PerKey;
use crate::model::{CommonRule, Principal, Refusal};

/// An ordinary message is no larger, and is taken even from an account that has used up its share.
const ALWAYS_WITHIN_SHARE: usize = 4096;

pub struct MemoryPool {
    most: usize,
    /// The setting that `most` follows from, which a refusal names.
    name: &'static str,
    held: AtomicUsize,
    held_by_accounts: PerKey<Principal, AtomicUsize>,
}

/// The bytes that one request holds, until it is dropped.
pub struct Reservation {
    pool: Arc<MemoryPool>,
    held_by_account: Arc<AtomicUsize>,
    bytes: AtomicUsize,
}

impl MemoryPool {
    pub fn new(most: usize, name: &'static str) -> Arc<Self> {
        Arc::new(Self {
            most,
            name,
            held: AtomicUsize::new(0),
            held_by_accounts: PerKey::default(),
        })
    }

    pub fn held(&self) -> usize {
        self.held.load(SeqCst)
    }

    /// A reservation that starts empty.
    pub fn open(self: &Arc<Self>, account: &Principal) -> Reservation {
        let held_by_account = self.held_by_accounts.get_or_make(account, AtomicUsize::default);
        Reservation {
            pool: Arc::clone(self),
            held_by_account,
            bytes: AtomicUsize::new(0),
        }
    }

    /// Reserves room for a stored body. Any such body must be able to leave, so it counts as at most half of the pool.
    pub fn reserve(self: &Arc<Self>, account: &Principal, bytes: usize) -> Result<Reservation, Refusal> {
        let reservation = self.open(account);
        reservation.grow(bytes.min(self.most / 2))?;
        Ok(reservation)
    }

    fn busy(&self, what: &str) -> Refusal {
        Refusal::new(
            CommonRule::Busy,
            format!("{what} {} bytes, {}; try again later", self.most, self.name),
        )
    }
}

impl Reservation {
    pub fn grow(&self, more: usize) -> Result<(), Refusal> {
        let pool = &*self.pool;
        let own = self.bytes.load(SeqCst);
        let held_by_its_others = self.held_by_account.load(SeqCst).saturating_sub(own);
        let mut held = pool.held();
        loop {
            let Some(left_free) = (pool.most - held).checked_sub(more) else {
                return Err(pool.busy("the bodies under way would exceed"));
            };
            if held_by_its_others > left_free && own + more > ALWAYS_WITHIN_SHARE {
                return Err(pool.busy("your bodies under way would exceed your share of"));
            }
            match pool.held.compare_exchange_weak(held, held + more, SeqCst, SeqCst) {
                Ok(_) => break,
                Err(changed) => held = changed,
            }
        }
        self.held_by_account.fetch_add(more, SeqCst);
        self.bytes.fetch_add(more, SeqCst);
        Ok(())
    }

    pub fn shrink_to(&self, bytes: usize) {
        let freed = self.bytes.fetch_min(bytes, SeqCst).saturating_sub(bytes);
        self.held_by_account.fetch_sub(freed, SeqCst);
        self.pool.held.fetch_sub(freed, SeqCst);
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink_to(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_greedy_account_leaves_about_half_of_what_it_found() {
        const PIECE: usize = 10_000;
        let pool = MemoryPool::new(100 * PIECE, "the test's");
        let take_all = |name| {
            let account = Principal::new("test", name);
            std::iter::from_fn(|| pool.reserve(&account, PIECE).ok()).collect::<Vec<_>>()
        };
        let taken = ["a", "b", "c"].map(take_all);
        assert_eq!(taken.each_ref().map(Vec::len), [50, 25, 13]);
        assert!(pool.reserve(&Principal::new("test", "a"), ALWAYS_WITHIN_SHARE).is_ok());
        drop(taken);
        assert_eq!(pool.held(), 0);
    }
}
