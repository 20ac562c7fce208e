//! The directory as its file has it: plain values, nothing checked or inherited.

use serde::Serialize;

use crate::config::document::{Document, Table, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct File {
    #[serde(rename = "authority", skip_serializing_if = "Vec::is_empty")]
    pub authorities: Vec<AuthorityEntry>,
    #[serde(rename = "user", skip_serializing_if = "Vec::is_empty")]
    pub users: Vec<UserEntry>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct AuthorityEntry {
    pub id: String,
    pub role: String,
    pub location: String,
    pub parent: Option<String>,
    pub name: Option<String>,
    pub contact: Option<String>,
    pub provider_url: Option<String>,
    pub requester_url: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub permissions: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub credentials: Vec<String>,
    pub layout: Option<String>,
    pub test_only: Option<bool>,
    pub active: Option<bool>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct UserEntry {
    pub id: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub roles: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub credentials: Vec<String>,
    pub active: Option<bool>,
}

impl File {
    /// Gives the file and its `revision`. A value of the wrong type is a fault in the document and blank here.
    pub(super) fn read(document: &Document) -> (Self, Option<u64>) {
        document.read(|top| {
            let file = Self {
                authorities: in_place(top.get("authority", |value| value.tables(AuthorityEntry::read))),
                users: in_place(top.get("user", |value| value.tables(UserEntry::read))),
            };
            (file, top.get("revision", Value::number))
        })
    }

    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("TOML can hold any text, flags and lists of them")
    }
}

/// Keeps each element at its index, by which a later fault finds its line.
fn in_place<T: Default>(list: Option<Vec<Option<T>>>) -> Vec<T> {
    list.into_iter().flatten().map(Option::unwrap_or_default).collect()
}

fn texts(table: &mut Table, key: &'static str) -> Vec<String> {
    in_place(table.get(key, |value| value.list(|item| item.text())))
}

impl AuthorityEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            id: table.get("id", Value::text).unwrap_or_default(),
            role: table.get("role", Value::text).unwrap_or_default(),
            location: table.get("location", Value::text).unwrap_or_default(),
            parent: table.get("parent", Value::text),
            name: table.get("name", Value::text),
            contact: table.get("contact", Value::text),
            provider_url: table.get("provider_url", Value::text),
            requester_url: table.get("requester_url", Value::text),
            permissions: texts(table, "permissions"),
            credentials: texts(table, "credentials"),
            layout: table.get("layout", Value::text),
            test_only: table.get("test_only", Value::flag),
            active: table.get("active", Value::flag),
        }
    }
}

impl UserEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            id: table.get("id", Value::text).unwrap_or_default(),
            roles: texts(table, "roles"),
            credentials: texts(table, "credentials"),
            active: table.get("active", Value::flag),
        }
    }
}
