//! Checks one value against its simple type. Plain text against plain facets needs none of the validator's allocations.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use regex::Regex;
use xsd_schema::types::facets::FacetSet;
use xsd_schema::validation::validate_simple_type;
use xsd_schema::{SchemaSet, TypeKey, XmlTypeCode};

/// The types that have been asked for.
#[derive(Default)]
pub struct Values(Vec<(TypeKey, Option<TextFacets>)>);

/// The facets of a string or a token.
struct TextFacets {
    length: RangeInclusive<u64>,
    among: Option<HashSet<String>>,
    pattern: Option<Regex>,
}

impl Values {
    /// The number by which [`Values::passes`] knows the type.
    pub fn form_of(&mut self, set: &SchemaSet, kind: TypeKey) -> usize {
        if let Some(form) = self.0.iter().position(|(known, _)| *known == kind) {
            return form;
        }
        self.0.push((kind, TextFacets::of(set, kind)));
        self.0.len() - 1
    }

    pub fn passes(&self, set: &SchemaSet, form: usize, value: &str) -> bool {
        let (kind, text) = &self.0[form];
        text.as_ref().is_some_and(|text| text.passes(value)) || validate_simple_type(value, *kind, set).is_ok()
    }
}

impl TextFacets {
    fn of(set: &SchemaSet, kind: TypeKey) -> Option<Self> {
        let is_text = |kind| {
            let TypeKey::Simple(key) = kind else { return false };
            matches!(set.get_type_code(key), Some(XmlTypeCode::String | XmlTypeCode::Token))
        };
        let TypeKey::Simple(key) = kind else { return None };
        let definition = set.arenas.simple_types.get(key)?;
        if is_text(kind) {
            return Self::with(&FacetSet::default());
        }
        let is_built_in = set.get_type_code(key).is_some();
        if is_built_in || !is_text(definition.resolved_base_type?) {
            return None;
        }
        Self::with(&definition.facets)
    }

    fn with(facets: &FacetSet) -> Option<Self> {
        let exact = facets.length.as_ref().map(|facet| facet.value);
        let least = exact.max(facets.min_length.as_ref().map(|facet| facet.value));
        let most = exact
            .into_iter()
            .chain(facets.max_length.as_ref().map(|facet| facet.value))
            .min();
        let pattern = match &facets.patterns.concat()[..] {
            [] => None,
            [pattern] => Some(plain_regex(&pattern.value)?),
            _ => return None,
        };
        let among = facets.enumeration.as_ref().map(|facet| facet.values.clone());
        Some(Self {
            length: least.unwrap_or(0)..=most.unwrap_or(u64::MAX),
            among,
            pattern,
        })
    }

    fn passes(&self, value: &str) -> bool {
        is_plain(value)
            && self.length.contains(&(value.len() as u64))
            && self.among.as_ref().is_none_or(|among| among.contains(value))
            && self.pattern.as_ref().is_none_or(|pattern| pattern.is_match(value))
    }
}

/// Whether the value is ASCII words with single spaces between them. In such a value a byte is a character, and no
/// handling of white space changes it.
fn is_plain(value: &str) -> bool {
    let mut before = b' ';
    for byte in value.bytes() {
        let is_single_space = byte == b' ' && before != b' ';
        if !byte.is_ascii_graphic() && !is_single_space {
            return false;
        }
        before = byte;
    }
    before != b' '
}

/// Compiles a pattern only if it means the same to XML Schema and to the `regex` crate.
fn plain_regex(pattern: &str) -> Option<Regex> {
    let is_plain = pattern
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"[]{}(),|*+?-".contains(&byte));
    // Each of the two has its own way to subtract within a class of characters.
    let subtracts = pattern.split(']').any(|part| part.matches('[').count() > 1) || pattern.contains("--");
    if !is_plain || subtracts {
        return None;
    }
    Regex::new(&format!("^(?:{pattern})$")).ok()
}
