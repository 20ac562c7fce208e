//! Writes the published copy of one of the operator's schema files.

use super::XSD;
use super::names::{Global, Names, Space, anonymous_type};
use super::sources::Source;
use crate::family::ssn::NAMESPACE;
use crate::xml::{Carry, Element, Writer};

/// The prefixes that a copy adds. They are unusual, so that they hide none of the original's.
const OWN_PREFIX: &str = "fairway-ssn";
const TYPE_PREFIX: &str = "fairway-type";

pub struct SchemaCopy<'a> {
    pub source: &'a Source,
    pub names: &'a Names<'a>,
    /// The published name of each of the type's files.
    pub file_names: &'a [String],
}

impl SchemaCopy<'_> {
    pub fn write(&self, schema: Element<'_>) -> String {
        let mut out = Writer::document();
        let mut replaced = Vec::new();
        if self.is_own() {
            replaced.push(("targetNamespace", NAMESPACE));
            if self.names.has_no_namespace {
                replaced.push(("elementFormDefault", "qualified"));
            }
        }
        self.open(&mut out, schema, &replaced);
        out.attribute(&format!("xmlns:{OWN_PREFIX}"), NAMESPACE);
        for child in schema.children() {
            self.write_definition(&mut out, child);
        }
        out.finish() + "\n"
    }

    /// Whether the file is in the SafeSeaNet namespace. The names in other namespaces stay as they are.
    fn is_own(&self) -> bool {
        self.source.namespace == NAMESPACE
    }

    fn write_definition(&self, out: &mut Writer, definition: Element<'_>) {
        let named = Space::of(definition).zip(definition.attribute("name"));
        let Some((space, name)) = named.filter(|_| self.is_own()) else {
            return self.write_element(out, definition, &[]);
        };
        let Some(global) = self.names.global(space, NAMESPACE, name) else {
            return self.write_element(out, definition, &[("name", self.names.published(space, name))]);
        };
        let named_type = anonymous_type(definition).zip(global.type_name.as_deref());
        if let Some((anonymous, type_name)) = named_type {
            self.write_element(out, anonymous, &[("name", type_name)]);
        }
        if global.stays_global {
            self.open(out, definition, &[]);
            if let Some((_, type_name)) = named_type {
                out.attribute("type", &format!("{OWN_PREFIX}:{type_name}"));
            }
            for annotation in definition.children().filter(|child| child.is(XSD, "annotation")) {
                self.write_element(out, annotation, &[]);
            }
            out.close();
        }
    }

    /// The depth of this recursion is bounded by the limit with which the file was parsed.
    fn write_element(&self, out: &mut Writer, element: Element<'_>, replaced: &[(&str, &str)]) {
        match element.name() {
            // Toolkits ignore these, and their names could clash too. The hub checks them by the original.
            "key" | "keyref" | "unique" => {}
            "annotation" => {
                let around = element.parent().and_then(|parent| parent.namespace_of(""));
                out.markup(&element.copy(Carry::Signed(&[]), around.unwrap_or_default()));
            }
            _ => match self.made_local(element) {
                Some(global) => self.write_local(out, element, global),
                None => {
                    self.open(out, element, replaced);
                    for child in element.children() {
                        self.write_element(out, child, &[]);
                    }
                    out.close();
                }
            },
        }
    }

    /// The declaration that the element refers to, if that is not global in the published set.
    fn made_local<'e>(&'e self, element: Element<'e>) -> Option<&'e Global<'e>> {
        let (namespace, name) = resolve(element, element.attribute("ref")?, &self.source.namespace);
        let global = self.names.global(Space::of(element)?, namespace, name)?;
        (!global.stays_global).then_some(global)
    }

    /// Writes a local declaration in the place of a reference.
    fn write_local(&self, out: &mut Writer, reference: Element<'_>, global: &Global<'_>) {
        let declaration = global.declaration;
        open_with_prefixes(out, reference);
        for name in ["name", "minOccurs", "maxOccurs", "use", "nillable", "default", "fixed"] {
            out.optional(name, reference.attribute(name).or(declaration.attribute(name)));
        }
        let is_unqualified = self.names.has_no_namespace && reference.name() == "attribute";
        out.attribute("form", if is_unqualified { "unqualified" } else { "qualified" });

        let named_type = declaration.attribute("type");
        let named_type = named_type.map(|qname| resolve(declaration, qname, NAMESPACE));
        let (namespace, name) = match (&global.type_name, named_type) {
            (Some(name), _) => (NAMESPACE, name.as_str()),
            (None, Some((NAMESPACE, name))) => (NAMESPACE, self.names.published(Space::Type, name)),
            (None, Some(foreign)) => foreign,
            (None, None) => {
                out.close();
                return;
            }
        };
        // The declaration may stand in another file, with other prefixes.
        out.attribute(&format!("xmlns:{TYPE_PREFIX}"), namespace);
        out.attribute("type", &format!("{TYPE_PREFIX}:{name}")).close();
    }

    /// Writes the start tag, with every name and link as it is in the published set.
    fn open(&self, out: &mut Writer, element: Element<'_>, replaced: &[(&str, &str)]) {
        open_with_prefixes(out, element);
        for (name, value) in replaced {
            out.attribute(name, value);
        }
        for attribute in element.attributes() {
            if !attribute.prefix.is_empty() {
                out.attribute(&format!("{}:{}", attribute.prefix, attribute.name), attribute.value);
            } else if replaced.iter().all(|(name, _)| *name != attribute.name) {
                out.attribute(attribute.name, &self.value(element, attribute.name, attribute.value));
            }
        }
    }

    fn value(&self, element: Element<'_>, attribute: &str, value: &str) -> String {
        let space = match attribute {
            "type" | "base" | "itemType" | "memberTypes" => Some(Space::Type),
            "ref" | "substitutionGroup" => Space::of(element),
            "schemaLocation" => {
                let name = self.source.links.get(value).map(|place| &self.file_names[*place]);
                return name.map_or(value, String::as_str).to_owned();
            }
            _ => None,
        };
        let Some(space) = space else { return value.to_owned() };
        let published = |qname: &str| match resolve(element, qname, &self.source.namespace) {
            (NAMESPACE, name) => format!("{OWN_PREFIX}:{}", self.names.published(space, name)),
            _ => qname.to_owned(),
        };
        let names: Vec<String> = value.split_whitespace().map(published).collect();
        names.join(" ")
    }
}

fn open_with_prefixes(out: &mut Writer, element: Element<'_>) {
    match element.prefix() {
        "" => out.open(element.name()),
        prefix => out.open(&format!("{prefix}:{}", element.name())),
    };
    for (prefix, namespace) in element.declarations() {
        match prefix {
            "" => out.attribute("xmlns", namespace),
            // The original may be a copy that was published earlier.
            OWN_PREFIX | TYPE_PREFIX if namespace == NAMESPACE && element.parent().is_none() => continue,
            _ => out.attribute(&format!("xmlns:{prefix}"), namespace),
        };
    }
}

/// The namespace and the local part of a name. In a file without a target namespace, no namespace means `adopted`.
fn resolve<'a>(element: Element<'a>, qname: &'a str, adopted: &'a str) -> (&'a str, &'a str) {
    let qname = qname.trim();
    let (prefix, name) = qname.split_once(':').unwrap_or(("", qname));
    let schema = std::iter::successors(Some(element), |inner| inner.parent()).last();
    let has_target = schema.is_some_and(|schema| schema.attribute("targetNamespace").is_some());
    match element.namespace_of(prefix).unwrap_or_default() {
        "" if !has_target && prefix.is_empty() => (adopted, name),
        namespace => (namespace, name),
    }
}
