//! Retention, pruning and erasure: what goes, what stays, and that no text is left in the store.

mod erasing;
mod instructions;
mod pruning;
mod schedule;

use std::process::Command;

use crate::support::calls::*;
use crate::support::hub::Builder;
use crate::support::incidents::*;
use crate::support::*;

const FAR_FUTURE: &str = "2999-01-01";

/// A hub at which each state fetches all that the hub sends from its mailbox.
fn mailbox_hub() -> Builder {
    let pull = |directory: Directory, state| directory.with(state, "alert_url", "pull");
    pulling_hub().directory(|directory| [SPAIN, GERMANY, FINLAND].into_iter().fold(directory, pull))
}

fn named(message: Message, ship_name: &str) -> Message {
    message.edit("EXAMPLE", ship_name)
}

#[track_caller]
fn json_of(hub: &Hub, args: &[&str]) -> Value {
    serde_json::from_str(&hub.run(&[args, &["--json"]].concat()).exits(0).stdout).unwrap()
}

#[track_caller]
fn erase(hub: &Hub, id: &str) -> Value {
    json_of(hub, &["journal", "erase", id, "--reason", "request 17"])
}

fn status_of_raw(hub: &Hub, id: &str) -> u16 {
    hub.caller(OPERATOR).get(&format!("/api/v1/messages/{id}/raw")).status
}

/// The SQLite file and its log, or a dump of PostgreSQL, in small letters.
fn stored_bytes(hub: &Hub) -> Vec<u8> {
    if !hub.is_on_sqlite() {
        let dump = run(Command::new("pg_dump").arg(&hub.store_url)).exits(0);
        return dump.stdout.to_ascii_lowercase().into_bytes();
    }
    let files = [hub.sqlite_file(), hub.sqlite_file().with_extension("db-wal")];
    let contents = files.map(|file| std::fs::read(file).unwrap_or_default());
    contents.concat().to_ascii_lowercase()
}

/// Those of the words that the store holds, in capitals or folded. A dump writes bytes in hexadecimal.
fn found_in_store<'w>(hub: &Hub, words: &[&'w str]) -> Vec<&'w str> {
    let stored = stored_bytes(hub);
    let is_stored = |word: &&str| {
        let folded = word.to_ascii_lowercase();
        let forms = [hex::encode(word), hex::encode(&folded), folded];
        forms
            .iter()
            .any(|form| memchr::memmem::find(&stored, form.as_bytes()).is_some())
    };
    words.iter().copied().filter(is_stored).collect()
}

#[track_caller]
fn assert_stored(hub: &Hub, words: &[&str]) {
    assert_eq!(found_in_store(hub, words), words);
}

#[track_caller]
fn assert_no_trace(hub: &Hub, words: &[&str]) {
    assert_eq!(found_in_store(hub, words), [""; 0]);
}
