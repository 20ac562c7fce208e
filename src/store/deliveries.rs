//! Deliveries as people see and handle them: listing, resending and discarding.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::Tx;
use super::journal::{page, principals, read_viewers};
use super::sql::{Conditions, Row};
use crate::model::{DeliveryState, Principal, Stored, Target, Time, View, Viewers};

const SELECT: &str = "SELECT d.seq, d.id, d.message, d.recipient, d.route, d.recipient_name, d.line, d.asks, d.state,
    d.due_at, d.attempts, d.last_error, m.caller, m.owner, m.audience FROM deliveries d JOIN messages m ON m.id = d.message";

#[derive(Clone, Debug)]
pub struct Delivery {
    seq: i64,
    pub id: Uuid,
    pub message: Uuid,
    pub target: Target,
    pub recipient: String,
    pub(super) line: Option<String>,
    /// The dialogue whose question it is.
    pub asks: Option<Uuid>,
    pub state: DeliveryState,
    pub due_at: Option<Time>,
    pub attempts: u32,
    pub last_error: Option<String>,
    /// Those of its message.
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
}

#[derive(Clone, Debug, Default)]
pub struct DeliveryFilter {
    pub state: Option<DeliveryState>,
    pub recipient: Option<Principal>,
    /// The `next` of an earlier page.
    pub before: Option<i64>,
}

impl Tx<'_> {
    pub fn delivery(&mut self, id: Uuid) -> Stored<Option<Delivery>> {
        self.first(&format!("{SELECT} WHERE d.id = ?1"), &[&id], read_delivery)
    }

    pub fn deliveries_of(&mut self, message: Uuid) -> Stored<Vec<Delivery>> {
        self.all(&format!("{SELECT} WHERE d.message = ?1 ORDER BY d.seq"), &[&message], read_delivery)
    }

    /// A page, newest first, and where the next one starts.
    pub fn deliveries(
        &mut self,
        view: &View,
        filter: &DeliveryFilter,
        limit: usize,
    ) -> Stored<(Vec<Delivery>, Option<i64>)> {
        let principals = principals(view);
        let mut conditions = Conditions::within(self.sql.dialect(), &principals);
        if let Some(state) = filter.state {
            // Not a parameter, so that the index for this state can be chosen.
            conditions.add(&format!("d.state = '{state}'"), &[]);
        }
        conditions.add_if("d.recipient = ?", &filter.recipient);
        conditions.add_if("d.seq < ?", &filter.before);
        let statement = format!("{SELECT} {} ORDER BY d.seq DESC LIMIT {}", conditions.clause(), limit + 1);
        let placed = |row: &mut Row| read_delivery(row).map(|delivery| (delivery.clone(), delivery.seq));
        Ok(page(self.all(&statement, &conditions.params, placed)?, limit))
    }

    pub fn attempts(&mut self, delivery: Uuid) -> Stored<Vec<Attempt>> {
        let statement = "SELECT attempted_at, url, status, error FROM attempts WHERE delivery = ?1 ORDER BY number";
        self.all(statement, &[&delivery], |row| {
            Ok(Attempt { at: row.take()?, url: row.take()?, status: row.take()?, error: row.take()? })
        })
    }

    /// Makes a dead delivery pending again, with all its retries. False if it is not dead.
    pub fn resend(&mut self, delivery: &Delivery, by: &str) -> Stored<bool> {
        let overtaken = self.is_overtaken(delivery)?;
        let revived = self.sql.query(
            "UPDATE deliveries SET state = 'pending', due_at = ?2, waits_used = 0, out_of_order = ?3
             WHERE id = ?1 AND state = 'dead' RETURNING seq",
            &[&delivery.id, &delivery.line.is_none().then_some(self.now), &overtaken],
        )?;
        self.conclude(!revived.is_empty(), "resend", delivery, by)
    }

    /// Whether a later one of its line has arrived, or is on its way.
    fn is_overtaken(&mut self, delivery: &Delivery) -> Stored<bool> {
        let Some(line) = &delivery.line else { return Ok(false) };
        let statement = "SELECT seq FROM deliveries WHERE line = ?1 AND seq > ?2
                         AND (state = 'delivered' OR (state = 'pending' AND lease IS NOT NULL)) LIMIT 1";
        Ok(!self.sql.query(statement, &[line, &delivery.seq])?.is_empty())
    }

    /// Resends a recipient's dead deliveries, oldest first, but for questions and those overtaken in their line.
    /// Gives how many were resent and how many were left.
    pub fn resend_all(&mut self, recipient: &Principal, by: &str) -> Stored<(usize, usize)> {
        let statement =
            format!("{SELECT} WHERE d.state = 'dead' AND d.recipient = ?1 AND d.asks IS NULL ORDER BY d.seq");
        let (mut resent, mut left) = (0, 0);
        for delivery in self.all(&statement, &[recipient], read_delivery)? {
            if !self.is_overtaken(&delivery)? && self.resend(&delivery, by)? {
                resent += 1;
            } else {
                left += 1;
            }
        }
        Ok((resent, left))
    }

    /// Makes a pending or dead delivery expired. False if it is neither.
    pub fn discard(&mut self, delivery: &Delivery, by: &str) -> Stored<bool> {
        let ended = self.sql.query(
            "UPDATE deliveries SET state = 'expired', due_at = NULL WHERE id = ?1 AND state IN ('pending', 'dead') RETURNING seq",
            &[&delivery.id],
        )?;
        self.conclude(!ended.is_empty(), "discard", delivery, by)
    }

    fn conclude(&mut self, done: bool, action: &str, delivery: &Delivery, by: &str) -> Stored<bool> {
        if done {
            self.advance(delivery.line.as_deref())?;
            self.record_event(
                action,
                by,
                &serde_json::json!({ "delivery": delivery.id, "message": delivery.message }),
            )?;
        }
        Ok(done)
    }
}

fn read_delivery(row: &mut Row) -> Stored<Delivery> {
    Ok(Delivery {
        seq: row.take()?,
        id: row.take()?,
        message: row.take()?,
        target: Target { recipient: row.take()?, route: row.take()? },
        recipient: row.take()?,
        line: row.take()?,
        asks: row.take()?,
        state: row.take()?,
        due_at: row.take()?,
        attempts: row.take()?,
        last_error: row.take()?,
        viewers: read_viewers(row)?,
    })
}
