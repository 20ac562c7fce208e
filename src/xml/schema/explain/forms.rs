//! Says in words which values a type allows.

use std::collections::HashMap;

use xsd_schema::types::facets::FacetSet;
use xsd_schema::validation::validate_simple_type;
use xsd_schema::{SchemaSet, TypeKey, XmlTypeCode};

use crate::xml::{Slip, found_but_must_be};

/// A pattern says little to a reader, so a type with one of these words in its name also gets an example.
const EXAMPLES: [(&str, &str); 6] = [
    ("BIC", "BANKDEFFXXX"),
    ("IBAN", "DE89370400440532013000"),
    ("ISIN", "DE0001102580"),
    ("Currency", "EUR"),
    ("Country", "DE"),
    ("Phone", "+49-401234567"),
];

/// What a family knows about one type of its own schema.
pub struct Form {
    pub words: String,
    /// Recognises a slip that only this type has.
    pub own_slip: Option<fn(&str) -> Option<Slip>>,
}

/// The forms by the name of their type. A type without one is described by its facets.
#[derive(Default)]
pub struct Forms(pub HashMap<String, Form>);

impl Forms {
    /// None if the type allows the value.
    pub(super) fn word_if_wrong(&self, set: &SchemaSet, kind: TypeKey, value: &str) -> Option<String> {
        let accepts = |value: &str| validate_simple_type(value, kind, set).is_ok();
        if accepts(value) {
            return None;
        }
        let lineage = Lineage::of(set, kind);
        let own_slip = self.0.get(lineage.name).and_then(|form| form.own_slip?(value));
        let slip = own_slip.or_else(|| Slip::find(value, &lineage.codes(), &accepts));
        Some(found_but_must_be(value, slip, &self.describe(set, kind)))
    }

    pub(super) fn describe(&self, set: &SchemaSet, kind: TypeKey) -> String {
        let lineage = Lineage::of(set, kind);
        if let Some(form) = self.0.get(lineage.name) {
            return form.words.clone();
        }
        if !lineage.members.is_empty() {
            let members: Vec<_> = lineage
                .members
                .iter()
                .map(|member| self.describe(set, *member))
                .collect();
            return members.join(", or ");
        }
        match &lineage.codes()[..] {
            [] => lineage.describe(),
            [only] => (*only).to_owned(),
            codes => format!("one of {}", codes.join(", ")),
        }
    }
}

/// A simple type with all that it inherits.
#[derive(Default)]
struct Lineage<'s> {
    name: &'s str,
    /// The facets of each restriction, the type's own first.
    facets: Vec<&'s FacetSet>,
    built_in: Option<(XmlTypeCode, &'s str)>,
    /// The types of a union.
    members: &'s [TypeKey],
}

impl<'s> Lineage<'s> {
    fn of(set: &'s SchemaSet, kind: TypeKey) -> Self {
        const MOST_DERIVATIONS: usize = 32;
        let base_of = |kind: &TypeKey| match *kind {
            TypeKey::Simple(key) => set.arenas.simple_types.get(key)?.resolved_base_type,
            TypeKey::Complex(key) => set.arenas.complex_types.get(key)?.resolved_base_type,
        };
        let mut lineage = Self::default();
        for step in std::iter::successors(Some(kind), base_of).take(MOST_DERIVATIONS) {
            let TypeKey::Simple(key) = step else { continue };
            let Some(definition) = set.arenas.simple_types.get(key) else {
                break;
            };
            let name = definition.name.map_or("", |name| set.name_table.resolve_ref(name));
            if let Some(code) = set.get_type_code(key) {
                lineage.built_in = Some((code, name));
                break;
            }
            if lineage.facets.is_empty() {
                lineage.name = name;
                lineage.members = &definition.resolved_member_types;
            }
            lineage.facets.push(&definition.facets);
        }
        lineage
    }

    fn facet<T>(&self, read: impl Fn(&'s FacetSet) -> Option<T>) -> Option<T> {
        self.facets.iter().copied().find_map(read)
    }

    fn codes(&self) -> Vec<&'s str> {
        let values = self.facet(|facets| Some(&facets.enumeration.as_ref()?.values));
        let mut codes: Vec<&str> = values.into_iter().flatten().map(String::as_str).collect();
        codes.sort_unstable();
        codes
    }

    fn describe(&self) -> String {
        let mut parts = vec![self.kind_of_value()];
        let mut add = |lead: &str, value: Option<String>, unit: &str| {
            parts.extend(value.map(|value| format!("{lead} {value}{unit}")));
        };
        add(
            "exactly",
            self.facet(|it| Some(it.length.as_ref()?.value.to_string())),
            " characters",
        );
        let shortest = self.facet(|it| Some(it.min_length.as_ref()?.value.to_string()));
        let longest = self.facet(|it| Some(it.max_length.as_ref()?.value.to_string()));
        // Both bounds share one phrase, so that the upper one still fits into a short receipt.
        match (shortest, longest) {
            (Some(shortest), Some(longest)) => add(&format!("{shortest} to"), Some(longest), " characters"),
            (shortest, longest) => {
                add("at least", shortest, " characters");
                add("at most", longest, " characters");
            }
        }
        add(
            "at least",
            self.facet(|it| Some(it.min_inclusive.as_ref()?.value.clone())),
            "",
        );
        add(
            "above",
            self.facet(|it| Some(it.min_exclusive.as_ref()?.value.clone())),
            "",
        );
        add(
            "at most",
            self.facet(|it| Some(it.max_inclusive.as_ref()?.value.clone())),
            "",
        );
        add(
            "below",
            self.facet(|it| Some(it.max_exclusive.as_ref()?.value.clone())),
            "",
        );
        add(
            "at most",
            self.facet(|it| Some(it.fraction_digits.as_ref()?.value.to_string())),
            " decimals",
        );
        add(
            "at most",
            self.facet(|it| Some(it.total_digits.as_ref()?.value.to_string())),
            " digits",
        );
        add("matching", self.pattern(), "");
        parts.join(", ")
    }

    fn pattern(&self) -> Option<String> {
        let alternatives = self.facet(|facets| facets.patterns.last())?;
        let alternatives: Vec<&str> = alternatives.iter().map(|pattern| pattern.value.as_str()).collect();
        Some(alternatives.join(" or "))
    }

    fn kind_of_value(&self) -> String {
        let example = EXAMPLES.iter().find(|(word, _)| self.name.contains(word));
        let has_no_decimals = self
            .facet(|facets| facets.fraction_digits.as_ref())
            .is_some_and(|digits| digits.value == 0);
        let Some((code, name)) = self.built_in else {
            return "a list of values with spaces between them".to_owned();
        };
        let words = match code {
            XmlTypeCode::String | XmlTypeCode::NormalizedString | XmlTypeCode::Token => match example {
                Some((_, example)) if self.pattern().is_some() => return format!("a code like {example}"),
                _ => "text",
            },
            XmlTypeCode::Boolean => "true or false",
            XmlTypeCode::Decimal if has_no_decimals => "a whole number",
            XmlTypeCode::Decimal | XmlTypeCode::Float | XmlTypeCode::Double => "a number like 1000000.50",
            XmlTypeCode::Integer | XmlTypeCode::Long | XmlTypeCode::Int => "a whole number",
            XmlTypeCode::NonNegativeInteger => "a whole number, 0 or more",
            XmlTypeCode::PositiveInteger => "a whole number, 1 or more",
            XmlTypeCode::DateTime => "a time like 2026-12-24T10:00:00Z",
            XmlTypeCode::Date => "a date like 2026-12-24",
            XmlTypeCode::Time => "a time of day like 10:00:00",
            _ => return format!("an xs:{name}"),
        };
        words.to_owned()
    }
}
