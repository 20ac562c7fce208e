//! Turns the faults of a whole file into faults at a form's fields, which say nothing of others' entries.

use super::draft::Draft;
use super::limits::Entry;
use super::wording::in_plain_words;
use super::{FieldFault, Reach};
use crate::directory::Fault;
use crate::directory::file::{LineContent, lines};
use crate::directory::maritime::import::{SheetFault, condensed};

const ELSEWHERE: &str = "an entry that you do not administer stands in the way; ask the operator";

/// If the cause is that two entries have one id, credential or account, gives the key at fault and a wording that does
/// not name the other entry.
fn clash(cause: &str) -> Option<(&'static str, &'static str)> {
    let kinds = [
        (
            "is held twice: ",
            "credentials",
            "one of these credentials is in use already",
        ),
        (
            "has two owners: ",
            "accounts",
            "one of these accounts has an owner already",
        ),
        (
            "the id is used twice (ignoring case): ",
            "id",
            "this id is in use already",
        ),
    ];
    let found = kinds
        .into_iter()
        .find(|(words, ..)| cause.ends_with("has it too") && cause.contains(words));
    found.map(|(_, key, neutral)| (key, neutral))
}

pub fn at_fields(draft: &Draft, text: &str, faults: Vec<Fault>) -> Vec<FieldFault> {
    let lines = lines(text);
    let mut found = Vec::new();
    for Fault { line, cause } in faults {
        let content = line.and_then(|line| lines.get(line - 1).copied());
        found.push(at_field(draft, content.unwrap_or_default(), cause));
    }
    found.dedup();
    // If a new administrator's entry is at fault, the party also lacks an administrator, which says nothing new.
    if found
        .iter()
        .any(|fault| fault.field.as_deref() == Some("administrators"))
    {
        found.retain(|fault| !fault.cause.contains("active administrator"));
    }
    for fault in &mut found {
        fault.cause = in_plain_words(&fault.cause);
    }
    found
}

fn at_field(draft: &Draft, line: LineContent, cause: String) -> FieldFault {
    let LineContent { table, index, key } = line;
    if let Some((key, neutral)) = clash(&cause) {
        let adds_party = draft.first_administrator.is_some();
        let field = if adds_party && key != "accounts" {
            "administrators"
        } else {
            key
        };
        return FieldFault::at(field, if draft.reach.is_all() { cause } else { neutral.into() });
    }
    if draft.written == Some((table, index)) {
        // The form shows which entry this is, so the entry's name is cut from the cause.
        let cause = cause.split_once(": ").map_or(cause.as_str(), |(_, rest)| rest);
        if let Some((missing, example)) = cause.strip_prefix("it has no `").and_then(|rest| rest.split_once('`')) {
            return FieldFault::at(
                key.unwrap_or(missing),
                format!("this must be filled in{}", example.replacen(',', " with", 1)),
            );
        }
        return FieldFault {
            field: key.map(str::to_owned),
            cause: cause.to_owned(),
        };
    }
    if table == "user" && draft.first_administrator.is_some_and(|first| index >= first) {
        return FieldFault::at("administrators", cause);
    }
    if is_within_reach(draft, table, index) {
        FieldFault::general(cause)
    } else {
        FieldFault::general(ELSEWHERE)
    }
}

fn is_within_reach(draft: &Draft, table: &str, index: usize) -> bool {
    let file = &draft.file;
    let reach = draft.reach;
    if reach.is_all() {
        return true;
    }
    match table {
        "authority" => file.authorities.get(index).is_some_and(|entry| entry.within(reach)),
        "party" => {
            let party = file
                .parties
                .get(index)
                .and_then(|entry| reach.directory.party_of(entry));
            party.is_some_and(|party| reach.has_party(party))
        }
        "downtime" => file.downtimes.get(index).is_some_and(|entry| entry.within(reach)),
        "user" => file.users.get(index).is_some_and(|entry| entry.within(reach)),
        "group" => file.groups.get(index).is_some_and(|entry| entry.within(reach)),
        "subscription" => file.subscriptions.get(index).is_some_and(|entry| entry.within(reach)),
        _ => false,
    }
}

pub fn in_sheet(reach: Reach, faults: Vec<SheetFault>) -> Vec<FieldFault> {
    // What a fault must not tell is taken out first, so that no summary tells it either.
    let told = faults.into_iter().map(|fault| as_told_within(reach, fault)).collect();
    let at_sheet = |fault: SheetFault| FieldFault::at("sheet", in_plain_words(&fault.to_string()));
    condensed(told).into_iter().map(at_sheet).collect()
}

fn as_told_within(reach: Reach, mut fault: SheetFault) -> SheetFault {
    if !reach.is_all() {
        let cause = &fault.cause;
        if let Some((_, neutral)) = clash(cause) {
            fault.cause = neutral.into();
        } else if cause.contains("unknown parent") || cause.contains("is outside the subtree") {
            fault.cause = "this is no authority in the subtree that you import into".into();
        } else if cause.starts_with("in the current directory") {
            fault.cause = ELSEWHERE.into();
        } else if cause.contains("form a cycle") {
            fault.cause = "its parents form a cycle".into();
        }
    }
    fault
}
