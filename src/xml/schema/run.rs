//! Pushes one message through the validator, which decides whether it is valid.

use std::cell::RefCell;

use xsd_schema::SchemaSet;
use xsd_schema::namespace::NamespaceContextSnapshot;
use xsd_schema::validation::{
    ContentType, SchemaValidator, ValidationError, ValidationRuntime, ValidationSink, ValidationWarning,
};

use super::shapes::{Types, text_value};
use crate::model::Fault;
use crate::xml::tree::WalkEvent;
use crate::xml::{Element, XSI, is_blank};

/// Fails with the first fault, in the validator's words.
pub fn validate(
    set: &SchemaSet,
    validator: &SchemaValidator<'_>,
    root: Element<'_>,
    renamed: (&str, &str),
    types: Option<&mut Types>,
) -> Result<(), Fault> {
    let fault = RefCell::new(None);
    let runtime = validator.start_run(FirstFault(&fault));
    Run {
        runtime,
        fault: &fault,
        set,
        root,
        renamed,
        types,
        is_in_value: false,
    }
    .validate()
}

pub struct FirstFault<'f>(pub &'f RefCell<Option<ValidationError>>);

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
    root: Element<'r>,
    /// A namespace, and the one that it is read as.
    renamed: (&'r str, &'r str),
    types: Option<&'r mut Types>,
    /// Whether the open element takes text and has nothing else. It is known if that text is only spaces.
    is_in_value: bool,
}

impl Run<'_> {
    fn validate(mut self) -> Result<(), Fault> {
        let root = self.root;
        let mut scopes: Vec<NamespaceContextSnapshot> = Vec::new();
        let has_scope = |element: Element<'_>| element == root || element.declarations().next().is_some();
        let mut current = root;
        for event in root.walk() {
            match event {
                WalkEvent::Open(element) => {
                    if has_scope(element) {
                        scopes.push(scope_of(self.set, element, self.renamed));
                    }
                    current = element;
                    self.open(element, scopes.last().unwrap_or(&NamespaceContextSnapshot::default()));
                }
                WalkEvent::Close(element) => {
                    self.runtime.validate_end_element_novalue();
                    self.is_in_value = false;
                    self.take_fault(element)?;
                    if has_scope(element) {
                        scopes.pop();
                    }
                    current = element.parent().unwrap_or(root);
                }
                WalkEvent::Text(text) if is_blank(text) => self.runtime.validate_whitespace(text),
                // The validator would take any of Unicode's spaces for indentation, but XML has only four. So it is
                // shown a letter in their place.
                WalkEvent::Text(text) if !self.is_in_value && is_spaces(text) => self.runtime.validate_text("x"),
                WalkEvent::Text(text) => self.runtime.validate_text(text),
                WalkEvent::Comment(_) | WalkEvent::Instruction(_) => {}
            }
            self.take_fault(current)?;
        }
        let ended = self.runtime.end_validation();
        ended.map_err(|error| root.fault_below(root, error.message))?;
        self.take_fault(root)
    }

    fn open(&mut self, element: Element<'_>, scope: &NamespaceContextSnapshot) {
        let namespace = read_as(element.namespace(), self.renamed);
        let name = element.name();
        let kind = element.attribute_in(XSI, "type");
        let nil = element.attribute_in(XSI, "nil");
        let value = text_value(element);
        self.is_in_value = value.is_some();
        if value.is_some_and(|value| self.types.is_some() || is_spaces(&value)) {
            let found = self.runtime.validate_element(name, namespace, kind, nil, scope);
            self.is_in_value = !matches!(found.content_type, Some(ContentType::Empty | ContentType::ElementOnly));
            if let Some(types) = &mut self.types {
                let is_mixed = found.content_type == Some(ContentType::Mixed);
                types.push(if is_mixed { None } else { found.schema_type });
            }
        } else {
            self.runtime.validate_element_novalue(name, namespace, kind, nil, scope);
        }
        for attribute in element.attributes() {
            let found = self
                .runtime
                .validate_attribute(attribute.name, attribute.namespace, attribute.value);
            if let Some(types) = &mut self.types
                && attribute.namespace.is_empty()
            {
                types.push(found.schema_type);
            }
        }
        self.runtime.validate_end_of_attributes_novalue();
    }

    /// Fails with the fault that the validator has reported since the last call, if there is one.
    fn take_fault(&self, element: Element<'_>) -> Result<(), Fault> {
        match self.fault.take() {
            Some(error) => Err(element.fault_below(self.root, error.message)),
            None => Ok(()),
        }
    }
}

fn is_spaces(text: &str) -> bool {
    text.chars().all(char::is_whitespace)
}

pub fn read_as<'n>(namespace: &'n str, (written, meant): (&str, &'n str)) -> &'n str {
    if namespace == written { meant } else { namespace }
}

pub fn scope_of(set: &SchemaSet, element: Element<'_>, renamed: (&str, &str)) -> NamespaceContextSnapshot {
    let mut scope = NamespaceContextSnapshot::default();
    let names = &set.name_table;
    for (prefix, uri) in element.namespaces() {
        let uri = read_as(uri, renamed);
        match prefix {
            _ if uri.is_empty() => {}
            "" => scope.default_ns = Some(names.add(uri)),
            _ => scope.bindings.push((names.add(prefix), names.add(uri))),
        }
    }
    scope
}
