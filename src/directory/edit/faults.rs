//! Turns the faults of a whole file into faults at a form's fields, which say nothing of others' entries.

use super::draft::Draft;
use super::limits::Entry;
use super::{FieldFault, Reach};
use crate::directory::Fault;
use crate::directory::file::lines;
use crate::directory::maritime::import::SheetFault;

const ELSEWHERE: &str = "an entry that you do not administer stands in the way; ask the operator";

/// The key and our own words, if the cause is that two entries have one id, credential or account.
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
    found.map(|(_, key, ours)| (key, ours))
}

pub fn at_fields(draft: &Draft, text: &str, faults: Vec<Fault>) -> Vec<FieldFault> {
    let (lines, reach) = (lines(text), draft.reach);
    let founding = draft.first_administrator != usize::MAX;
    let at_field = |Fault { line, cause }| {
        let (table, index, key) = line
            .and_then(|line: usize| lines.get(line - 1).copied())
            .unwrap_or_default();
        if let Some((key, ours)) = clash(&cause) {
            let field = if founding && key != "accounts" {
                "administrators"
            } else {
                key
            };
            return FieldFault::at(field, if reach.is_all() { cause } else { ours.into() });
        }
        if draft.written == Some((table, index)) {
            // The form says whose fault it is.
            let cause = cause.split_once(": ").map_or(cause.as_str(), |(_, rest)| rest);
            let key = key.or_else(|| cause.strip_prefix("it has no `")?.split('`').next());
            return FieldFault {
                field: key.map(str::to_owned),
                cause: cause.to_owned(),
            };
        }
        if table == "user" && index >= draft.first_administrator {
            return FieldFault::at("administrators", cause);
        }
        FieldFault::general(if is_known(draft, table, index) {
            cause
        } else {
            ELSEWHERE.into()
        })
    };
    let mut found: Vec<_> = faults.into_iter().map(at_field).collect();
    found.dedup();
    // A party lacks its administrator if that entry is at fault, which says nothing new.
    if found
        .iter()
        .any(|fault| fault.field.as_deref() == Some("administrators"))
    {
        found.retain(|fault| !fault.cause.contains("active administrator"));
    }
    found
}

fn is_known(draft: &Draft, table: &str, index: usize) -> bool {
    let (file, reach) = (&draft.file, draft.reach);
    let known = match table {
        "authority" => file.authorities.get(index).map(|it| it.within(reach)),
        "party" => file
            .parties
            .get(index)
            .and_then(|it| reach.directory.party_of(it))
            .map(|it| reach.has_party(it)),
        "user" => file.users.get(index).map(|it| it.within(reach)),
        "group" => file.groups.get(index).map(|it| it.within(reach)),
        "subscription" => file.subscriptions.get(index).map(|it| it.within(reach)),
        _ => None,
    };
    reach.is_all() || known == Some(true)
}

pub fn in_sheet(reach: Reach, mut fault: SheetFault) -> FieldFault {
    if !reach.is_all() {
        let cause = &fault.cause;
        if let Some((_, ours)) = clash(cause) {
            fault.cause = ours.into();
        } else if cause.contains("unknown parent") || cause.contains("is outside the subtree") {
            fault.cause = "this is no authority in the subtree that you import into".into();
        } else if cause.starts_with("in the current directory") {
            fault.cause = ELSEWHERE.into();
        } else if cause.contains("form a cycle") {
            fault.cause = "its parents form a cycle".into();
        }
    }
    FieldFault::at("sheet", fault.to_string())
}
