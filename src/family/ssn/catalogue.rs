//! The known message types, each with its schema.

use std::collections::HashMap;
use std::sync::Arc;

use super::NAMESPACE;
use super::rule::SsnRule;
use crate::config::SsnType;
use crate::directory::{Handling, ssn_types};
use crate::model::Refusal;
use crate::xml::{Element, Limits, Schema, Sources, Tree};

const PARTS: &str = include_str!("../../../schemas/ssn-parts.xsd");
const VALUES: &str = include_str!("../../../schemas/ssn-values.xsd");
const CALLS: &str = include_str!("../../../schemas/ssn-calls.xsd");
const FILES: [(&str, &str); 4] = [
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
    /// What each attribute of the built-in types must be, in words.
    forms: HashMap<String, String>,
    /// The same for the types of port calls and withdrawals, where some attributes take more.
    forms_of_calls: HashMap<String, String>,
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
            built_in: Schema::new("/ssn.xsd", embedded)?,
            added: types
                .iter()
                .map(|added| load_added_type(added, sources))
                .collect::<Result<_, _>>()?,
            forms: documented_forms(PARTS).unwrap_or_default(),
            forms_of_calls: documented_forms(CALLS).unwrap_or_default(),
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    fn added(&self, kind: &str) -> Option<&Schema> {
        self.added
            .iter()
            .find(|(name, _)| name == kind)
            .map(|(_, schema)| schema)
    }

    pub fn is_built_in(&self, kind: &str) -> bool {
        self.added(kind).is_none()
    }

    fn form_of(&self, attribute: &str, handling: Handling) -> Option<&String> {
        let of_calls = self
            .forms_of_calls
            .get(attribute)
            .filter(|_| handling.has_several_versions());
        of_calls.or_else(|| self.forms.get(attribute))
    }

    pub fn validate(&self, kind: &str, handling: Handling, message: Element<'_>) -> Result<(), Refusal> {
        let schema = self.added(kind).unwrap_or(&self.built_in);
        let Err(mut invalid) = schema.validate(message) else {
            return Ok(());
        };
        if self.is_built_in(kind)
            && invalid.of_value
            && let Some((name, value)) = &invalid.attribute
            && let Some(form) = self.form_of(name, handling)
        {
            invalid.cause = format!("found {value:?}, but it must be {form}");
        }
        Err(Refusal::new(SsnRule::Schema, &invalid).at_line(invalid.line))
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

/// Reads from the built-in schema's documentation what each attribute must be. A refusal quotes that, because the
/// validator speaks only of patterns and facets.
fn documented_forms(schema: &str) -> Option<HashMap<String, String>> {
    let parts = Tree::parse(schema, Limits::NONE).ok()?;
    let values = Tree::parse(VALUES, Limits::NONE).ok()?;
    let types = values.root().ok()?;
    let form = |attribute: Element<'_>| {
        let of_type = types
            .children()
            .find(|kind| kind.attribute("name") == attribute.attribute("type"))?;
        Some((
            attribute.attribute("name")?.to_owned(),
            of_type.text().trim().to_owned(),
        ))
    };
    let attributes = parts
        .root()
        .ok()?
        .subtree()
        .filter(|element| element.name() == "attribute");
    Some(attributes.filter_map(form).collect())
}
