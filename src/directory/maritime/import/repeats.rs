//! Reports a fault that repeats down a column once.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::Regex;
use serde::Serialize;

use super::SheetFault;

/// Two faults are read as quickly as their summary.
const FEWEST_CONDENSED: usize = 3;
const MOST_NAMED: usize = 5;

/// The entry that a cause begins with.
static ENTRY: LazyLock<Regex> = LazyLock::new(|| Regex::new("^authority [^:]*: ").expect("the pattern is valid"));
/// What may differ between faults of one kind: a quoted value, and the number of another row.
static PARTICULARS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""(?:[^"\\]|\\.)*"|row [0-9]+"#).expect("the pattern is valid"));

/// All the rows that have a fault, with the first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Repeats {
    count: usize,
    rows: Vec<usize>,
}

/// Keeps the first fault of each kind in each column, and adds to it where the others are.
pub fn condensed(faults: Vec<SheetFault>) -> Vec<SheetFault> {
    let mut groups = Vec::<Vec<SheetFault>>::new();
    let mut group_of_kind = HashMap::new();
    for fault in faults {
        let kind = PARTICULARS.replace_all(&without_entry(&fault), "").into_owned();
        let index = *group_of_kind.entry((fault.column.clone(), kind)).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[index].push(fault);
    }
    let mut kept = Vec::new();
    for group in groups {
        let mut rows: Vec<usize> = group.iter().filter_map(|fault| fault.row).collect();
        rows.dedup();
        if rows.len() < FEWEST_CONDENSED {
            kept.extend(group);
        } else {
            kept.push(summary(&group, rows));
        }
    }
    kept.sort_by_key(|fault| fault.row);
    kept
}

fn without_entry(fault: &SheetFault) -> String {
    ENTRY.replace(&fault.cause, "").into_owned()
}

fn summary(group: &[SheetFault], rows: Vec<usize>) -> SheetFault {
    let mut values = Vec::new();
    for fault in group {
        let cause = without_entry(fault);
        let value = PARTICULARS.find(&cause).map(|value| value.as_str().to_owned());
        if let Some(value) = value.filter(|value| !values.contains(value) && values.len() <= MOST_NAMED) {
            values.push(value);
        }
    }
    let with_values = match values.len() {
        0 | 1 => String::new(),
        _ => format!("; the values are {}", first_few(&values)),
    };
    let count = rows.len();
    let first = &group[0];
    SheetFault {
        cause: format!(
            "{} (in {count} rows: {}{with_values})",
            without_entry(first),
            first_few(&rows)
        ),
        repeats: Some(Repeats { count, rows }),
        ..first.clone()
    }
}

fn first_few(items: &[impl ToString]) -> String {
    let mut named: Vec<String> = items.iter().take(MOST_NAMED).map(ToString::to_string).collect();
    if items.len() > MOST_NAMED {
        named.push("…".into());
    }
    named.join(", ")
}
