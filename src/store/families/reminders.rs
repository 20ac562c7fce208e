//! Reminders, on which the hub calls a family back: at a time that it has set, or when a delivery has ended.

use uuid::Uuid;

use crate::model::{DeliveryId, Reminder, StoreError, StoreResult};
use crate::store::sql::{Insert, List, cells};
use crate::store::{SetAside, Tx};

const INSERT: Insert<'_> = Insert {
    table: "reminders",
    columns: &["id", "family", "topic", "due_at", "delivery"],
    on_conflict: "",
};

impl Tx<'_> {
    pub(in crate::store) fn write_reminders(&mut self, reminders: &[Reminder]) -> StoreResult<()> {
        let now = self.now;
        self.announcements.has_due_reminder |= reminders.iter().any(|reminder| reminder.due_at <= now);
        let rows = reminders.iter().map(|reminder| {
            cells![
                Uuid::now_v7(),
                reminder.family,
                reminder.topic,
                reminder.due_at,
                reminder.delivery
            ]
        });
        self.insert(&INSERT, rows.collect())
    }

    /// Tells the families that asked for it that these deliveries have ended or were resent.
    ///
    /// They are told by a reminder and not at once, so that no delivery waits for the lock of a family's record.
    pub(in crate::store) fn remind_of_deliveries(&mut self, deliveries: &[DeliveryId]) -> StoreResult<()> {
        if deliveries.is_empty() {
            return Ok(());
        }
        let due_at = self.now;
        let statement = "SELECT family, topic, id FROM deliveries WHERE id = ANY(?1) AND topic IS NOT NULL";
        let reminders = self.all(statement, &[&List::of(deliveries)], |row| {
            Ok(Reminder {
                family: row.take()?,
                topic: row.take()?,
                delivery: row.take()?,
                due_at,
            })
        })?;
        self.write_reminders(&reminders)
    }

    /// The ids of the reminders that are due, the longest due first.
    pub fn due_reminders(&mut self, limit: usize) -> StoreResult<Vec<Uuid>> {
        let now = self.now;
        let statement = "SELECT id FROM reminders WHERE due_at <= ?1 ORDER BY due_at LIMIT ?2";
        let ids = self.all(statement, &[&now, &limit], |row| Ok(row.take().ok()))?;
        Ok(ids.into_iter().flatten().collect())
    }

    /// Reads a reminder and deletes it in this transaction. Gives None if another hub has taken it.
    pub fn take_reminder(&mut self, id: Uuid) -> StoreResult<Option<Reminder>> {
        let statement = "DELETE FROM reminders
            WHERE id IN (SELECT id FROM reminders WHERE id = ?1 AND due_at IS NOT NULL FOR UPDATE SKIP LOCKED)
            RETURNING family, topic, due_at, delivery";
        self.first(statement, &[&id], |row| {
            Ok(Reminder {
                family: row.take()?,
                topic: row.take()?,
                due_at: row.take()?,
                delivery: row.take()?,
            })
        })
    }

    /// Keeps a reminder in the store, where `store check` reports it, but it is never due again.
    pub fn set_reminder_aside(&mut self, id: Uuid, error: &StoreError) -> StoreResult<()> {
        self.execute("UPDATE reminders SET due_at = NULL WHERE id = ?1", &[&id])?;
        self.announcements
            .set_aside
            .push((SetAside::Reminder, format!("reminder {id}: {error}")));
        Ok(())
    }
}
