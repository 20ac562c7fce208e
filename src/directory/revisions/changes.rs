//! What differs between two directories.
//!
//! It works on the file as it is written, so a new table or key needs no line here.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::fmt;

use serde::{Deserialize, Serialize};
use toml::{Spanned, Value};

use crate::directory::Directory;
use crate::directory::file::File;
use crate::directory::maritime::authority::fold;
use crate::model::{is_printable, masked, sha256};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeKind {
    Added,
    Removed,
    Changed,
}

/// One entry of one table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    pub action: ChangeKind,
    pub table: String,
    /// The value of the entry's first key: its id, BIC, DN or name.
    pub id: String,
    pub fields: Vec<FieldChange>,
}

/// `None` is a key that is left out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FieldChange {
    pub key: String,
    pub before: Option<String>,
    pub after: Option<String>,
}

/// One entry's keys and values, in the file's order.
pub(in crate::directory) type Fields = Vec<(String, Value)>;

/// The changes, table by table. The order of entries and of a list's elements does not count.
pub fn changes(old: &Directory, new: &Directory) -> Vec<Change> {
    with_entries(old, new).into_iter().map(|(change, _)| change).collect()
}

/// Stands for the changes, and for the whole of each entry that they touch. It is None if nothing changes.
///
/// A review shows it, and saving compares it, so that nothing is saved but what the person has seen.
pub fn digest_of_changes(old: &Directory, new: &Directory) -> Option<String> {
    let changed = with_entries(old, new);
    if changed.is_empty() {
        return None;
    }
    let written = serde_json::json!(changed).to_string();
    Some(hex::encode(sha256(written.as_bytes())))
}

/// Each change, with its entry before and after.
pub(in crate::directory) fn with_entries(old: &Directory, new: &Directory) -> Vec<(Change, [Option<Fields>; 2])> {
    let mut both: BTreeMap<String, [Vec<Fields>; 2]> = BTreeMap::new();
    for (side, (directory, other)) in [(old, new), (new, old)].into_iter().enumerate() {
        // Of thousands of authorities few differ, so the equal ones are dropped before the costly comparison.
        let mut file = directory.file.clone();
        file.authorities
            .retain(|entry| other.authority_entry(&entry.id) != Some(entry));
        for (table, entries) in tables(&file) {
            both.entry(table).or_default()[side] = entries;
        }
    }
    let mut found = Vec::new();
    for (table, [old, new]) in &both {
        for (before, after) in pairs(old, new) {
            if let Some(change) = Change::between(table, before, after) {
                found.push((change, [before.cloned(), after.cloned()]));
            }
        }
    }
    found
}

pub(in crate::directory) fn tables(file: &File) -> impl Iterator<Item = (String, Vec<Fields>)> + use<> {
    let tables: BTreeMap<String, Vec<BTreeMap<Spanned<String>, Value>>> =
        toml::from_str(&file.to_toml()).expect("a directory is written as lists of tables");
    let in_order = |entry: BTreeMap<Spanned<String>, Value>| {
        let mut fields: Vec<_> = entry.into_iter().collect();
        fields.sort_by_key(|(key, _)| key.span().start);
        fields
            .into_iter()
            .map(|(key, value)| (key.into_inner(), value))
            .collect()
    };
    tables
        .into_iter()
        .map(move |(table, entries)| (table, entries.into_iter().map(in_order).collect()))
}

fn id(entry: &Fields) -> &str {
    entry
        .first()
        .and_then(|(_, value)| value.as_str())
        .unwrap_or_default()
        .trim()
}

/// Each new entry with the old one that it continues, then the old ones that are gone.
fn pairs<'e>(old: &'e [Fields], new: &'e [Fields]) -> Vec<(Option<&'e Fields>, Option<&'e Fields>)> {
    let mut namesakes: HashMap<Cow<str>, Vec<usize>> = HashMap::new();
    for (index, entry) in old.iter().enumerate() {
        namesakes.entry(fold(id(entry))).or_default().push(index);
    }
    let mut unpaired: Vec<_> = old.iter().map(Some).collect();
    let mut paired: Vec<_> = new.iter().map(|entry| (None, Some(entry))).collect();
    // Parties and subscriptions can share an id: those that are the same find each other first, then the most alike.
    for most_differences in [0, usize::MAX] {
        for ((before, _), entry) in paired.iter_mut().zip(new) {
            if before.is_some() {
                continue;
            }
            let candidates = namesakes.get(&fold(id(entry))).into_iter().flatten();
            let distances = candidates.filter_map(|&index| {
                let candidate = unpaired[index]?;
                Some((fields(candidate, entry).len(), index))
            });
            if let Some((distance, index)) = distances.min()
                && distance <= most_differences
            {
                *before = unpaired[index].take();
            }
        }
    }
    paired.extend(unpaired.into_iter().flatten().map(|entry| (Some(entry), None)));
    paired
}

fn fields(before: &[(String, Value)], after: &[(String, Value)]) -> Vec<FieldChange> {
    fn get<'e>(entry: &'e [(String, Value)], key: &str) -> Option<&'e Value> {
        entry.iter().find(|(other, _)| other == key).map(|(_, value)| value)
    }
    let same = |one: Option<&Value>, other: Option<&Value>| match (one, other) {
        (Some(Value::Array(one)), Some(Value::Array(other))) => {
            one.iter().all(|item| other.contains(item)) && other.iter().all(|item| one.contains(item))
        }
        _ => one == other,
    };
    let keys = after
        .iter()
        .chain(before.iter().filter(|(key, _)| get(after, key).is_none()));
    let mut changed = Vec::new();
    for (key, _) in keys {
        let old = get(before, key);
        let new = get(after, key);
        if !same(old, new) {
            changed.push(FieldChange {
                key: key.clone(),
                before: old.map(shown),
                after: new.map(shown),
            });
        }
    }
    changed
}

fn shown(value: &Value) -> String {
    match value {
        Value::String(text) => masked(text),
        Value::Array(items) => format!("[{}]", items.iter().map(shown).collect::<Vec<_>>().join(", ")),
        other => other.to_string(),
    }
}

impl Change {
    fn between(table: &str, before: Option<&Fields>, after: Option<&Fields>) -> Option<Self> {
        let (action, entry, fields) = match (before, after) {
            (Some(before), Some(after)) => {
                let changed = fields(before, after);
                if changed.is_empty() {
                    return None;
                }
                (ChangeKind::Changed, after, changed)
            }
            (None, Some(after)) => (ChangeKind::Added, after, fields(&[], after.get(1..)?)),
            (Some(before), None) => (ChangeKind::Removed, before, fields(before.get(1..)?, &[])),
            (None, None) => return None,
        };
        Some(Self {
            action,
            table: table.to_owned(),
            id: id(entry).to_owned(),
            fields,
        })
    }
}

/// Such as `changed authority PORFITKU01: parent NCAFIHEL1 → NCASESTO1`.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let action = match self.action {
            ChangeKind::Added => "added",
            ChangeKind::Removed => "removed",
            ChangeKind::Changed => "changed",
        };
        let mut line = format!("{action} {} {}", self.table, self.id);
        for (at, FieldChange { key, before, after }) in self.fields.iter().enumerate() {
            let before = before.as_deref().unwrap_or("(none)");
            let after = after.as_deref().unwrap_or("(none)");
            line += if at == 0 { ": " } else { "; " };
            line += &match self.action {
                ChangeKind::Added => format!("{key} {after}"),
                ChangeKind::Removed => format!("{key} {before}"),
                ChangeKind::Changed => format!("{key} {before} → {after}"),
            };
        }
        for c in line.chars() {
            if is_printable(c) {
                write!(f, "{c}")?;
            } else {
                write!(f, "{}", c.escape_debug())?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEFORE: &str = r#"
        authority = [
            { id = "Top", role = "NCA", location = "FIHEL", provider_url = "https://u:secret@fi.example/p" },
            { id = "Port", role = "POR", location = "FITKU", parent = "Top", permissions = ["notify:*", "request:*"] },
            { id = "Gone", role = "POR", location = "FIRAU", credentials = ["dn:CN=Gone"] },
        ]
        party = [{ bic = "BANKFIHH", kind = "ncb" }]
        user = [{ id = "admin", party = "BANKFIHH", roles = ["u2a-party-administrator:execution", "2-eyes"] }]
        address = [{ dn = "CN=Gate", url = "https://u:secret@bank.example/", credentials = ["dn:CN=Gate"] }]
        subscription = [
            { party = "BANKFIHH", messages = ["sese.024"], address = "CN=Gate" },
            { party = "BANKFIHH", messages = ["sese.025"], address = "CN=Gate" },
        ]"#;

    fn lines(edits: &[(&str, &str)]) -> Vec<String> {
        let after = edits
            .iter()
            .fold(BEFORE.to_owned(), |text, (from, to)| text.replacen(from, to, 1));
        let [old, new] = [BEFORE, &after].map(|text| Directory::stored(1, text).unwrap());
        changes(&old, &new).iter().map(Change::to_string).collect()
    }

    #[test]
    fn names_each_change_and_no_password() {
        assert_eq!(
            lines(&[
                ("secret", "other"),
                (r#"parent = "Top""#, "active = false"),
                (r#""Gone""#, r#""New""#)
            ]),
            [
                "changed authority Top: provider_url https://u:***@fi.example/p → https://u:***@fi.example/p",
                "changed authority Port: active (none) → false; parent Top → (none)",
                "added authority New: role POR; location FIRAU; credentials [dn:CN=Gone]",
                "removed authority Gone: role POR; location FIRAU; credentials [dn:CN=Gone]",
            ]
        );
    }

    #[test]
    fn order_does_not_count_and_namesakes_are_told_apart() {
        assert!(lines(&[(r#""notify:*", "request:*""#, r#""request:*", "notify:*""#)]).is_empty());
        assert_eq!(
            lines(&[(
                r#"{ party = "BANKFIHH", messages = ["sese.024"], address = "CN=Gate" },"#,
                ""
            )]),
            ["removed subscription BANKFIHH: messages [sese.024]; address CN=Gate"]
        );
    }

    #[test]
    fn loses_its_secrets_and_nothing_else() {
        let whole = Directory::stored(1, BEFORE).unwrap();
        let text = whole.to_toml_without_credentials();
        assert!(!text.contains("secret") && !text.contains("credentials"), "{text}");
        let lost = changes(&whole, &Directory::stored(1, &text).unwrap());
        let keys: Vec<_> = lost
            .iter()
            .flat_map(|change| &change.fields)
            .map(|field| field.key.as_str())
            .collect();
        assert_eq!(keys, ["url", "credentials", "provider_url", "credentials"]);
    }
}
