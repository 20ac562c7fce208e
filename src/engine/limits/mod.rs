//! The hub's limits, and each caller's share of them.
//!
//! A share belongs to an *account*: a caller's principal or, for a caller without a credential, its network address.

mod buckets;
mod memory;
mod per_key;
mod refusals;
mod turns;

use std::sync::Arc;

pub use buckets::Buckets;
pub use memory::{MemoryPool, Reservation};
pub use per_key::PerKey;
pub use refusals::Refusals;
pub use turns::{Turn, Turns};

use crate::config;
use crate::model::{Principal, StoreResult};
use crate::store::{Store, Tx};

const MIB: usize = 1 << 20;

/// Messages up to this size have turns of their own, so that they never wait behind a huge one.
const LARGEST_MEDIUM_MESSAGE: usize = MIB / 2;
/// The part of `limits.in_flight` that pays for one turn. A turn holds a message's tree and the copies made from it.
const BYTES_FOR_A_MEDIUM_TURN: usize = 64 * MIB;
const BYTES_FOR_A_LARGE_TURN: usize = 128 * MIB;
const LEAST_FOR_OUTGOING: usize = 32 * MIB;
/// So many of one caller's readings are written to the audit trail at once.
const RECORDINGS_OF_A_CALLER: usize = 2;

pub struct Limits {
    /// Holds the large answers and deliveries that are on their way out.
    pub outgoing: Arc<MemoryPool>,
    pub(super) refusals: Arc<Refusals>,
    reads: Turns,
    public_reads: Turns,
    pub(super) recordings: Turns,
    pub(super) sign_ins: Turns,
    medium_messages: Turns,
    large_messages: Turns,
}

impl Limits {
    pub fn new(settings: &config::Limits, read_connections: usize) -> Self {
        let timeout = settings.body_timeout;
        let in_flight = settings.in_flight;
        let judging = |turns| {
            Turns::new(
                "judging large messages, which limits.in_flight bounds",
                turns,
                1,
                timeout,
            )
        };
        let outgoing = LEAST_FOR_OUTGOING.max(in_flight / 2);
        let reads_of_a_caller = read_connections.div_ceil(2);
        Self {
            outgoing: MemoryPool::new(outgoing, "the half of limits.in_flight for answers on their way out"),
            refusals: Arc::new(Refusals::new(settings)),
            // The store's pool bounds all reads together.
            reads: Turns::new(
                "reading, which store.connections bounds",
                usize::MAX,
                reads_of_a_caller,
                timeout,
            ),
            public_reads: Turns::new("checkpoints and consistency proofs", 1, 1, timeout).with_most_waiting(64),
            recordings: Turns::new("the audit trail", usize::MAX, RECORDINGS_OF_A_CALLER, timeout),
            // A password's hash takes 19 MiB and a core, and anybody can ask for one.
            sign_ins: Turns::new("checking passwords", 1, 1, timeout).with_most_waiting(64),
            medium_messages: judging((in_flight / BYTES_FOR_A_MEDIUM_TURN).max(2)),
            large_messages: judging((in_flight / BYTES_FOR_A_LARGE_TURN).max(1)),
        }
    }

    /// Reads for a caller, which may occupy only half of the connections that read.
    pub(super) async fn read_for<T: Send + 'static>(
        &self,
        store: &Store,
        account: &Principal,
        work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        read_in_turn(store, self.reads.take(account).await?, work).await
    }

    /// Reads for somebody without a credential. All of those together may occupy only one connection.
    pub(super) async fn read_publicly<T: Send + 'static>(
        &self,
        store: &Store,
        account: &Principal,
        work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
    ) -> StoreResult<T> {
        read_in_turn(store, self.public_reads.take(account).await?, work).await
    }

    /// The turns for parsing a message of this size.
    pub(super) fn turns_for(&self, bytes: usize) -> &Turns {
        if bytes <= LARGEST_MEDIUM_MESSAGE {
            &self.medium_messages
        } else {
            &self.large_messages
        }
    }
}

async fn read_in_turn<T: Send + 'static>(
    store: &Store,
    turn: Turn,
    work: impl FnOnce(&mut Tx<'_>) -> StoreResult<T> + Send + 'static,
) -> StoreResult<T> {
    let reading = store.read(move |tx| {
        // The turn ends with the read, also if the caller has hung up by then.
        let _turn = turn;
        work(tx)
    });
    reading.await
}
