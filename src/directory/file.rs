//! The directory as its file has it: plain values, nothing checked or inherited.

use serde::{Deserialize, Serialize};

pub use super::maritime::downtime::DowntimeEntry;
use crate::config::document::{Document, Table, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct File {
    #[serde(rename = "authority", skip_serializing_if = "Vec::is_empty")]
    pub authorities: Vec<AuthorityEntry>,
    #[serde(rename = "downtime", skip_serializing_if = "Vec::is_empty")]
    #[serde(serialize_with = "DowntimeEntry::write_all")]
    pub downtimes: Vec<DowntimeEntry>,
    #[serde(rename = "party", skip_serializing_if = "Vec::is_empty")]
    pub parties: Vec<PartyEntry>,
    #[serde(rename = "role", skip_serializing_if = "Vec::is_empty")]
    pub roles: Vec<RoleEntry>,
    #[serde(rename = "group", skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<GroupEntry>,
    #[serde(rename = "user", skip_serializing_if = "Vec::is_empty")]
    pub users: Vec<UserEntry>,
    #[serde(rename = "address", skip_serializing_if = "Vec::is_empty")]
    pub addresses: Vec<AddressEntry>,
    #[serde(rename = "nsp", skip_serializing_if = "Vec::is_empty")]
    pub nsps: Vec<NspEntry>,
    #[serde(rename = "subscription", skip_serializing_if = "Vec::is_empty")]
    pub subscriptions: Vec<SubscriptionEntry>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct AuthorityEntry {
    pub id: String,
    pub role: String,
    pub location: String,
    pub parent: Option<String>,
    pub name: Option<String>,
    pub contact: Option<String>,
    pub provider_url: Option<String>,
    pub requester_url: Option<String>,
    pub alert_url: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub alerts: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub permissions: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub credentials: Vec<String>,
    pub layout: Option<String>,
    pub envelope: Option<String>,
    pub call_details: Option<bool>,
    pub test_alerts: Option<bool>,
    pub test_only: Option<bool>,
    pub active: Option<bool>,
}

impl File {
    /// Gives the file and its `revision`. A value of the wrong type is a fault in the document and blank here.
    pub(super) fn read(document: &Document) -> (Self, Option<u64>) {
        document.read(|top| {
            let file = Self {
                authorities: in_place(top.get("authority", |value| value.tables(AuthorityEntry::read))),
                downtimes: in_place(top.get("downtime", |value| value.tables(DowntimeEntry::read))),
                parties: in_place(top.get("party", |value| value.tables(PartyEntry::read))),
                roles: in_place(top.get("role", |value| value.tables(RoleEntry::read))),
                groups: in_place(top.get("group", |value| value.tables(GroupEntry::read))),
                users: in_place(top.get("user", |value| value.tables(UserEntry::read))),
                addresses: in_place(top.get("address", |value| value.tables(AddressEntry::read))),
                nsps: in_place(top.get("nsp", |value| value.tables(NspEntry::read))),
                subscriptions: in_place(top.get("subscription", |value| value.tables(SubscriptionEntry::read))),
            };
            (file, top.get("revision", Value::number))
        })
    }

    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("TOML can hold any text, flags and lists of them")
    }
}

/// The entry to which a line of the file belongs, and the key that the line sets.
#[derive(Clone, Copy, Default)]
pub(super) struct LineContent<'t> {
    pub table: &'t str,
    /// The entry's index in its table.
    pub index: usize,
    pub key: Option<&'t str>,
}

/// What stands on each line of a text that [`File::to_toml`] wrote.
pub(super) fn lines(text: &str) -> Vec<LineContent<'_>> {
    let mut table = "";
    let mut index = 0;
    let mut is_in_quotes = false;
    let mut lines = Vec::new();
    for line in text.lines() {
        let mut key = None;
        // Within a quoted text of several lines, anything may look like a heading or a key.
        if !is_in_quotes {
            if let Some(heading) = line.strip_prefix("[[").and_then(|rest| rest.strip_suffix("]]")) {
                index = if heading == table { index + 1 } else { 0 };
                table = heading;
            }
            key = line.split_once(" = ").map(|(key, _)| key);
        }
        lines.push(LineContent { table, index, key });
        let triple_quotes = line.matches("\"\"\"").count() + line.matches("'''").count();
        if triple_quotes % 2 == 1 {
            is_in_quotes = !is_in_quotes;
        }
    }
    lines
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
            alert_url: table.get("alert_url", Value::text),
            alerts: texts(table, "alerts"),
            permissions: texts(table, "permissions"),
            credentials: texts(table, "credentials"),
            layout: table.get("layout", Value::text),
            envelope: table.get("envelope", Value::text),
            call_details: table.get("call_details", Value::flag),
            test_alerts: table.get("test_alerts", Value::flag),
            test_only: table.get("test_only", Value::flag),
            active: table.get("active", Value::flag),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct PartyEntry {
    pub bic: String,
    pub kind: String,
    pub parent: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub accounts: Vec<String>,
    pub roles: Option<Vec<String>>,
    pub four_eyes: Option<bool>,
    pub active: Option<bool>,
}

impl PartyEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            bic: table.get("bic", Value::text).unwrap_or_default(),
            kind: table.get("kind", Value::text).unwrap_or_default(),
            parent: table.get("parent", Value::text),
            accounts: texts(table, "accounts"),
            roles: table
                .get("roles", |value| value.list(|item| item.text()))
                .map(|list| in_place(Some(list))),
            four_eyes: table.get("four_eyes", Value::flag),
            active: table.get("active", Value::flag),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct RoleEntry {
    pub id: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub privileges: Vec<String>,
}

impl RoleEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            id: table.get("id", Value::text).unwrap_or_default(),
            privileges: texts(table, "privileges"),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct GroupEntry {
    pub id: String,
    pub party: Option<String>,
    pub authority: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub roles: Vec<String>,
}

impl GroupEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            id: table.get("id", Value::text).unwrap_or_default(),
            party: table.get("party", Value::text),
            authority: table.get("authority", Value::text),
            roles: texts(table, "roles"),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct UserEntry {
    pub id: String,
    pub party: Option<String>,
    pub authority: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub dns: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub roles: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub privileges: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub credentials: Vec<String>,
    pub active: Option<bool>,
}

impl UserEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            id: table.get("id", Value::text).unwrap_or_default(),
            party: table.get("party", Value::text),
            authority: table.get("authority", Value::text),
            dns: texts(table, "dns"),
            roles: texts(table, "roles"),
            privileges: texts(table, "privileges"),
            groups: texts(table, "groups"),
            credentials: texts(table, "credentials"),
            active: table.get("active", Value::flag),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct AddressEntry {
    pub dn: String,
    pub url: Option<String>,
    pub closed_user_group: Option<bool>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub credentials: Vec<String>,
}

impl AddressEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            dn: table.get("dn", Value::text).unwrap_or_default(),
            url: table.get("url", Value::text),
            closed_user_group: table.get("closed_user_group", Value::flag),
            credentials: texts(table, "credentials"),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct NspEntry {
    pub name: String,
    pub dn: String,
}

impl NspEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            name: table.get("name", Value::text).unwrap_or_default(),
            dn: table.get("dn", Value::text).unwrap_or_default(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct SubscriptionEntry {
    pub party: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub messages: Vec<String>,
    pub address: String,
}

impl SubscriptionEntry {
    fn read(table: &mut Table) -> Self {
        Self {
            party: table.get("party", Value::text).unwrap_or_default(),
            messages: texts(table, "messages"),
            address: table.get("address", Value::text).unwrap_or_default(),
        }
    }
}
