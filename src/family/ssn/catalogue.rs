//! The known message types, each with its schema.

use std::sync::Arc;

use super::NAMESPACE;
use crate::config::SsnType;
use crate::directory::ssn_types;
use crate::model::Fault;
use crate::xml::{Element, Form, Forms, Limits, Schema, Slip, Sources, Tree};

pub const PARTS: &str = include_str!("../../../schemas/ssn-parts.xsd");
pub const VALUES: &str = include_str!("../../../schemas/ssn-values.xsd");
const CALLS: &str = include_str!("../../../schemas/ssn-calls.xsd");
pub const FILES: [(&str, &str); 4] = [
    ("ssn-calls.xsd", CALLS),
    ("ssn.xsd", include_str!("../../../schemas/ssn.xsd")),
    ("ssn-parts.xsd", PARTS),
    ("ssn-values.xsd", VALUES),
];

pub struct MessageTypes {
    names: Vec<String>,
    built_in: Schema,
    /// The operator's types, which may replace built-in ones.
    added: Vec<(String, Schema)>,
}

impl MessageTypes {
    pub fn new(types: &[SsnType], sources: &Sources) -> Result<Self, String> {
        let embedded: Sources = Arc::new(|location| {
            let file = FILES
                .iter()
                .find(|(name, _)| location.rsplit(['/', '\\']).next() == Some(name));
            file.map(|(_, text)| text.as_bytes().to_vec())
                .ok_or_else(|| format!("{location} is not built in"))
        });
        Ok(Self {
            names: ssn_types(types),
            built_in: Schema::new("/ssn.xsd", embedded)?.with_forms(documented_forms().unwrap_or_default()),
            added: types
                .iter()
                .map(|added| load_added_type(added, sources))
                .collect::<Result<_, _>>()?,
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The schema of a type, if it is the operator's.
    pub fn added(&self, kind: &str) -> Option<&Schema> {
        self.added
            .iter()
            .find(|(name, _)| name == kind)
            .map(|(_, schema)| schema)
    }

    pub fn is_built_in(&self, kind: &str) -> bool {
        self.added(kind).is_none()
    }

    pub fn validate(&self, kind: &str, message: Element<'_>) -> Result<(), Vec<Fault>> {
        self.added(kind).unwrap_or(&self.built_in).validate(message)
    }
}

/// Compiles the schema of a type that the operator has added, and gives it with the type's name.
fn load_added_type(added: &SsnType, sources: &Sources) -> Result<(String, Schema), String> {
    let SsnType { name, schema: path, .. } = added;
    let fault = |cause: String| format!("the schema {} of the type {name}: {cause}", path.display());
    let schema = Schema::new(&path.to_string_lossy(), Arc::clone(sources)).map_err(fault)?;
    schema.check().map_err(fault)?;
    let declared = |form| schema.declares(NAMESPACE, &format!("MS2SSN_{name}_{form}")) == Ok(true);
    if !["Not", "Req", "Res"].into_iter().any(declared) {
        let cause = format!("it declares no MS2SSN_{name}_Not, _Req or _Res in {NAMESPACE}");
        return Err(fault(cause));
    }
    Ok((name.clone(), schema))
}

/// Reads from the built-in schema's documentation what each type's values must be. A refusal quotes that, because
/// patterns and facets say less.
fn documented_forms() -> Option<Forms> {
    let values = Tree::parse(VALUES, Limits::NONE).ok()?;
    let mut forms = Forms::default();
    for kind in values.root().ok()?.children() {
        let name = kind.attribute("name")?;
        let form = Form {
            words: kind.text().trim().to_owned(),
            own_slip: matches!(name, "Latitude" | "Longitude").then_some(in_degrees),
        };
        forms.0.insert(name.to_owned(), form);
    }
    Some(forms)
}

/// Recognises a coordinate in decimal degrees.
fn in_degrees(value: &str) -> Option<Slip> {
    const UNITS_PER_DEGREE: f64 = 600_000.0;
    let degrees: f64 = value.trim().replace(',', ".").parse().ok()?;
    let units = format!("{:.0}", degrees * UNITS_PER_DEGREE);
    (degrees.abs() <= 180.0).then(|| Slip::new("if these are degrees", units))
}
