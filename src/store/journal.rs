//! The journal: every message, with its bytes and its checks.

use std::fmt;
use std::str::FromStr;

use uuid::Uuid;

use super::Tx;
use super::chain::MESSAGES;
use super::sql::{Conditions, Row};
use crate::model::{Checks, Direction, Entry, Item, Outcome, Raw, Stored, Time, View, Viewers, parse_time};

macro_rules! item_columns {
    () => {
        "m.id, m.family, m.direction, m.message, m.sender, m.originator, m.recipient, m.reference, m.outcome, m.rule,
         m.status, m.dialogue, m.test_id, m.imo, m.mmsi, m.layout, m.received_at, m.directory_revision"
    };
}

const ITEM: &str = item_columns!();
/// The hash chain covers these columns in this order.
pub(super) const ENTRY: &str =
    concat!(item_columns!(), ", m.caller, m.owner, m.audience, m.door, m.checks, m.body, m.charset, m.cut_short");

/// Every field that is set must match.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub family: Option<String>,
    pub direction: Option<Direction>,
    pub message: Option<String>,
    pub sender: Option<String>,
    pub from: Option<String>,
    pub to: Option<String>,
    pub reference: Option<String>,
    pub outcome: Option<Outcome>,
    pub rule: Option<String>,
    pub status: Option<String>,
    pub dialogue: Option<Uuid>,
    /// Only those that belong to some dialogue.
    pub in_dialogue: bool,
    pub test_id: Option<String>,
    pub imo: Option<String>,
    pub mmsi: Option<String>,
    /// Inclusive.
    pub since: Option<Time>,
    /// Exclusive.
    pub until: Option<Time>,
}

/// A place in the journal's order of time.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    micros: i64,
    seq: i64,
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.micros, self.seq)
    }
}

impl FromStr for Cursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(micros, seq): (&str, &str)| Some(Self { micros: micros.parse().ok()?, seq: seq.parse().ok()? });
        text.split_once('_').and_then(read).ok_or("it is not the `next` of an earlier page")
    }
}

impl Filter {
    /// Reads each field by its name in the API. `spelled` gives a name as the journal has it. Fails with the field at fault.
    pub fn read(
        mut value: impl FnMut(&'static str) -> Option<String>,
        spelled: impl Fn(&str) -> String,
    ) -> Result<Self, (&'static str, String)> {
        fn parsed<T, E: ToString>(
            (name, value): (&'static str, Option<String>),
            read: impl FnOnce(&str) -> Result<T, E>,
        ) -> Result<Option<T>, (&'static str, String)> {
            value.map(|value| read(&value).map_err(|cause| (name, cause.to_string()))).transpose()
        }
        let mut field = |name| (name, value(name));
        Ok(Self {
            family: field("family").1,
            direction: parsed(field("direction"), str::parse)?,
            message: field("message").1,
            sender: field("sender").1.as_deref().map(&spelled),
            from: field("from").1.as_deref().map(&spelled),
            to: field("to").1.as_deref().map(&spelled),
            reference: field("reference").1,
            outcome: parsed(field("outcome"), str::parse)?,
            rule: field("rule").1,
            status: field("status").1,
            dialogue: parsed(field("dialogue"), str::parse)?,
            in_dialogue: false,
            test_id: field("test_id").1,
            imo: field("imo").1,
            mmsi: field("mmsi").1,
            since: parsed(field("since"), parse_time)?,
            until: parsed(field("until"), parse_time)?,
        })
    }

    pub(super) fn add_to<'a>(&'a self, conditions: &mut Conditions<'a>) {
        conditions.add_if("m.family = ?", &self.family);
        conditions.add_if("m.direction = ?", &self.direction);
        conditions.add_if("m.message = ?", &self.message);
        conditions.add_if("m.sender = ?", &self.sender);
        conditions.add_if("m.originator = ?", &self.from);
        conditions.add_if("m.recipient = ?", &self.to);
        conditions.add_if("m.reference = ?", &self.reference);
        conditions.add_if("m.outcome = ?", &self.outcome);
        conditions.add_if("m.rule = ?", &self.rule);
        conditions.add_if("m.status = ?", &self.status);
        conditions.add_if("m.dialogue = ?", &self.dialogue);
        if self.in_dialogue {
            conditions.add("m.dialogue IS NOT NULL", &[]);
        }
        conditions.add_if("m.test_id = ?", &self.test_id);
        conditions.add_if("m.imo = ?", &self.imo);
        conditions.add_if("m.mmsi = ?", &self.mmsi);
        conditions.add_if("m.received_at >= ?", &self.since);
        conditions.add_if("m.received_at < ?", &self.until);
    }
}

/// The view as the parameter of [`Conditions::within`].
pub(super) fn principals(view: &View) -> Option<String> {
    match view {
        View::All => None,
        View::Of(principals) => Some(serde_json::json!(principals).to_string()),
    }
}

impl Tx<'_> {
    pub(super) fn journal(&mut self, entry: &Entry) -> Stored<()> {
        let Entry { item, viewers, door, checks, raw } = entry;
        let seq = self.next_message()?;
        self.sql.run(
            "INSERT INTO messages (id, family, direction, message, sender, originator, recipient, reference, outcome,
                 rule, status, dialogue, test_id, imo, mmsi, received_at, directory_revision, caller, owner, audience,
                 door, checks, body, charset, cut_short, seq, layout)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18, ?19, ?20, ?21,
                 ?22, ?23, ?24, ?25, ?26, ?27)",
            &[
                &item.id,
                &item.family,
                &item.direction,
                &item.message,
                &item.sender,
                &item.from,
                &item.to,
                &item.reference,
                &item.outcome,
                &item.rule,
                &item.status,
                &item.dialogue,
                &item.test_id,
                &item.imo,
                &item.mmsi,
                &item.received_at,
                &item.directory_revision,
                &viewers.caller,
                &viewers.owner,
                &viewers.audience,
                door,
                &checks.as_stored(),
                &raw.bytes,
                &raw.charset,
                &raw.cut_short,
                &seq,
                &item.layout,
            ],
        )
    }

    /// A number is never used twice, even if its message has been pruned.
    fn next_message(&mut self) -> Stored<i64> {
        let last = match *self.last_message {
            Some(last) => last,
            None => {
                let stored = self.first("SELECT coalesce(max(seq), 0) FROM messages", &[], Row::take::<i64>)?;
                self.head()?.last[MESSAGES].max(stored.unwrap_or_default())
            }
        };
        Ok(*self.last_message.insert(last + 1))
    }

    /// A page of items, newest first, and where the next one starts.
    pub fn search(
        &mut self,
        view: &View,
        filter: &Filter,
        after: Option<Cursor>,
        limit: usize,
    ) -> Stored<(Vec<Item>, Option<Cursor>)> {
        let principals = principals(view);
        let mut conditions = Conditions::within(self.sql.dialect(), &principals);
        filter.add_to(&mut conditions);
        if let Some(Cursor { micros, seq }) = &after {
            conditions.add("m.received_at <= ? AND (m.received_at < ? OR m.seq < ?)", &[micros, micros, seq]);
        }
        let statement = format!(
            "SELECT {ITEM}, m.seq FROM messages m {} ORDER BY m.received_at DESC, m.seq DESC LIMIT {}",
            conditions.clause(),
            limit + 1
        );
        let rows = self.all(&statement, &conditions.params, |row| {
            let item = read_item(row)?;
            let cursor = Cursor { micros: item.received_at.timestamp_micros(), seq: row.take()? };
            Ok((item, cursor))
        })?;
        Ok(page(rows, limit))
    }

    /// A dialogue's items in the order in which they were settled.
    pub fn items_of(&mut self, dialogue: Uuid) -> Stored<Vec<Item>> {
        self.all(
            &format!("SELECT {ITEM} FROM messages m WHERE m.dialogue = ?1 ORDER BY m.seq"),
            &[&dialogue],
            read_item,
        )
    }
}

/// From up to `limit + 1` rows: the page, and the place of its last row if more follow.
pub(super) fn page<T, C: Copy>(mut rows: Vec<(T, C)>, limit: usize) -> (Vec<T>, Option<C>) {
    let more = rows.len() > limit;
    rows.truncate(limit);
    let next = rows.last().filter(|_| more).map(|&(_, place)| place);
    (rows.into_iter().map(|(row, _)| row).collect(), next)
}

fn read_item(row: &mut Row) -> Stored<Item> {
    Ok(Item {
        id: row.take()?,
        family: row.take()?,
        direction: row.take()?,
        message: row.take()?,
        sender: row.take()?,
        from: row.take()?,
        to: row.take()?,
        reference: row.take()?,
        outcome: row.take()?,
        rule: row.take()?,
        status: row.take()?,
        dialogue: row.take()?,
        test_id: row.take()?,
        imo: row.take()?,
        mmsi: row.take()?,
        layout: row.take()?,
        received_at: row.take()?,
        directory_revision: row.take()?,
    })
}

pub(super) fn read_viewers(row: &mut Row) -> Stored<Viewers> {
    Ok(Viewers { caller: row.take()?, owner: row.take()?, audience: row.take()? })
}

pub(super) fn read_entry(row: &mut Row) -> Stored<Entry> {
    Ok(Entry {
        item: read_item(row)?,
        viewers: read_viewers(row)?,
        door: row.take()?,
        checks: Checks::from_stored(row.take()?),
        raw: Raw { bytes: row.take()?, charset: row.take()?, cut_short: row.take()? },
    })
}
