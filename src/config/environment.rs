//! Lays `FAIRWAY_SECTION__KEY` variables over the configuration file.

use std::ffi::OsString;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::document::Document;

pub fn overlay(document: &mut Document, variables: impl IntoIterator<Item = (OsString, OsString)>) {
    for (name, value) in variables {
        let name = name.to_string_lossy();
        let Some((section, key)) = name.strip_prefix("FAIRWAY_").and_then(|rest| rest.split_once("__")) else {
            continue;
        };
        document.variables.push(name.to_string());
        let offset = document.length + document.variables.len();
        // An empty value most often comes from a script's unset variable. Ignoring it could open the wrong store.
        let Some(text) = value.to_str().filter(|text| !text.trim().is_empty()) else {
            document.fault(offset, "it is empty or not UTF-8; give it a value or unset it".into());
            continue;
        };
        let spanned = |name: &str| Spanned::new(offset..offset, name.to_ascii_lowercase().into());
        let section = document
            .root
            .entry(spanned(section))
            .or_insert(copy_at(&DeValue::Table(DeTable::new()), offset));
        if let DeValue::Table(table) = section.get_mut() {
            table.insert(spanned(key), value_of(text.trim(), offset));
        }
    }
}

/// A TOML list or quoted string is read as such. Anything else stays text until its key says what it must be.
fn value_of(text: &str, offset: usize) -> Spanned<DeValue<'static>> {
    match DeValue::parse(text).map(Spanned::into_inner) {
        Ok(value @ (DeValue::Array(_) | DeValue::String(_))) => copy_at(&value, offset),
        _ => copy_at(&DeValue::String(text.into()), offset),
    }
}

/// Copies a value and gives every part of it the variable's offset, so that a fault in any part names the variable.
fn copy_at(value: &DeValue, offset: usize) -> Spanned<DeValue<'static>> {
    let value = match value {
        DeValue::Array(items) => DeValue::Array(items.iter().map(|item| copy_at(item.get_ref(), offset)).collect()),
        DeValue::Table(entries) => {
            let mut copy = DeTable::new();
            for (key, value) in entries.iter() {
                let key = Spanned::new(offset..offset, key.get_ref().to_string().into());
                copy.insert(key, copy_at(value.get_ref(), offset));
            }
            DeValue::Table(copy)
        }
        DeValue::String(text) => DeValue::String(text.to_string().into()),
        DeValue::Integer(number) => DeValue::String(number.to_string().into()),
        DeValue::Float(number) => DeValue::String(number.to_string().into()),
        DeValue::Boolean(flag) => DeValue::Boolean(*flag),
        DeValue::Datetime(time) => DeValue::Datetime(*time),
    };
    Spanned::new(offset..offset, value)
}
