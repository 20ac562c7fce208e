//! Takes deliveries for an attempt, under a lease that keeps every other hub away from them.
//!
//! A lease moves `due_at` to the lease's end, so the work of a hub that died falls due again by itself.

use std::sync::LazyLock;
use std::time::Duration;

use bytes::Bytes;
use uuid::Uuid;

use super::queue::read_target;
use crate::model::{DeliveryId, DialogueId, MessageId, StoreError, StoreResult, StoredBody, Target};
use crate::store::journal::entries;
use crate::store::sql::{List, Lock, ResultRow};
use crate::store::transaction::steps::within_bytes;
use crate::store::{SetAside, Tx};

/// The columns of delivery `d` that [`read_leased`] reads.
pub(in crate::store) static LEASED: LazyLock<String> = LazyLock::new(|| {
    let small_body = body_columns(&format!("{} <= {LARGEST_BODY_IN_A_LEASE}", *SIZE));
    format!(
        "d.ordering_key, d.id, d.message, d.family, d.recipient, d.route, d.topic, d.asks, d.waits_used,
         d.out_of_order, d.headers, {}, {small_body}",
        *SIZE
    )
});

/// The length of the bytes that delivery `d` sends.
static SIZE: LazyLock<String> = LazyLock::new(|| {
    let of_message = of_its_message(entries::SIZE);
    format!("CASE WHEN d.body IS NULL THEN {of_message} ELSE coalesce(d.inflated_size, length(d.body)) END")
});

/// A larger body is not read in the write transaction that leases it.
const LARGEST_BODY_IN_A_LEASE: usize = 32 * 1024;

/// A delivery that only the holder of `lease` may attempt and settle.
#[derive(Clone, Debug)]
pub struct Leased {
    pub id: DeliveryId,
    pub lease: Uuid,
    pub message: MessageId,
    pub family: String,
    pub target: Target,
    pub ordering_key: Option<String>,
    /// Whether its family wants to be told when it ends.
    pub(super) has_topic: bool,
    /// The dialogue whose question it is.
    pub asks: Option<DialogueId>,
    /// How many waits of the retry schedule it has used up.
    pub waits_used: u32,
    pub out_of_order: bool,
    pub headers: Vec<(String, String)>,
    /// The length of its body.
    pub size: usize,
    /// A large body is left out, and must be read with [`Tx::body_of_delivery`].
    pub body: Option<Bytes>,
}

impl Tx<'_> {
    /// Leases up to `most` due deliveries, as long as their bodies fit into `bytes`.
    pub fn lease(&mut self, target: &Target, most: usize, bytes: usize, term: Duration) -> StoreResult<Vec<Leased>> {
        let statement = format!(
            "SELECT d.seq, coalesce({}, 0)
            FROM deliveries d WHERE d.state = 'pending' AND d.recipient = ?1 AND d.route = ?2 AND d.due_at <= ?3
            AND (d.deadline IS NULL OR d.deadline > ?3) ORDER BY d.due_at, d.seq LIMIT ?4 FOR UPDATE SKIP LOCKED",
            *SIZE
        );
        let now = self.now;
        let due = self.all(&statement, &[&target.recipient, &target.route, &now, &most], |row| {
            Ok((row.take()?, row.take()?))
        })?;
        self.lease_numbers(&within_bytes(due, bytes), term)
    }

    /// Leases the deliveries with these numbers. The caller must have locked their rows, and found them due.
    pub(in crate::store) fn lease_numbers(&mut self, numbers: &[i64], term: Duration) -> StoreResult<Vec<Leased>> {
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        let statement = format!(
            "SELECT d.seq, {} FROM deliveries d WHERE d.seq = ANY(?1) ORDER BY d.seq",
            *LEASED
        );
        let lease = Uuid::new_v4();
        let mut leased = Vec::new();
        let mut readable = Vec::<i64>::new();
        let mut unreadable = Vec::new();
        self.for_each(&statement, &[&List::of(numbers)], |row| {
            let number = row.take()?;
            match read_leased(row, lease) {
                Ok(delivery) => {
                    readable.push(number);
                    leased.push(delivery);
                }
                Err(error) => unreadable.push((number, error)),
            }
            Ok(())
        })?;
        let ends_at = self.now + term;
        let statement = "UPDATE deliveries SET lease = ?2, due_at = ?3 WHERE seq = ANY(?1)";
        self.execute(statement, &[&List::of(readable), &lease, &ends_at])?;
        for (number, error) in unreadable {
            self.set_delivery_aside(number, &error)?;
        }
        Ok(leased)
    }

    /// A delivery that cannot be read stays, as a dead one, and holds up nothing.
    fn set_delivery_aside(&mut self, number: i64, error: &StoreError) -> StoreResult<()> {
        let cause = format!("its entry in the store is unreadable: {error}");
        let statement = "UPDATE deliveries SET state = 'dead', due_at = NULL, last_error = ?2 WHERE seq = ?1
                         RETURNING id, ordering_key";
        let found = self.first(statement, &[&number, &cause], |row| {
            let id: DeliveryId = row.take().unwrap_or_default();
            let ordering_key: Option<String> = row.take().unwrap_or_default();
            Ok((id, ordering_key))
        })?;
        let (id, ordering_key) = found.unwrap_or_default();
        self.announcements
            .set_aside
            .push((SetAside::Delivery, format!("delivery {id}: {error}")));
        self.remind_of_deliveries(&[id])?;
        self.pass_turn(ordering_key.as_deref())
    }

    /// Gives up a lease under which no attempt was made. The delivery is due again after the pause.
    pub fn release(&mut self, delivery: &Leased, pause: Duration) -> StoreResult<()> {
        self.lock(delivery.ordering_key.as_deref().map(Lock::ordering_key))?;
        let due_at = self.now + pause;
        self.execute(
            "UPDATE deliveries SET lease = NULL, due_at = CASE WHEN state = 'pending' THEN ?3 END
             WHERE id = ?1 AND lease = ?2",
            &[&delivery.id, &delivery.lease, &due_at],
        )?;
        self.announcements.targets.insert(delivery.target.clone());
        self.pass_turn(delivery.ordering_key.as_deref())
    }

    /// The bytes that a delivery sends, or None if it has been pruned.
    pub fn body_of_delivery(&mut self, id: DeliveryId) -> StoreResult<Option<Bytes>> {
        let statement = format!("SELECT {} FROM deliveries d WHERE d.id = ?1", body_columns("1 = 1"));
        Ok(self.first(&statement, &[&id], read_body)?.flatten())
    }
}

/// A value from the row of the message `m` of delivery `d`.
fn of_its_message(value: &str) -> String {
    format!("(SELECT {value} FROM messages m WHERE m.id = d.message)")
}

/// The columns that [`read_body`] reads. The database touches no body unless `is_wanted` holds.
fn body_columns(is_wanted: &str) -> String {
    let is_dictionary = format!("{} <= {}", entries::SIZE, StoredBody::LARGEST_COMPRESSED_MESSAGE);
    let message = of_its_message(&format!("CASE WHEN d.body IS NULL OR {is_dictionary} THEN m.body END"));
    format!(
        "CASE WHEN {is_wanted} THEN d.body END, d.inflated_size, CASE WHEN {is_wanted} THEN {message} END, {}",
        of_its_message("m.inflated_size")
    )
}

/// A delivery sends its own body if it has one, and otherwise its message.
fn read_body(row: &mut ResultRow<'_>) -> StoreResult<Option<Bytes>> {
    let own = row.take_body()?;
    let message = row.take_message_bytes()?;
    match own {
        Some(copy) => copy.into_copy(message.as_deref()).map(Some),
        None => Ok(message),
    }
}

pub(in crate::store) fn read_leased(row: &mut ResultRow<'_>, lease: Uuid) -> StoreResult<Leased> {
    Ok(Leased {
        lease,
        ordering_key: row.take()?,
        id: row.take()?,
        message: row.take()?,
        family: row.take()?,
        target: read_target(row)?,
        has_topic: row.take::<Option<&str>>()?.is_some(),
        asks: row.take()?,
        waits_used: row.take()?,
        out_of_order: row.take()?,
        headers: serde_json::from_str(row.take()?).map_err(StoreError::damaged)?,
        size: row.take()?,
        body: read_body(row)?,
    })
}
