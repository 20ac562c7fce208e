//! A directory without its secrets. It works on the file as it is written, so a new table needs no line here.

use toml::{Table, Value};

use super::changes::{Fields, tables};
use crate::directory::Directory;
use crate::model::with_password;

impl Directory {
    /// The file without credentials and without passwords in URLs. `stored` loads it.
    pub fn to_toml_without_credentials(&self) -> String {
        let mut file = Table::new();
        for (name, entries) in tables(&self.file) {
            let entries = entries.into_iter().map(without_secrets).collect();
            file.insert(name, Value::Array(entries));
        }
        file.to_string()
    }
}

fn without_secrets(entry: Fields) -> Value {
    let mut table = Table::new();
    for (key, value) in entry {
        if key == "credentials" {
            continue;
        }
        match value.as_str().and_then(|text| with_password(text, None)) {
            Some(url) => table.insert(key, Value::String(url)),
            None => table.insert(key, value),
        };
    }
    Value::Table(table)
}
