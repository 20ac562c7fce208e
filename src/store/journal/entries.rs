//! The journal: every message, with its bytes and its checks.

use std::sync::LazyLock;

use serde::Serialize;

use crate::model::{
    Checks, DialogueId, Entry, Item, LatestUpdate, MessageId, Outline, Raw, StoreResult, StoredBody, Viewers,
};
use crate::store::Tx;
use crate::store::sql::{Cell, Insert, ResultRow, cells};

macro_rules! item_columns {
    () => {
        "m.id, m.family, m.direction, m.message, m.sender, m.originator, m.recipient, m.reference, m.outcome, m.rule,
         m.status, m.dialogue, m.test_id, m.imo, m.mmsi, m.ship_name, m.call_sign, m.port, m.layout, m.received_at,
         m.directory_revision, m.warnings, (SELECT w.withdrawn_by FROM withdrawals w WHERE w.message = m.id),
         m.erased_at"
    };
}

/// The columns that [`read_item`], [`read_viewers`], [`read_latest_update`] and [`read_entry`] read.
pub(in crate::store) const ITEM: &str = item_columns!();
pub(in crate::store) const VIEWERS: &str = "m.caller, m.owner, m.audience, m.viewers";
pub(in crate::store) const LATEST_UPDATE: &str = "m.subjects, m.as_of";
pub(in crate::store) const ENTRY: &str = concat!(
    item_columns!(),
    ", m.caller, m.owner, m.audience, m.viewers, m.door, m.caller_address, m.checks, m.body, m.inflated_size,
     m.charset, m.cut_short, m.terms, m.subjects, m.as_of, m.tallies"
);

/// The length of the bytes of message `m`, however they are stored.
pub(in crate::store) const SIZE: &str = "coalesce(m.inflated_size, length(m.body))";

/// The columns that [`read_outline`] reads. The database does not touch a body that is left out.
pub(in crate::store) static OUTLINE: LazyLock<String> = LazyLock::new(|| {
    let small_body = format!("CASE WHEN {SIZE} <= {} THEN m.body END", Outline::LARGEST_BODY);
    format!("{}, {SIZE}", ENTRY.replace("m.body", &small_body))
});

/// A provider may post any number of refused responses, so only the newest of them are listed with a dialogue.
const MOST_REFUSED_IN_A_DIALOGUE: usize = 200;

/// Separates a row's subjects. XML cannot hold this character.
pub(in crate::store) const BETWEEN_SUBJECTS: &str = "\u{1E}";

const INSERT: Insert<'_> = Insert {
    table: "messages",
    columns: &[
        "seq",
        "id",
        "family",
        "direction",
        "message",
        "sender",
        "originator",
        "recipient",
        "reference",
        "outcome",
        "rule",
        "status",
        "dialogue",
        "test_id",
        "imo",
        "mmsi",
        "ship_name",
        "call_sign",
        "port",
        "layout",
        "received_at",
        "directory_revision",
        "warnings",
        "caller",
        "owner",
        "audience",
        "viewers",
        "door",
        "caller_address",
        "checks",
        "body",
        "inflated_size",
        "charset",
        "cut_short",
        "terms",
        "subjects",
        "as_of",
        "tallies",
    ],
    on_conflict: "",
};

impl Tx<'_> {
    pub(in crate::store) fn write_entries(&mut self, entries: &[Entry], numbers: &[i64]) -> StoreResult<()> {
        let rows = numbers
            .iter()
            .zip(entries)
            .map(|(&number, entry)| row_of(number, entry));
        self.insert(&INSERT, rows.collect())
    }

    pub(in crate::store) fn read_outline_by_id(&mut self, id: MessageId) -> StoreResult<Option<Outline>> {
        self.first(
            &format!("SELECT {} FROM messages m WHERE m.id = ?1", *OUTLINE),
            &[&id],
            read_outline,
        )
    }

    /// Reads a message with its body, however large that is.
    pub fn entry(&mut self, id: MessageId) -> StoreResult<Option<Entry>> {
        self.first(
            &format!("SELECT {ENTRY} FROM messages m WHERE m.id = ?1"),
            &[&id],
            read_entry,
        )
    }

    /// A dialogue's items in the order in which they were settled.
    pub fn items_of(&mut self, dialogue: DialogueId) -> StoreResult<Vec<Item>> {
        let statement = format!(
            "SELECT {ITEM} FROM messages m WHERE m.dialogue = ?1 AND (m.outcome <> 'refused' OR m.seq IN
                 (SELECT seq FROM messages WHERE dialogue = ?1 AND outcome = 'refused' ORDER BY seq DESC LIMIT ?2))
             ORDER BY m.seq"
        );
        self.all(&statement, &[&dialogue, &MOST_REFUSED_IN_A_DIALOGUE], read_item)
    }
}

fn row_of(number: i64, entry: &Entry) -> Vec<Cell> {
    let Entry {
        item,
        viewers,
        route,
        caller_address,
        checks,
        raw,
        stored_body,
        terms,
        latest_update,
        tallies,
    } = entry;
    let body = stored_body
        .clone()
        .unwrap_or_else(|| StoredBody::plain(raw.bytes.clone()));
    cells![
        number,
        item.id,
        item.family,
        item.direction,
        item.message,
        item.sender,
        item.from,
        item.to,
        item.reference,
        item.outcome,
        item.rule,
        item.status,
        item.dialogue,
        item.test_id,
        item.imo,
        item.mmsi,
        item.ship_name,
        item.call_sign,
        item.port,
        item.layout,
        item.received_at,
        item.directory_revision,
        json_list(&item.warnings),
        viewers.caller,
        viewers.owner,
        viewers.audience,
        json_list(&viewers.others),
        route,
        caller_address.map(|address| address.to_string()),
        checks.as_stored(),
        body.bytes,
        body.inflated_size,
        raw.charset,
        raw.cut_short,
        json_list(terms),
        latest_update
            .as_ref()
            .map(|update| update.subjects.join(BETWEEN_SUBJECTS)),
        latest_update.as_ref().map(|update| update.as_of),
        json_list(tallies),
    ]
}

/// The form that [`ResultRow::take_list`] reads.
pub(in crate::store) fn json_list(list: &[impl Serialize]) -> Option<String> {
    if list.is_empty() {
        return None;
    }
    Some(serde_json::json!(list).to_string())
}

/// Makes a page of up to `limit + 1` rows. If more follow, it also gives the cursor of the last row on the page.
pub(in crate::store) fn page<T, C: Copy>(mut rows: Vec<(T, C)>, limit: usize) -> (Vec<T>, Option<C>) {
    let has_more = rows.len() > limit;
    rows.truncate(limit);
    let next = match rows.last() {
        Some(&(_, place)) if has_more => Some(place),
        _ => None,
    };
    (rows.into_iter().map(|(row, _)| row).collect(), next)
}

pub(in crate::store) fn read_item(row: &mut ResultRow<'_>) -> StoreResult<Item> {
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
        ship_name: row.take()?,
        call_sign: row.take()?,
        port: row.take()?,
        layout: row.take()?,
        received_at: row.take()?,
        directory_revision: row.take()?,
        warnings: row.take_list()?,
        withdrawn_by: row.take()?,
        erased_at: row.take()?,
    })
}

pub(in crate::store) fn read_viewers(row: &mut ResultRow<'_>) -> StoreResult<Viewers> {
    Ok(Viewers {
        caller: row.take()?,
        owner: row.take()?,
        audience: row.take()?,
        others: row.take_list()?,
    })
}

pub(in crate::store) fn read_latest_update(row: &mut ResultRow<'_>) -> StoreResult<Option<LatestUpdate>> {
    let subjects: Option<&str> = row.take()?;
    let as_of = row.take()?;
    Ok(Option::zip(subjects, as_of).map(|(subjects, as_of)| LatestUpdate {
        subjects: subjects.split(BETWEEN_SUBJECTS).map(str::to_owned).collect(),
        as_of,
    }))
}

pub(in crate::store) fn read_entry(row: &mut ResultRow<'_>) -> StoreResult<Entry> {
    Ok(Entry {
        item: read_item(row)?,
        viewers: read_viewers(row)?,
        route: row.take()?,
        caller_address: row.take::<Option<&str>>()?.and_then(|address| address.parse().ok()),
        checks: Checks::from_stored(row.take()?),
        raw: Raw {
            bytes: row.take_message_bytes()?.unwrap_or_default(),
            charset: row.take()?,
            cut_short: row.take()?,
        },
        stored_body: None,
        terms: row.take_list()?,
        latest_update: read_latest_update(row)?,
        tallies: row.take_list()?,
    })
}

pub(in crate::store) fn read_outline(row: &mut ResultRow<'_>) -> StoreResult<Outline> {
    Ok(Outline {
        entry: read_entry(row)?,
        size: row.take()?,
    })
}
