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

pub fn merge<E: Serialize + DeserializeOwned>(current: &E, seen: &E, wanted: &E) -> Checked<E> {
    let mut merged = fields(current);
    let before = fields(seen);
    let after = fields(wanted);
    let mut faults = Vec::new();
    for key in changed_keys(seen, wanted) {
        let now = merged.remove(&key);
        if !same(now.as_ref(), before.get(&key)) && !same(now.as_ref(), after.get(&key)) {
            let now = now.as_ref().map_or("empty".into(), shown);
            let cause = format!("somebody else has changed this meanwhile; it is now {}", cut(&now, 300));
            faults.push(FieldFault::at(&key, cause));
        }
        if let Some(value) = after.get(&key) {
            merged.insert(key, value.clone());
        }
    }
    faultless(faults)?;
    serde_json::from_value(Value::Object(merged)).map_err(|error| FieldFault::general(error.to_string()).into())
}
