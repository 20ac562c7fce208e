//! The faults of an element's attributes.

use xsd_schema::TypeKey;

use super::Search;
use crate::model::{closest, nearest};
use crate::xml::{Attribute, Element};

/// An attribute that the schema has for the element.
struct Declared<'r> {
    name: &'r str,
    namespace: &'r str,
    is_required: bool,
    /// The message has it, if only under a wrong name.
    is_given: bool,
}

impl Declared<'_> {
    fn is(&self, attribute: &Attribute<'_>) -> bool {
        self.name == attribute.name && self.namespace == attribute.namespace
    }
}

impl<'r> Search<'r> {
    /// Gives the names of the attributes that the element takes.
    pub(super) fn check_attributes(&mut self, element: Element<'r>, kind: Option<TypeKey>) -> Vec<&'r str> {
        let mut declared = self.declared_attributes(element);
        for attribute in element.attributes() {
            if self.is_full() {
                break;
            }
            if declared.iter().any(|known| known.is(&attribute)) {
                self.check_value(element, attribute);
                continue;
            }
            self.runtime
                .validate_attribute(attribute.name, attribute.namespace, attribute.value);
            match self.error.take() {
                Some(error) if error.message.contains("is not allowed") => {
                    self.report_unknown(element, kind, attribute, &mut declared);
                }
                Some(error) => self.report_attribute(element, attribute.name, error.message),
                None => {}
            }
        }
        for missing in declared.iter().filter(|known| known.is_required && !known.is_given) {
            // One that is written as an element is reported there.
            if !element
                .children()
                .any(|child| child.name().eq_ignore_ascii_case(missing.name))
            {
                self.report_missing_attribute(element, missing);
            }
        }
        self.runtime.validate_end_of_attributes_novalue();
        self.error.take();
        declared.iter().map(|known| known.name).collect()
    }

    fn declared_attributes(&self, element: Element<'r>) -> Vec<Declared<'r>> {
        let names = &self.set.name_table;
        let mut all = Vec::new();
        for expected in self.runtime.get_expected_attributes() {
            let mut declared = Declared {
                name: names.resolve_ref(expected.local_name),
                namespace: expected.namespace.map_or("", |id| names.resolve_ref(id)),
                is_required: expected.required,
                is_given: false,
            };
            declared.is_given = element.attributes().any(|attribute| declared.is(&attribute));
            all.push(declared);
        }
        all
    }

    fn check_value(&mut self, element: Element<'r>, attribute: Attribute<'r>) {
        let info = self
            .runtime
            .validate_attribute(attribute.name, attribute.namespace, attribute.value);
        let Some(error) = self.error.take() else { return };
        let worded = info
            .schema_type
            .and_then(|kind| self.forms.word_if_wrong(self.set, kind, attribute.value));
        self.report_attribute(element, attribute.name, worded.unwrap_or(error.message));
    }

    fn report_missing_attribute(&mut self, element: Element<'r>, missing: &Declared<'r>) {
        // The validator names an attribute's type only when it is given a value.
        let info = self.runtime.validate_attribute(missing.name, missing.namespace, "");
        self.error.take();
        let mut cause = "this required attribute is missing".to_owned();
        if let Some(kind) = info.schema_type {
            cause = format!("{cause}; it must be {}", self.forms.describe(self.set, kind));
        }
        self.report_attribute(element, missing.name, cause);
    }

    fn report_unknown(
        &mut self,
        element: Element<'r>,
        kind: Option<TypeKey>,
        attribute: Attribute<'r>,
        declared: &mut [Declared<'r>],
    ) {
        let children = self.models.names_in(kind);
        if let Some(child) = children
            .iter()
            .find(|child| child.local.eq_ignore_ascii_case(attribute.name))
        {
            let cause = format!(
                "this is an element, not an attribute; write <{}> inside {}",
                child.local,
                element.name()
            );
            return self.report_attribute(element, attribute.name, cause);
        }
        let all: Vec<&str> = declared.iter().map(|known| known.name).collect();
        let all = if all.is_empty() {
            "none".to_owned()
        } else {
            all.join(", ")
        };
        let absent = || declared.iter().filter(|known| !known.is_given).map(|known| known.name);
        let certain = closest(attribute.name, absent()).first().copied();
        let meant = certain.or_else(|| nearest(attribute.name, absent()));
        let Some(meant) = declared.iter_mut().find(|known| Some(known.name) == meant) else {
            let cause = format!("this attribute is not allowed; the element takes {all}");
            return self.report_attribute(element, attribute.name, cause);
        };
        meant.is_given = true;
        let name = meant.name;
        let cause = if name == attribute.name && meant.namespace.is_empty() {
            format!("this attribute is in no namespace; write {name} without a prefix")
        } else if name == attribute.name {
            format!("this attribute needs a prefix for the namespace {:?}", meant.namespace)
        } else if name.eq_ignore_ascii_case(attribute.name) {
            format!("case matters in a name; write {name}")
        } else {
            format!("this attribute is not allowed; did you mean {name}? The element takes {all}")
        };
        self.report_attribute(element, attribute.name, cause);
        if certain.is_some() {
            let namespace = meant.namespace;
            self.check_value(
                element,
                Attribute {
                    name,
                    namespace,
                    ..attribute
                },
            );
        }
    }
}
