//! Inbound messages counted by the hour as they are sealed, so that an overview reads no message.

use crate::model::{Principal, StoreResult, Time, View};
use crate::store::Tx;
use crate::store::sql::{Cell, Conditions, Insert, List, Param, ResultRow};

const HOUR: i64 = 3_600_000_000;

const ADD: Insert<'_> = Insert {
    table: "traffic",
    columns: &[
        "hour", "caller", "owner", "audience", "rule", "layout", "messages", "tests",
    ],
    on_conflict:
        "ON CONFLICT (hour, caller, owner, audience, rule, layout)
                  DO UPDATE SET messages = traffic.messages + excluded.messages, tests = traffic.tests + excluded.tests",
};

pub struct HourlyTraffic {
    pub hour: Time,
    /// The rule that refused these messages, or None if they were accepted.
    pub rule: Option<String>,
    /// How many had no TestId.
    pub live: u64,
    pub tests: u64,
}

/// Counts that are ready to be added.
pub(in crate::store) struct TrafficCounts(Vec<Vec<Cell>>);

impl Tx<'_> {
    pub(in crate::store) fn count_traffic(&mut self, numbers: &List) -> StoreResult<TrafficCounts> {
        let statement = format!(
            "SELECT received_at / {HOUR} * {HOUR}, coalesce(caller, ''), coalesce(owner, ''), coalesce(audience, ''),
                 coalesce(rule, ''), coalesce(layout, ''), count(*), count(test_id)
             FROM messages WHERE seq = ANY(?1) AND direction = 'in' GROUP BY 1, 2, 3, 4, 5, 6"
        );
        let rows = self.all(&statement, &[numbers], |row| {
            Ok(row.rest().iter().map(Param::cell).collect())
        })?;
        Ok(TrafficCounts(rows))
    }

    pub(in crate::store) fn add_traffic(&mut self, counts: &TrafficCounts) -> StoreResult<()> {
        self.insert(&ADD, counts.0.clone())
    }

    /// A message counts for its caller, its owner and its audience, and not for its further viewers.
    pub fn traffic(&mut self, view: &View, since: Time) -> StoreResult<Vec<HourlyTraffic>> {
        let mut conditions = Conditions::default();
        conditions.add_view("(m.caller = ANY(?) OR m.owner = ANY(?) OR m.audience = ANY(?))", view);
        conditions.add("m.hour >= ?", &since);
        let statement = format!(
            "SELECT hour, rule, CAST(sum(messages - tests) AS BIGINT), CAST(sum(tests) AS BIGINT)
             FROM traffic m {} GROUP BY 1, 2",
            conditions.clause()
        );
        self.all(&statement, &conditions.params(), |row| {
            let hour = row.take()?;
            // The rule is a part of the table's key, so an empty text stands for none.
            let rule: String = row.take()?;
            let rule = if rule.is_empty() { None } else { Some(rule) };
            let live = row.take()?;
            let tests = row.take()?;
            Ok(HourlyTraffic {
                hour,
                rule,
                live,
                tests,
            })
        })
    }

    /// Who has posted in that layout, how often, and in which hour last.
    pub fn callers_in_layout(
        &mut self,
        view: &View,
        layout: &str,
        since: Time,
    ) -> StoreResult<Vec<(Principal, u64, Time)>> {
        let statement = "SELECT caller, CAST(sum(messages) AS BIGINT), max(hour) FROM traffic
                         WHERE layout <> '' AND layout = ?1 AND hour >= ?2 GROUP BY 1 ORDER BY 2 DESC";
        let mut callers = self.all(statement, &[&layout, &since], |row: &mut ResultRow<'_>| {
            Ok((row.take()?, row.take()?, row.take()?))
        })?;
        callers.retain(|(caller, ..)| view.includes(caller));
        Ok(callers)
    }
}
