//! The journal: every message, with its bytes and its checks.

use std::fmt;
use std::str::FromStr;

use uuid::Uuid;

use super::Tx;
use super::latest::BETWEEN_SUBJECTS;
use super::sql::{Conditions, Param, Row, Value};
use crate::model::{Checks, Direction, Entry, Item, Outcome, Raw, Stored, Time, View, Viewers, parse_time};

macro_rules! item_columns {
    () => {
        "m.id, m.family, m.direction, m.message, m.sender, m.originator, m.recipient, m.reference, m.outcome, m.rule,
         m.status, m.dialogue, m.test_id, m.imo, m.mmsi, m.layout, m.received_at, m.directory_revision"
    };
}

pub(super) const ITEM: &str = item_columns!();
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

/// A place in the journal.
#[derive(Clone, Copy, Debug)]
pub struct Cursor(pub(super) i64);

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Cursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self).map_err(|_| "it is not the `next` of an earlier page")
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

    /// The columns that must have a certain text. Those that tell most come first, so that a search gives up early.
    pub(super) fn texts(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.columns().into_iter().filter_map(|(column, param)| {
            if let Value::Text(text) = param.value() { Some((column, text)) } else { None }
        })
    }

    fn columns(&self) -> [(&'static str, &dyn Param); 13] {
        [
            ("reference", &self.reference),
            ("imo", &self.imo),
            ("mmsi", &self.mmsi),
            ("test_id", &self.test_id),
            ("rule", &self.rule),
            ("status", &self.status),
            ("originator", &self.from),
            ("sender", &self.sender),
            ("recipient", &self.to),
            ("message", &self.message),
            ("outcome", &self.outcome),
            ("direction", &self.direction),
            ("family", &self.family),
        ]
    }

    /// `leading` are the statement's own first parameters. The dialogue is the caller's to look for, by its index.
    pub(super) fn conditions<'a>(&'a self, leading: &[&'a dyn Param]) -> Conditions<'a> {
        let mut conditions = Conditions::default();
        conditions.params.extend(leading);
        for (column, param) in self.columns().into_iter().filter(|(_, param)| !matches!(param.value(), Value::Null)) {
            conditions.add(&format!("m.{column} = ?"), &[param]);
        }
        if self.in_dialogue {
            conditions.add("length(m.dialogue) > 0", &[]);
        }
        conditions.add_if("m.received_at >= ?", &self.since);
        conditions.add_if("m.received_at < ?", &self.until);
        conditions
    }
}

/// The view as the parameter of [`Conditions::within`].
pub(super) fn principals(view: &View) -> Option<String> {
    match view {
        View::All => None,
        View::Of(circle) => Some(serde_json::json!(circle.members).to_string()),
    }
}

impl Tx<'_> {
    pub(super) fn journal(&mut self, entry: &Entry) -> Stored<()> {
        let Entry { item, viewers, door, checks, raw, news } = entry;
        let seq = self.last_number()? + 1;
        self.turn.last_number = Some(seq);
        let (subjects, as_of) = news.as_ref().map(|news| (news.subjects.join(BETWEEN_SUBJECTS), news.as_of)).unzip();
        self.sql.append(
            "INSERT INTO messages (id, family, direction, message, sender, originator, recipient, reference, outcome,
                 rule, status, dialogue, test_id, imo, mmsi, received_at, directory_revision, caller, owner, audience,
                 door, checks, body, charset, cut_short, seq, layout, subjects, as_of)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18, ?19, ?20, ?21,
                 ?22, ?23, ?24, ?25, ?26, ?27, ?28, ?29)",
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
                &subjects,
                &as_of,
            ],
        )
    }

    /// The number of the newest message there has been. None is used twice, even after a pruning.
    pub(super) fn last_number(&mut self) -> Stored<i64> {
        if let Some(last) = self.turn.last_number {
            return Ok(last);
        }
        let statement =
            "SELECT (SELECT max(seq) FROM messages), (SELECT last_message FROM seals ORDER BY seq DESC LIMIT 1)";
        let last = self.first(statement, &[], |row| Ok(row.take::<Option<i64>>()?.max(row.take()?)))?.flatten();
        Ok(*self.turn.last_number.insert(last.unwrap_or_default()))
    }

    /// The newest that match, with their bytes.
    pub fn newest_entries(&mut self, view: &View, filter: &Filter, limit: usize) -> Stored<Vec<Entry>> {
        let statement = format!("SELECT {ENTRY} FROM messages m WHERE m.id = ?1");
        let (items, _) = self.search(view, filter, None, limit)?;
        items.iter().filter_map(|item| self.first(&statement, &[&item.id], read_entry).transpose()).collect()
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

pub(super) fn read_item(row: &mut Row) -> Stored<Item> {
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
        news: None,
        door: row.take()?,
        checks: Checks::from_stored(row.take()?),
        raw: Raw { bytes: row.take()?, charset: row.take()?, cut_short: row.take()? },
    })
}
