//! What must hold between the tables that are not derived.

use uuid::Uuid;

use super::counted;
use crate::model::StoreResult;
use crate::store::Tx;
use crate::store::outbox::leases::{LEASED, read_leased};

pub fn duplicate_keys(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    let without_key =
        "(SELECT id FROM messages WHERE outcome = 'accepted' EXCEPT SELECT message FROM idempotency_records) m";
    count_each(
        tx,
        &[(
            "accepted messages without a duplicate key, whose repeats would count as new",
            without_key,
        )],
    )
}

/// A withdrawal that is gone may have been pruned, and is no finding.
pub fn withdrawals(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    let by_something_else = "withdrawals w JOIN messages m ON m.id = w.withdrawn_by
         WHERE m.outcome <> 'accepted' OR coalesce(m.message, '') NOT LIKE '%Withdrawal%'";
    count_each(
        tx,
        &[(
            "notifications that count as withdrawn by a message which is no accepted withdrawal",
            by_something_else,
        )],
    )
}

pub fn deliveries(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    let mut found = count_each(
        tx,
        &[
            (
                "deliveries without a message",
                "deliveries d WHERE NOT EXISTS (SELECT 1 FROM messages WHERE id = d.message)",
            ),
            (
                "pending deliveries that will never be due",
                "deliveries d WHERE state = 'pending' AND due_at IS NULL AND NOT EXISTS
                 (SELECT 1 FROM deliveries WHERE ordering_key = d.ordering_key AND due_at IS NOT NULL)",
            ),
        ],
    )?;
    let statement = format!(
        "SELECT {} FROM deliveries d WHERE d.state = 'pending' OR d.state = 'dead'",
        *LEASED
    );
    let mut unreadable = 0;
    tx.for_each(&statement, &[], |row| {
        let is_readable = read_leased(row, Uuid::nil()).is_ok();
        if !is_readable {
            unreadable += 1;
        }
        Ok(())
    })?;
    found.extend(counted("pending or dead deliveries that cannot be read", unreadable));
    Ok(found)
}

pub fn dialogues(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    let without_dialogue =
        "messages m WHERE dialogue IS NOT NULL AND NOT EXISTS (SELECT 1 FROM dialogues WHERE id = m.dialogue)";
    let mut found = count_each(tx, &[("messages of a dialogue that is gone", without_dialogue)])?;
    let unreadable = tx.unreadable_dialogues()?;
    if let Some(first) = unreadable.first() {
        found.push(format!(
            "open dialogues that cannot be read: {}, of which the first is {first}",
            unreadable.len()
        ));
    }
    Ok(found)
}

pub fn records(tx: &mut Tx<'_>) -> StoreResult<Vec<String>> {
    count_each(
        tx,
        &[
            (
                "fields without a record",
                "record_fields f WHERE NOT EXISTS (SELECT 1 FROM records WHERE id = f.record)",
            ),
            (
                "parts without a record",
                "record_parts p WHERE NOT EXISTS (SELECT 1 FROM records WHERE id = p.record)",
            ),
            (
                "parts without a message",
                "record_parts p WHERE NOT EXISTS (SELECT 1 FROM messages WHERE id = p.message)",
            ),
            ("reminders that were set aside", "reminders WHERE due_at IS NULL"),
        ],
    )
}

/// Each pair is what is counted, and the `FROM` clause that selects it.
fn count_each(tx: &mut Tx<'_>, breaches: &[(&str, &str)]) -> StoreResult<Vec<String>> {
    let mut found = Vec::new();
    for (what, rows) in breaches {
        let count = tx.first(&format!("SELECT count(*) FROM {rows}"), &[], |row| row.take())?;
        found.extend(counted(what, count.unwrap_or_default()));
    }
    Ok(found)
}
