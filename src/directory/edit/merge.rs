//! Lays what one person changed over what others have changed meanwhile, field by field.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{Checked, FieldFault, faultless};
use crate::model::{cut, masked};

type Fields = Map<String, Value>;

fn fields(entry: &impl Serialize) -> Fields {
    let mut fields = match serde_json::to_value(entry) {
        Ok(Value::Object(fields)) => fields,
        _ => Fields::new(),
    };
    fields.retain(|_, value| !value.is_null());
    fields
}

/// The order of a list does not count.
fn same(one: Option<&Value>, other: Option<&Value>) -> bool {
    match (one, other) {
        (Some(Value::Array(one)), Some(Value::Array(other))) => {
            one.iter().all(|item| other.contains(item)) && other.iter().all(|item| one.contains(item))
        }
        _ => one == other,
    }
}

pub fn changed_keys<E: Serialize>(before: &E, after: &E) -> Vec<String> {
    let before = fields(before);
    let after = fields(after);
    let keys = after
        .keys()
        .chain(before.keys().filter(|key| !after.contains_key(*key)));
    keys.filter(|key| !same(before.get(*key), after.get(*key)))
        .cloned()
        .collect()
}

fn shown(value: &Value) -> String {
    match value {
        Value::String(text) => masked(text),
        Value::Array(items) => items.iter().map(shown).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// Lays what changed from `seen` to `wanted` over `current`. Two changes of one value conflict, and those of a list do not.
pub fn merge<E: Serialize + DeserializeOwned>(current: &E, seen: &E, wanted: &E) -> Checked<E> {
    let mut merged = fields(current);
    let before = fields(seen);
    let after = fields(wanted);
    let mut faults = Vec::new();
    for key in changed_keys(seen, wanted) {
        let now = merged.remove(&key);
        let [now, before, after] = [now.as_ref(), before.get(&key), after.get(&key)];
        let is_undisputed = same(now, before) || same(now, after);
        let is_list = [before, after].into_iter().flatten().any(Value::is_array);
        let value = if is_undisputed {
            after.cloned()
        } else if is_list {
            Some(merge_lists(now, before, after))
        } else {
            let now = now.map_or("empty".into(), shown);
            let cause = format!("somebody else has changed this meanwhile; it is now {}", cut(&now, 300));
            faults.push(FieldFault::at(&key, cause));
            continue;
        };
        merged.extend(value.map(|value| (key, value)));
    }
    faultless(faults)?;
    serde_json::from_value(Value::Object(merged)).map_err(|error| FieldFault::general(error.to_string()).into())
}

/// The current list, without what the person has removed and with what they have added.
fn merge_lists(now: Option<&Value>, before: Option<&Value>, after: Option<&Value>) -> Value {
    let [mut merged, before, after] =
        [now, before, after].map(|list| list.and_then(Value::as_array).cloned().unwrap_or_default());
    merged.retain(|item| after.contains(item) || !before.contains(item));
    for item in after {
        if !before.contains(&item) && !merged.contains(&item) {
            merged.push(item);
        }
    }
    Value::Array(merged)
}
