//! A directory without its secrets. It works on the file as it is written, so a new table needs no line here.

use toml::{Table, Value};

use super::changes::{Entry, tables};
use crate::directory::Directory;
use crate::model::with_password;

impl Directory {
    /// The file without credentials and without passwords in URLs. `stored` loads it.
    pub fn to_toml_without_credentials(&self) -> String {
        let public = |entry: Entry| {
            let field = |(key, value): (String, Value)| {
                (
                    key,
                    value
                        .as_str()
                        .and_then(|text| with_password(text, None))
                        .map_or(value, Value::String),
                )
            };
            Value::Table(
                entry
                    .into_iter()
                    .filter(|(key, _)| key != "credentials")
                    .map(field)
                    .collect(),
            )
        };
        let table =
            |(name, entries): (String, Vec<Entry>)| (name, Value::Array(entries.into_iter().map(public).collect()));
        tables(&self.file).map(table).collect::<Table>().to_string()
    }
}
