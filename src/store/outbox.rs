//! The queue of outgoing messages: adding, leasing and settling.
//!
//! A pending delivery is due at `due_at`. A lease moves that time to the lease's end, so the work of a hub that died
//! falls due again by itself. In a line only the one whose turn it is has a `due_at`.

use std::time::Duration;

use bytes::Bytes;
use uuid::Uuid;

use super::sql::Row;
use super::{Attempt, Tx};
use crate::model::{DeliveryState, Outgoing, Principal, StoreError, Stored, Target, Time};

/// A delivery that only the holder of `lease` may attempt and settle.
#[derive(Clone, Debug)]
pub struct Leased {
    pub id: Uuid,
    pub lease: Uuid,
    pub message: Uuid,
    pub family: String,
    pub line: Option<String>,
    /// The dialogue whose question it is.
    pub asks: Option<Uuid>,
    pub waits_used: u32,
    pub out_of_order: bool,
    pub headers: Vec<(String, String)>,
    pub body: Bytes,
}

/// What an attempt leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    Delivered,
    Dead,
    Again { after: Duration, waits_used: u32 },
}

impl Tx<'_> {
    pub(super) fn enqueue(&mut self, outgoing: &Outgoing) -> Stored<()> {
        let Outgoing { id, message, family, target, recipient, line, asks, headers, body } = outgoing;
        let (due_at, (asks, deadline)) = (self.turn_in(line.as_deref())?, asks.unzip());
        let (headers, body) = (serde_json::json!(headers).to_string(), body.as_deref().map(str::as_bytes));
        self.sql.run(
            "INSERT INTO deliveries (seq, id, message, family, recipient, route, recipient_name, line, asks, deadline, state,
                 created_at, due_at, headers, body)
             VALUES ((SELECT coalesce(max(seq), 0) + 1 FROM deliveries),
                 ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, 'pending', ?10, ?11, ?12, ?13)",
            &[id, message, family, &target.recipient, &target.route, recipient, line, &asks, &deadline, &self.now, &due_at, &headers, &body],
        )
    }

    /// When a delivery that joins the line now is due: at once, or not until those before it have ended.
    fn turn_in(&mut self, line: Option<&str>) -> Stored<Option<Time>> {
        let ahead = line.map(|line| self.head_of(line)).transpose()?.flatten();
        Ok(ahead.is_none().then_some(self.now))
    }

    fn head_of(&mut self, line: &str) -> Stored<Option<i64>> {
        self.first(
            "SELECT seq FROM deliveries WHERE state = 'pending' AND line = ?1 ORDER BY seq LIMIT 1",
            &[&line],
            Row::take,
        )
    }

    /// Gives the line's turn to its oldest pending delivery, unless the one that has the turn is under way.
    pub(super) fn advance(&mut self, line: Option<&str>) -> Stored<()> {
        let Some(line) = line else { return Ok(()) };
        let Some(oldest) = self.head_of(line)? else { return Ok(()) };
        let turn = "SELECT seq, lease FROM deliveries WHERE line = ?1 AND due_at IS NOT NULL";
        match self.first(turn, &[&line], |row| Ok((row.take::<i64>()?, row.take::<Option<Uuid>>()?)))? {
            Some((seq, lease)) if seq == oldest || lease.is_some() => return Ok(()),
            Some((seq, _)) => self.sql.run("UPDATE deliveries SET due_at = NULL WHERE seq = ?1", &[&seq])?,
            None => {}
        }
        self.sql.run("UPDATE deliveries SET due_at = ?2 WHERE seq = ?1", &[&oldest, &self.now])
    }

    /// Only a dialogue's question is withdrawn, and that stands in no line.
    pub(super) fn withdraw(&mut self, id: Uuid, state: DeliveryState) -> Stored<()> {
        self.sql
            .run("UPDATE deliveries SET state = ?2, due_at = NULL WHERE id = ?1 AND state = 'pending'", &[&id, &state])
    }

    /// Every target with pending work, and when its first is due. The cost grows with the targets, not the backlog.
    pub fn waiting_targets(&mut self) -> Stored<Vec<(Target, Option<Time>)>> {
        let mut found = Vec::new();
        let mut last = Target { recipient: Principal::from_stored(String::new()), route: String::new() };
        while let Some(target) = self.target_after(&last)? {
            found.push((target.clone(), self.next_due(&target)?));
            last = target;
        }
        Ok(found)
    }

    /// Two statements, since SQLite would walk through the equal rows to compare a pair of columns.
    fn target_after(&mut self, last: &Target) -> Stored<Option<Target>> {
        let read = |row: &mut Row| Ok(Target { recipient: row.take()?, route: row.take()? });
        let pending = "SELECT recipient, route FROM deliveries WHERE state = 'pending'";
        let same_recipient = format!("{pending} AND recipient = ?1 AND route > ?2 ORDER BY route LIMIT 1");
        match self.first(&same_recipient, &[&last.recipient, &last.route], read)? {
            None => self.first(
                &format!("{pending} AND recipient > ?1 ORDER BY recipient, route LIMIT 1"),
                &[&last.recipient],
                read,
            ),
            found => Ok(found),
        }
    }

    pub fn next_due(&mut self, target: &Target) -> Stored<Option<Time>> {
        let statement = "SELECT due_at FROM deliveries WHERE state = 'pending' AND recipient = ?1 AND route = ?2
                         AND due_at IS NOT NULL ORDER BY due_at LIMIT 1";
        // A time that cannot be read must not hide the target's other work.
        let now = self.now;
        self.first(statement, &[&target.recipient, &target.route], |row| Ok(row.take().unwrap_or(now)))
    }

    /// Leases up to `most` due deliveries, stopping once their bodies exceed `bytes`.
    pub fn lease(&mut self, target: &Target, most: usize, bytes: usize, term: Duration) -> Stored<Vec<Leased>> {
        let (now, mut leased, mut taken) = (self.now, Vec::new(), 0);
        let due =
            "SELECT seq FROM deliveries WHERE state = 'pending' AND recipient = ?1 AND route = ?2 AND due_at <= ?3
             AND (deadline IS NULL OR deadline > ?3) ORDER BY due_at, seq LIMIT ?4";
        for seq in self.all(due, &[&target.recipient, &target.route, &now, &most], Row::take::<i64>)? {
            if taken > bytes {
                break;
            }
            if let Some(delivery) = self.lease_at(seq, term)? {
                taken += delivery.body.len();
                leased.push(delivery);
            }
        }
        Ok(leased)
    }

    pub(super) fn lease_at(&mut self, seq: i64, term: Duration) -> Stored<Option<Leased>> {
        let mut rows = self.sql.query(
            "SELECT d.line, d.id, d.message, d.family, d.asks, d.waits_used, d.out_of_order, d.headers,
                 coalesce(d.body, m.body) FROM deliveries d LEFT JOIN messages m ON m.id = d.message WHERE d.seq = ?1",
            &[&seq],
        )?;
        let Some(row) = rows.first_mut() else { return Ok(None) };
        let line: Option<String> = row.take().unwrap_or_default();
        match read_leased(row, line.clone()) {
            Ok(delivery) => {
                let statement = "UPDATE deliveries SET lease = ?2, due_at = ?3 WHERE seq = ?1";
                self.sql.run(statement, &[&seq, &delivery.lease, &(self.now + term)]).map(|()| Some(delivery))
            }
            Err(error) => self.set_aside(seq, line.as_deref(), &error).map(|()| None),
        }
    }

    /// An entry that cannot be read stays, as a dead one, and holds up nothing.
    fn set_aside(&mut self, seq: i64, line: Option<&str>, error: &StoreError) -> Stored<()> {
        let cause = format!("its entry in the store is unreadable: {error}");
        self.sql.run(
            "UPDATE deliveries SET state = 'dead', due_at = NULL, last_error = ?2 WHERE seq = ?1",
            &[&seq, &cause],
        )?;
        self.advance(line)
    }

    /// Records an attempt, unless the lease has passed to another. A delivery that ended meanwhile stays as it is.
    pub fn settle_attempt(&mut self, leased: &Leased, attempt: &Attempt, next: Next) -> Stored<()> {
        let statement = "SELECT seq, attempts + 1, state FROM deliveries WHERE id = ?1 AND lease = ?2";
        let read = |row: &mut Row| Ok((row.take::<i64>()?, row.take::<u32>()?, row.take()?));
        let Some((seq, number, state)) = self.first(statement, &[&leased.id, &leased.lease], read)? else {
            return Ok(());
        };
        self.record_attempt(leased.id, number, attempt)?;
        let (state, due_at, waits_used) = match (state, next) {
            (DeliveryState::Pending, Next::Delivered) => (DeliveryState::Delivered, None, leased.waits_used),
            (DeliveryState::Pending, Next::Dead) => (DeliveryState::Dead, None, leased.waits_used),
            (DeliveryState::Pending, Next::Again { after, waits_used }) => (state, Some(self.now + after), waits_used),
            _ => (state, None, leased.waits_used),
        };
        self.sql.run(
            "UPDATE deliveries SET lease = NULL, attempts = ?2, last_error = ?3, state = ?4, due_at = ?5, waits_used = ?6
             WHERE seq = ?1",
            &[&seq, &number, &attempt.error, &state, &due_at, &waits_used],
        )?;
        self.advance(leased.line.as_deref())
    }

    pub(super) fn record_attempt(&mut self, delivery: Uuid, number: u32, attempt: &Attempt) -> Stored<()> {
        self.sql.run(
            "INSERT INTO attempts (delivery, number, attempted_at, url, status, error) VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
            &[&delivery, &number, &attempt.at, &attempt.url, &attempt.status, &attempt.error],
        )
    }

    /// Makes a target's waiting deliveries due now. The wait that this cuts short does not count as used.
    pub fn hasten(&mut self, target: &Target) -> Stored<()> {
        self.sql.run(
            "UPDATE deliveries SET due_at = ?3, waits_used = CASE WHEN waits_used > 0 THEN waits_used - 1 ELSE 0 END
             WHERE state = 'pending' AND recipient = ?1 AND route = ?2 AND due_at > ?3 AND lease IS NULL",
            &[&target.recipient, &target.route, &self.now],
        )
    }

    /// Likewise for each of a recipient's targets, which it gives.
    pub fn hasten_all(&mut self, recipient: &Principal) -> Stored<Vec<Target>> {
        let mut targets: Vec<_> = self.waiting_targets()?.into_iter().map(|(target, _)| target).collect();
        targets.retain(|target| target.recipient == *recipient);
        targets.iter().try_for_each(|target| self.hasten(target)).map(|()| targets)
    }

    /// Takes back a target's leases, for a hub that starts and knows that no other holds any.
    pub fn end_leases(&mut self, target: &Target) -> Stored<()> {
        self.sql.run(
            "UPDATE deliveries SET due_at = ?3, lease = NULL
             WHERE state = 'pending' AND recipient = ?1 AND route = ?2 AND due_at > ?3 AND lease IS NOT NULL",
            &[&target.recipient, &target.route, &self.now],
        )
    }
}

fn read_leased(row: &mut Row, line: Option<String>) -> Stored<Leased> {
    Ok(Leased {
        line,
        lease: Uuid::new_v4(),
        id: row.take()?,
        message: row.take()?,
        family: row.take()?,
        asks: row.take()?,
        waits_used: row.take()?,
        out_of_order: row.take()?,
        headers: serde_json::from_str(&row.take::<String>()?).map_err(StoreError::new)?,
        body: row.take()?,
    })
}
