//! Deliveries as people see and handle them: listing and discarding.

use serde::{Deserialize, Serialize};

use super::queue::read_target;
use crate::model::{
    DeliveryId, DeliveryState, DialogueId, MessageId, Principal, StoreResult, Target, Time, View, Viewers,
};
use crate::store::journal::entries::{page, read_viewers};
use crate::store::sql::{Conditions, Lock, ResultRow};
use crate::store::{Actor, Tx};

pub(in crate::store) const SELECT: &str =
    "SELECT d.seq, d.id, d.message, d.recipient, d.route, d.recipient_name, d.ordering_key, d.topic, d.asks,
    d.state, CASE WHEN d.state = 'pending' THEN d.due_at END, d.attempts, d.last_error, m.caller, m.owner, m.audience, m.viewers
    FROM deliveries d JOIN messages m ON m.id = d.message";

#[derive(Clone, Debug)]
pub struct Delivery {
    pub(in crate::store) seq: i64,
    pub id: DeliveryId,
    pub message: MessageId,
    pub target: Target,
    pub recipient: String,
    pub(in crate::store) ordering_key: Option<String>,
    /// Whether its family wants to be told when it ends.
    pub(in crate::store) has_topic: bool,
    /// The dialogue whose question it is.
    pub asks: Option<DialogueId>,
    pub state: DeliveryState,
    pub due_at: Option<Time>,
    pub attempts: u32,
    pub last_error: Option<String>,
    /// The viewers of its message, who may also see the delivery.
    pub viewers: Viewers,
}

#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Attempt {
    #[schema(value_type = String, format = DateTime)]
    pub at: Time,
    #[schema(required)]
    pub url: Option<String>,
    #[schema(required)]
    pub status: Option<u16>,
    #[schema(required)]
    pub error: Option<String>,
    /// The recipient's own words, up to 1 KiB.
    #[schema(required)]
    pub reply: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct DeliveryFilter {
    pub state: Option<DeliveryState>,
    pub recipient: Option<Principal>,
    /// The `next` of an earlier page.
    pub before: Option<i64>,
    /// The TestId of its message.
    pub test_id: Option<String>,
    /// Its message is not older than this.
    pub since: Option<Time>,
}

impl Delivery {
    pub(in crate::store) fn event_detail(&self) -> serde_json::Value {
        serde_json::json!({ "delivery": self.id, "message": self.message })
    }
}

impl Tx<'_> {
    pub fn delivery(&mut self, id: DeliveryId) -> StoreResult<Option<Delivery>> {
        self.first(&format!("{SELECT} WHERE d.id = ?1"), &[&id], read_delivery)
    }

    pub fn deliveries_of(&mut self, message: MessageId) -> StoreResult<Vec<Delivery>> {
        self.all(
            &format!("{SELECT} WHERE d.message = ?1 ORDER BY d.seq"),
            &[&message],
            read_delivery,
        )
    }

    /// A page, newest first, and where the next one starts.
    pub fn deliveries(
        &mut self,
        view: &View,
        filter: &DeliveryFilter,
        limit: usize,
    ) -> StoreResult<(Vec<Delivery>, Option<i64>)> {
        let mut conditions = self.conditions_on_deliveries(view, filter.state);
        conditions.add_if("d.recipient = ?", &filter.recipient);
        conditions.add_if("m.test_id = ?", &filter.test_id);
        conditions.add_if("m.received_at >= ?", &filter.since);
        conditions.add_if("d.seq < ?", &filter.before);
        let statement = format!(
            "{SELECT} {} ORDER BY d.seq DESC LIMIT {}",
            conditions.clause(),
            limit + 1
        );
        let rows = self.all(&statement, &conditions.params(), |row| {
            let delivery = read_delivery(row)?;
            let cursor = delivery.seq;
            Ok((delivery, cursor))
        })?;
        Ok(page(rows, limit))
    }

    /// The conditions on delivery `d` and its message `m`. Lists and counts share them, so that they cannot disagree.
    pub(super) fn conditions_on_deliveries(&mut self, view: &View, state: Option<DeliveryState>) -> Conditions {
        let mut conditions = Conditions::default();
        conditions.add_view_of_message(self.dialect(), view);
        if let Some(state) = state {
            // The state is not a parameter, so that the index for this state can be chosen.
            conditions.add_plain(&format!("d.state = '{state}'"));
        }
        conditions
    }

    pub fn attempts(&mut self, delivery: DeliveryId) -> StoreResult<Vec<Attempt>> {
        let statement =
            "SELECT attempted_at, url, status, error, reply FROM attempts WHERE delivery = ?1 ORDER BY number";
        self.all(statement, &[&delivery], |row| {
            Ok(Attempt {
                at: row.take()?,
                url: row.take()?,
                status: row.take()?,
                error: row.take()?,
                reply: row.take_text_in_bytes()?,
            })
        })
    }

    /// Makes a pending or dead delivery expired. Gives false if it is neither.
    ///
    /// If it is being pushed, it keeps the turn of its ordering key until that attempt or its lease ends. Otherwise the
    /// next one could arrive before it.
    pub fn discard(&mut self, delivery: &Delivery, is_pushed: bool, by: &Actor) -> StoreResult<bool> {
        // Its dialogue is locked too, since the caller will end that.
        let ordering_key = delivery.ordering_key.as_deref().map(Lock::ordering_key);
        self.lock(ordering_key.into_iter().chain(delivery.asks.map(Lock::dialogue)))?;
        let keeps_turn_if_leased = is_pushed && delivery.ordering_key.is_some();
        let now = self.now;
        let is_ended = self.exists(
            "UPDATE deliveries SET state = 'expired',
                 due_at = CASE WHEN ?2 = 1 AND lease IS NOT NULL AND due_at > ?3 THEN due_at END
             WHERE id = ?1 AND state IN ('pending', 'dead') RETURNING seq",
            &[&delivery.id, &keeps_turn_if_leased, &now],
        )?;
        if is_ended {
            self.after_change_of_state(delivery)?;
            self.record_event_of("discard", by, &delivery.event_detail())?;
        }
        Ok(is_ended)
    }

    /// Lets the next delivery with the same ordering key go. Also tells the delivery's family, if it has asked for
    /// that, and wakes the tasks that wait for work for its target.
    pub(in crate::store) fn after_change_of_state(&mut self, delivery: &Delivery) -> StoreResult<()> {
        self.announcements.targets.insert(delivery.target.clone());
        if delivery.has_topic {
            self.remind_of_deliveries(&[delivery.id])?;
        }
        self.pass_turn(delivery.ordering_key.as_deref())
    }
}

pub(in crate::store) fn read_delivery(row: &mut ResultRow<'_>) -> StoreResult<Delivery> {
    Ok(Delivery {
        seq: row.take()?,
        id: row.take()?,
        message: row.take()?,
        target: read_target(row)?,
        recipient: row.take()?,
        ordering_key: row.take()?,
        has_topic: row.take::<Option<&str>>()?.is_some(),
        asks: row.take()?,
        state: row.take()?,
        due_at: row.take()?,
        attempts: row.take()?,
        last_error: row.take()?,
        viewers: read_viewers(row)?,
    })
}
