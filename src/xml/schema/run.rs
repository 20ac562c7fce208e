//! Pushes one message through the validator, and words its first fault.

use std::cell::RefCell;

use xsd_schema::SchemaSet;
use xsd_schema::namespace::NamespaceContextSnapshot;
use xsd_schema::validation::{
    ContentType, ExpectedElement, SchemaValidator, ValidationError, ValidationRuntime, ValidationSink,
    ValidationWarning,
};

use super::Invalid;
use super::shapes::{Types, text_value};
use crate::model::cut;
use crate::xml::tree::WalkEvent;
use crate::xml::{Element, is_blank};

const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";

pub fn validate(
    set: &SchemaSet,
    validator: &SchemaValidator<'_>,
    root: Element<'_>,
    renamed: (&str, &str),
    explains: bool,
    types: Option<&mut Types>,
) -> Result<(), Invalid> {
    let fault = RefCell::new(None);
    let runtime = validator.start_run(FirstFault(&fault));
    Run {
        runtime,
        fault: &fault,
        set,
        renamed,
        explains,
        types,
    }
    .validate(root)
}

struct FirstFault<'f>(&'f RefCell<Option<ValidationError>>);

impl ValidationSink for FirstFault<'_> {
    fn on_error(&mut self, error: ValidationError) {
        self.0.borrow_mut().get_or_insert(error);
    }

    fn on_warning(&mut self, _: ValidationWarning) {}
}

struct Run<'r> {
    runtime: ValidationRuntime<'r, FirstFault<'r>>,
    fault: &'r RefCell<Option<ValidationError>>,
    set: &'r SchemaSet,
    /// A namespace, and the one that it is read as.
    renamed: (&'r str, &'r str),
    /// Whether to ask before each step what would be right there. That is too costly for a message that may be valid.
    explains: bool,
    types: Option<&'r mut Types>,
}

impl<'r> Run<'r> {
    fn read_as<'n>(&self, namespace: &'n str) -> &'n str
    where
        'r: 'n,
    {
        if namespace == self.renamed.0 {
            self.renamed.1
        } else {
            namespace
        }
    }

    fn validate(mut self, root: Element<'_>) -> Result<(), Invalid> {
        let mut scopes: Vec<NamespaceContextSnapshot> = Vec::new();
        let has_scope = |element: Element<'_>| element == root || element.declarations().next().is_some();
        let mut current = root;
        for event in root.walk() {
            match event {
                WalkEvent::Open(element) => {
                    if has_scope(element) {
                        scopes.push(self.scope(element));
                    }
                    current = element;
                    self.open(element, scopes.last().unwrap_or(&NamespaceContextSnapshot::default()))?;
                }
                WalkEvent::Close(element) => {
                    let expected = self.expected_elements(None);
                    self.runtime.validate_end_element_novalue();
                    self.take_fault(element).map_err(|fault| match expected {
                        Some(expected) if !fault.of_value && fault.cause.contains("incomplete") => Invalid {
                            cause: format!("it ends too early; expected {expected}"),
                            ..fault
                        },
                        _ => fault,
                    })?;
                    if has_scope(element) {
                        scopes.pop();
                    }
                    current = element.parent().unwrap_or(root);
                }
                WalkEvent::Text(text) if is_blank(text) => self.runtime.validate_whitespace(text),
                WalkEvent::Text(text) => self.runtime.validate_text(text),
                WalkEvent::Comment(_) | WalkEvent::Instruction(_) => {}
            }
            self.take_fault(current)?;
        }
        self.runtime
            .end_validation()
            .map_err(|error| invalid(root, error.message))?;
        self.take_fault(root)
    }

    fn open(&mut self, element: Element<'_>, scope: &NamespaceContextSnapshot) -> Result<(), Invalid> {
        let namespace = self.read_as(element.namespace());
        let expected = self.expected_elements(Some(element));
        let name = element.name();
        let kind = element.attribute_in(XSI, "type");
        let nil = element.attribute_in(XSI, "nil");
        if let Some(types) = &mut self.types
            && text_value(element).is_some()
        {
            let found = self.runtime.validate_element(name, namespace, kind, nil, scope);
            let is_mixed = found.content_type == Some(ContentType::Mixed);
            types.push(if is_mixed { None } else { found.schema_type });
        } else {
            self.runtime.validate_element_novalue(name, namespace, kind, nil, scope);
        }
        self.take_fault(element).map_err(|fault| match expected {
            Some(expected) if fault.cause.contains("not allowed at this position") => Invalid {
                cause: format!("this element is not allowed here; expected {expected}"),
                ..fault
            },
            _ => fault,
        })?;
        self.validate_attributes(element)
    }

    fn validate_attributes(&mut self, element: Element<'_>) -> Result<(), Invalid> {
        let allowed = self.allowed_attributes();
        for attribute in element.attributes() {
            let found = self
                .runtime
                .validate_attribute(attribute.name, attribute.namespace, attribute.value);
            if let Some(types) = &mut self.types
                && attribute.namespace.is_empty()
            {
                types.push(found.schema_type);
            }
            self.take_fault(element).map_err(|fault| Invalid {
                line: element.line_of(attribute.name),
                attribute: Some((
                    cut(attribute.name, 40).into_owned(),
                    cut(attribute.value, 60).into_owned(),
                )),
                cause: match &allowed {
                    Some(allowed) if fault.cause.contains("is not allowed") => {
                        format!("this attribute is not allowed; the element takes {allowed}")
                    }
                    _ => fault.cause,
                },
                ..fault
            })?;
        }
        self.runtime.validate_end_of_attributes_novalue();
        Ok(())
    }

    fn expected_elements(&self, found: Option<Element<'_>>) -> Option<String> {
        if !self.explains {
            return None;
        }
        let names = &self.set.name_table;
        let describe = |expected: &ExpectedElement| match names.resolve(expected.local_name) {
            name if found.is_some_and(|found| found.name() == name) => {
                format!(
                    "{name} in the namespace {:?}",
                    expected.namespace.map(|id| names.resolve(id)).unwrap_or_default()
                )
            }
            name => name,
        };
        let expected: Vec<_> = self.runtime.get_expected_elements().iter().map(describe).collect();
        Some(if expected.is_empty() {
            "the end of its parent".into()
        } else {
            expected.join(" or ")
        })
    }

    fn allowed_attributes(&self) -> Option<String> {
        if !self.explains {
            return None;
        }
        let allowed = self.runtime.get_expected_attributes();
        let names: Vec<_> = allowed
            .iter()
            .map(|attribute| self.set.name_table.resolve(attribute.local_name))
            .collect();
        Some(if names.is_empty() {
            "none".into()
        } else {
            names.join(", ")
        })
    }

    fn scope(&self, element: Element<'_>) -> NamespaceContextSnapshot {
        let mut scope = NamespaceContextSnapshot::default();
        let names = &self.set.name_table;
        for (prefix, uri) in element.namespaces() {
            let uri = self.read_as(uri);
            match prefix {
                _ if uri.is_empty() => {}
                "" => scope.default_ns = Some(names.add(uri)),
                _ => scope.bindings.push((names.add(prefix), names.add(uri))),
            }
        }
        scope
    }

    /// Fails with the fault that the validator has reported since the last call, if there is one.
    fn take_fault(&self, element: Element<'_>) -> Result<(), Invalid> {
        let Some(error) = self.fault.take() else { return Ok(()) };
        Err(Invalid {
            of_value: !error.constraint.starts_with("cvc-complex-type"),
            ..invalid(element, error.message)
        })
    }
}

pub fn invalid(element: Element<'_>, cause: String) -> Invalid {
    Invalid {
        line: element.line(),
        element: cut(element.name(), 40).into_owned(),
        attribute: None,
        of_value: false,
        cause,
    }
}
