//! Inbound messages counted by the hour as they are sealed, so that an overview reads no message.

use super::Tx;
use super::journal::principals;
use super::sql::{Cell, Conditions, Param, Row};
use crate::model::{Principal, Stored, Time, View};

const HOUR: i64 = 3_600_000_000;

pub struct Hour {
    pub hour: Time,
    /// None for accepted messages.
    pub rule: Option<String>,
    pub messages: u64,
}

/// Counts that are ready to be added.
pub(super) struct Counts(Vec<Vec<Cell>>);

impl Tx<'_> {
    pub(super) fn count_traffic(&mut self, after: i64, last: i64) -> Stored<Counts> {
        let statement = format!(
            "SELECT received_at / {HOUR} * {HOUR}, coalesce(caller, ''), coalesce(owner, ''), coalesce(audience, ''),
                 coalesce(rule, ''), coalesce(layout, ''), count(*)
             FROM messages WHERE seq > ?1 AND seq <= ?2 AND direction || '' = 'in' GROUP BY 1, 2, 3, 4, 5, 6"
        );
        Ok(Counts(self.sql.query(&statement, &[&after, &last])?.into_iter().map(|row| row.rest().collect()).collect()))
    }

    pub(super) fn add_traffic(&mut self, counts: &Counts) -> Stored<()> {
        let statement = "INSERT INTO traffic (hour, caller, owner, audience, rule, layout, messages)
            VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) ON CONFLICT (hour, caller, owner, audience, rule, layout)
            DO UPDATE SET messages = traffic.messages + excluded.messages";
        counts
            .0
            .iter()
            .try_for_each(|row| self.sql.run(statement, &row.iter().map(|cell| cell as &dyn Param).collect::<Vec<_>>()))
    }

    pub fn traffic(&mut self, view: &View, since: Time) -> Stored<Vec<Hour>> {
        let principals = principals(view);
        let mut conditions = Conditions::within(self.sql.dialect(), &principals);
        conditions.add("m.hour >= ?", &[&since]);
        let statement = format!(
            "SELECT hour, rule, CAST(sum(messages) AS BIGINT) FROM traffic m {} GROUP BY 1, 2",
            conditions.clause()
        );
        self.all(&statement, &conditions.params, |row| {
            Ok(Hour {
                hour: row.take()?,
                rule: Some(row.take::<String>()?).filter(|rule| !rule.is_empty()),
                messages: row.take()?,
            })
        })
    }

    /// Who has posted in that layout, how often, and in which hour last.
    pub fn callers_in_layout(&mut self, view: &View, layout: &str, since: Time) -> Stored<Vec<(Principal, u64, Time)>> {
        let statement = "SELECT caller, CAST(sum(messages) AS BIGINT), max(hour) FROM traffic
                         WHERE layout <> '' AND layout = ?1 AND hour >= ?2 GROUP BY 1 ORDER BY 2 DESC";
        let mut callers =
            self.all(statement, &[&layout, &since], |row: &mut Row| Ok((row.take()?, row.take()?, row.take()?)))?;
        callers.retain(|(caller, ..)| view.includes(caller));
        Ok(callers)
    }
}
