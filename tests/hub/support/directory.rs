//! The authorities that the tests start from.
//!
//! ```text
//! SPAIN ─┬─ COAST          GERMANY ─┬─ HAMBURG ── PILOTS      FINLAND ── RAUMA
//!        └─ BARCELONA               └─ BREMERHAVEN
//! ```

use super::{Value, json, sha256};

pub const SPAIN: &str = "NCAESMAD1";
pub const COAST: &str = "CSTESTR02";
pub const BARCELONA: &str = "PORESBCN01";
pub const GERMANY: &str = "NCADEBON1";
pub const HAMBURG: &str = "PORDEHAM01";
pub const PILOTS: &str = "OTHDEHAM02";
pub const BREMERHAVEN: &str = "PORDEBRV01";
pub const FINLAND: &str = "NCAFIHEL1";
pub const RAUMA: &str = "PORFIRAU01";
pub const OPERATOR: &str = "operator";

pub const GERMAN_CONTACT: &str = "Duty desk +49 228 000 000";

pub fn token_of(holder: &str) -> String {
    format!("secret-of-{}", sha256(holder.as_bytes()))
}

pub fn credential_of(holder: &str) -> String {
    format!("token-sha256:{}", sha256(token_of(holder).as_bytes()))
}

#[derive(Clone)]
pub struct Directory(Value);

impl Directory {
    /// Everybody has a token and may notify and request. Only the national authorities dispatch. Nobody has a URL.
    pub fn standard() -> Self {
        let authority = |id: &str, location: &str, parent: Option<&str>| {
            let mut entry = json!({
                "id": id, "role": id[..3], "location": location,
                "permissions": ["notify:*", "request:*"], "credentials": [credential_of(id)],
            });
            match parent {
                Some(parent) => entry["parent"] = json!(parent),
                None => entry["permissions"] = json!(["dispatch", "notify:*", "request:*"]),
            }
            entry
        };
        Self(json!({
            "authority": [
                authority(SPAIN, "ESMAD", None),
                authority(COAST, "ESTRF", Some(SPAIN)),
                authority(BARCELONA, "ESBCN", Some(SPAIN)),
                authority(GERMANY, "DEBON", None),
                authority(HAMBURG, "DEHAM", Some(GERMANY)),
                authority(PILOTS, "DEHAM", Some(HAMBURG)),
                authority(BREMERHAVEN, "DEBRV", Some(GERMANY)),
                authority(FINLAND, "FIHEL", None),
                authority(RAUMA, "FIRAU", Some(FINLAND)),
            ],
            "user": [{"id": OPERATOR, "roles": ["operator"], "credentials": [credential_of(OPERATOR)]}],
        }))
        .with(GERMANY, "contact", GERMAN_CONTACT)
    }

    fn authorities(&mut self) -> &mut Vec<Value> {
        self.0["authority"].as_array_mut().unwrap()
    }

    /// Sets one key of an authority. `Value::Null` takes it out.
    pub fn with(mut self, id: &str, key: &str, value: impl Into<Value>) -> Self {
        let entry = self
            .authorities()
            .iter_mut()
            .find(|entry| entry["id"] == id)
            .unwrap()
            .as_object_mut()
            .unwrap();
        match value.into() {
            Value::Null => entry.remove(key),
            value => entry.insert(key.to_owned(), value),
        };
        self
    }

    pub fn without(mut self, id: &str) -> Self {
        self.authorities().retain(|entry| entry["id"] != id);
        self
    }

    /// Adds an entry to a table such as `party`.
    pub fn add(mut self, table: &str, entry: Value) -> Self {
        let tables = self.0.as_object_mut().unwrap();
        tables
            .entry(table)
            .or_insert(json!([]))
            .as_array_mut()
            .unwrap()
            .push(entry);
        self
    }

    /// Sets a key in the first entry of `table` that has `name` as a value.
    pub fn set(mut self, table: &str, name: &str, key: &str, value: impl Into<Value>) -> Self {
        let is_named = |entry: &&mut Value| entry.as_object().unwrap().values().any(|value| value == name);
        self.0[table].as_array_mut().unwrap().iter_mut().find(is_named).unwrap()[key] = value.into();
        self
    }

    pub fn to_toml(&self) -> String {
        toml::to_string(&self.0).unwrap()
    }
}
