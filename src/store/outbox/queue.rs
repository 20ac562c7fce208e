//! The queue of outgoing messages: adding to it, and finding what is due.
//!
//! A pending delivery is due at `due_at`. Under an ordering key, only the one whose turn it is has that time.

use std::collections::BTreeSet;

use crate::model::{DeliveryId, DeliveryState, Outgoing, StoreResult, Target, Time};
use crate::store::sql::{Insert, List, ResultRow, cells};
use crate::store::{Store, Tx};

const INSERT: Insert<'_> = Insert {
    table: "deliveries",
    columns: &[
        "seq",
        "id",
        "message",
        "family",
        "recipient",
        "route",
        "recipient_name",
        "ordering_key",
        "topic",
        "asks",
        "deadline",
        "state",
        "created_at",
        "due_at",
        "headers",
        "body",
        "inflated_size",
    ],
    on_conflict: "",
};

impl Tx<'_> {
    /// Adds pending deliveries. The caller must hold the locks of their ordering keys.
    pub(in crate::store) fn write_deliveries(&mut self, deliveries: Vec<Outgoing>, numbers: &[i64]) -> StoreResult<()> {
        let mut rows = Vec::new();
        let mut ordering_keys = BTreeSet::new();
        for (number, outgoing) in numbers.iter().zip(deliveries) {
            // Under an ordering key, a delivery becomes due only when it is given the turn.
            let due_at = outgoing.ordering_key.is_none().then_some(self.now);
            rows.push(cells![
                number,
                outgoing.id,
                outgoing.message,
                outgoing.family,
                outgoing.target.recipient,
                outgoing.target.route,
                outgoing.recipient,
                outgoing.ordering_key,
                outgoing.topic,
                outgoing.asks.map(|(dialogue, _)| dialogue),
                outgoing.asks.map(|(_, deadline)| deadline),
                DeliveryState::Pending,
                self.now,
                due_at,
                serde_json::json!(outgoing.headers).to_string(),
                outgoing.body.as_ref().map(|body| &body.bytes),
                outgoing.body.as_ref().and_then(|body| body.inflated_size),
            ]);
            ordering_keys.extend(outgoing.ordering_key);
            self.announcements.targets.insert(outgoing.target);
        }
        self.insert(&INSERT, rows)?;
        for key in &ordering_keys {
            self.give_turn(key)?;
        }
        Ok(())
    }

    /// Ends those that are still pending. Only a dialogue's question is withdrawn, and that has no ordering key.
    pub(in crate::store) fn withdraw_deliveries(
        &mut self,
        withdrawn: &[(DeliveryId, DeliveryState)],
    ) -> StoreResult<()> {
        for state in [DeliveryState::Delivered, DeliveryState::Dead, DeliveryState::Expired] {
            let ids: Vec<DeliveryId> = withdrawn
                .iter()
                .filter(|(_, new_state)| *new_state == state)
                .map(|(id, _)| *id)
                .collect();
            if ids.is_empty() {
                continue;
            }
            // The rows are locked in the order in which a lane locks them to record its attempts.
            // `state || ''` keeps the planner from reading all the pending deliveries by their own index.
            self.execute(
                "UPDATE deliveries SET state = ?2, due_at = NULL WHERE state || '' = 'pending'
                 AND seq IN (SELECT seq FROM deliveries WHERE id = ANY(?1) ORDER BY seq FOR UPDATE)",
                &[&List::of(ids), &state],
            )?;
        }
        Ok(())
    }

    /// Every target with pending work, and when its first is due. The cost grows with the targets, not the backlog.
    pub fn waiting_targets(&mut self) -> StoreResult<Vec<(Target, Option<Time>)>> {
        // Each step of a recursion jumps to the next recipient, or to a recipient's next route, by the index.
        let statement = "WITH RECURSIVE recipients (recipient) AS (
                SELECT min(recipient) FROM deliveries WHERE state = 'pending'
                UNION ALL
                SELECT (SELECT min(d.recipient) FROM deliveries d WHERE d.state = 'pending' AND d.recipient > r.recipient)
                FROM recipients r WHERE r.recipient IS NOT NULL
            ), targets (recipient, route) AS (
                SELECT r.recipient,
                    (SELECT min(d.route) FROM deliveries d WHERE d.state = 'pending' AND d.recipient = r.recipient)
                FROM recipients r WHERE r.recipient IS NOT NULL
                UNION ALL
                SELECT t.recipient, (SELECT min(d.route) FROM deliveries d
                    WHERE d.state = 'pending' AND d.recipient = t.recipient AND d.route > t.route)
                FROM targets t WHERE t.route IS NOT NULL
            )
            SELECT t.recipient, t.route, (SELECT min(d.due_at) FROM deliveries d
                WHERE d.state = 'pending' AND d.recipient = t.recipient AND d.route = t.route)
            FROM targets t WHERE t.route IS NOT NULL";
        let now = self.now;
        let found = self.all(statement, &[], |row| {
            // A target that cannot be read must not hide the others. `store check` reports its deliveries.
            let Ok(target) = read_target(row) else { return Ok(None) };
            let due_at = row.take().unwrap_or(Some(now));
            Ok(Some((target, due_at)))
        })?;
        Ok(found.into_iter().flatten().collect())
    }

    pub fn next_due(&mut self, target: &Target) -> StoreResult<Option<Time>> {
        let statement = "SELECT due_at FROM deliveries WHERE state = 'pending' AND recipient = ?1 AND route = ?2
                         AND due_at IS NOT NULL ORDER BY due_at LIMIT 1";
        // A time that cannot be read must not hide the target's other work.
        let now = self.now;
        self.first(statement, &[&target.recipient, &target.route], |row| {
            Ok(row.take().unwrap_or(now))
        })
    }
}

impl Store {
    /// Makes a target's waiting deliveries due now. The wait that this cuts short does not count as used.
    pub async fn make_due(&self, target: &Target) -> StoreResult<()> {
        let change = "due_at = ?2, waits_used = CASE WHEN waits_used > 0 THEN waits_used - 1 ELSE 0 END";
        self.change_waiting(target, "lease IS NULL", change).await
    }

    /// Takes back a target's leases, for a hub that starts and knows that no other holds any.
    pub async fn end_leases(&self, target: &Target) -> StoreResult<()> {
        self.change_waiting(target, "lease IS NOT NULL", "due_at = ?2, lease = NULL")
            .await
    }

    /// Changes those of the target's pending deliveries that are not yet due and meet the condition. `?2` is now.
    async fn change_waiting(&self, target: &Target, condition: &'static str, change: &str) -> StoreResult<()> {
        let searched = target.clone();
        let numbers = self.read(move |tx| {
            let statement = format!(
                "SELECT seq FROM deliveries WHERE state = 'pending' AND recipient = ?1 AND route = ?2
                 AND due_at > ?3 AND {condition}"
            );
            let now = tx.now;
            tx.all(&statement, &[&searched.recipient, &searched.route, &now], |row| {
                row.take::<i64>()
            })
        });
        let numbers = numbers.await?;

        // `state || ''` and `+ 0` keep the planner on the index of the numbers.
        let statement = format!(
            "UPDATE deliveries SET {change} WHERE seq IN (SELECT seq FROM deliveries WHERE seq = ANY(?1)
                 AND state || '' = 'pending' AND due_at + 0 > ?2 AND {condition} FOR UPDATE SKIP LOCKED)"
        );
        let target = target.clone();
        let steps = self.change_in_steps(&numbers, move |tx, numbers| {
            let now = tx.now;
            tx.announcements.targets.insert(target.clone());
            tx.execute(&statement, &[&List::of(numbers), &now])
        });
        steps.await.map(drop)
    }
}

pub(in crate::store) fn read_target(row: &mut ResultRow<'_>) -> StoreResult<Target> {
    Ok(Target {
        recipient: row.take()?,
        route: row.take()?,
    })
}
