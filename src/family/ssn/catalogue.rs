//! The known message types, each with its schema.

use std::collections::HashMap;
use std::sync::Arc;

use super::NAMESPACE;
use super::rule::SsnRule;
use crate::config::SsnType;
use crate::directory::ssn_types;
use crate::model::Refusal;
use crate::xml::{Element, Limits, Schema, Sources, Tree};

const PARTS: &str = include_str!("../../../schemas/ssn-parts.xsd");
const VALUES: &str = include_str!("../../../schemas/ssn-values.xsd");
const FILES: [(&str, &str); 3] = [
    ("ssn.xsd", include_str!("../../../schemas/ssn.xsd")),
    ("ssn-parts.xsd", PARTS),
    ("ssn-values.xsd", VALUES),
];

pub struct Catalogue {
    names: Vec<String>,
    built_in: Schema,
    /// The operator's types, which may replace built-in ones.
    added: Vec<(String, Schema)>,
    /// What each attribute of the built-in types must be, in words.
    forms: HashMap<String, String>,
}

impl Catalogue {
    pub fn new(types: &[SsnType], sources: &Sources) -> Result<Self, String> {
        let embedded: Sources = Arc::new(|location| {
            let file = FILES
                .iter()
                .find(|(name, _)| location.rsplit(['/', '\\']).next() == Some(name));
            file.map(|(_, text)| text.as_bytes().to_vec())
                .ok_or_else(|| format!("{location} is not built in"))
        });
        let load = |SsnType { name, schema: path }: &SsnType| {
            let fault = |cause: String| format!("the schema {} of the type {name}: {cause}", path.display());
            let schema = Schema::new(&path.to_string_lossy(), Arc::clone(sources)).map_err(fault)?;
            schema.check().map_err(fault)?;
            let declared = |form| schema.declares(NAMESPACE, &format!("MS2SSN_{name}_{form}")) == Ok(true);
            if !["Not", "Req", "Res"].into_iter().any(declared) {
                return Err(fault(format!(
                    "it declares no MS2SSN_{name}_Not, _Req or _Res in {NAMESPACE}"
                )));
            }
            Ok((name.clone(), schema))
        };
        Ok(Self {
            names: ssn_types(types),
            built_in: Schema::new("/ssn.xsd", embedded)?,
            added: types.iter().map(load).collect::<Result<_, _>>()?,
            forms: documented_forms().unwrap_or_default(),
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

    pub fn validate(&self, kind: &str, message: Element<'_>) -> Result<(), Refusal> {
        let added = self.added(kind);
        added
            .unwrap_or(&self.built_in)
            .validate(message)
            .map_err(|mut invalid| {
                if let (None, true, Some((name, value))) = (added, invalid.of_value, &invalid.attribute)
                    && let Some(form) = self.forms.get(name)
                {
                    invalid.cause = format!("found {value:?}, but it must be {form}");
                }
                Refusal::new(SsnRule::Schema, &invalid).at_line(invalid.line)
            })
    }
}

/// The validator speaks of patterns and facets; the schema's own documentation is plainer.
fn documented_forms() -> Option<HashMap<String, String>> {
    let (parts, values) = (
        Tree::parse(PARTS, Limits::NONE).ok()?,
        Tree::parse(VALUES, Limits::NONE).ok()?,
    );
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
    Some(
        parts
            .root()
            .ok()?
            .subtree()
            .filter(|element| element.name() == "attribute")
            .filter_map(form)
            .collect(),
    )
}
