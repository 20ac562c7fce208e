//! Finds and words all the faults of a message that the validator has refused. No valid message comes here.
//!
//! The validator loses its way after a fault of structure. So it is given the message as it was probably meant:
//! `children.rs` corrects names and order, and makes up what is missing. Each correction is one fault.

mod attributes;
mod children;
mod content_model;
mod forms;

use std::cell::RefCell;

use xsd_schema::namespace::NamespaceContextSnapshot;
use xsd_schema::validation::{ContentType, SchemaInfo, SchemaValidator, ValidationError, ValidationRuntime};
use xsd_schema::{SchemaSet, TypeKey};

use self::children::Child;
use self::content_model::{ContentModels, Name};
pub use self::forms::{Form, Forms};
use super::run::{FirstFault, read_as, scope_of};
use crate::model::{Fault, MOST_COUNTED_FAULTS, cut};
use crate::xml::{Element, XSI};

/// This code recurses, so it looks no deeper.
const DEEPEST: usize = 64;

/// Empty if the message's fault is of a kind that is not recognised here.
pub fn faults(
    set: &SchemaSet,
    validator: &SchemaValidator<'_>,
    root: Element<'_>,
    renamed: (&str, &str),
    forms: &Forms,
) -> Vec<Fault> {
    let error = RefCell::new(None);
    let mut search = Search {
        runtime: validator.start_run(FirstFault(&error)),
        error: &error,
        set,
        models: ContentModels::new(set),
        forms,
        root,
        renamed,
        faults: Vec::new(),
    };
    let name = search.name_of(root);
    search.visit(root, name, &NamespaceContextSnapshot::default(), 0);
    search.faults.sort_by_key(|(offset, _)| *offset);
    search.faults.into_iter().map(|(_, fault)| fault).collect()
}

struct Search<'r> {
    runtime: ValidationRuntime<'r, FirstFault<'r>>,
    /// The validator's first complaint since this was last taken.
    error: &'r RefCell<Option<ValidationError>>,
    set: &'r SchemaSet,
    models: ContentModels<'r>,
    forms: &'r Forms,
    root: Element<'r>,
    /// A namespace, and the one that it is read as.
    renamed: (&'r str, &'r str),
    /// Each with its offset in the message.
    faults: Vec<(usize, Fault)>,
}

impl<'r> Search<'r> {
    /// Validates the element as if it had this name.
    fn visit(&mut self, element: Element<'r>, name: Name<'r>, outer_scope: &NamespaceContextSnapshot, depth: usize) {
        let faults_before = self.faults.len();
        let declares = depth == 0 || element.declarations().next().is_some();
        let own_scope = declares.then(|| scope_of(self.set, element, self.renamed));
        let scope = own_scope.as_ref().unwrap_or(outer_scope);
        let kind = element.attribute_in(XSI, "type");
        let nil = element.attribute_in(XSI, "nil");
        let info = self
            .runtime
            .validate_element(name.local, name.namespace, kind, nil, scope);
        self.report_complaint(element);

        let attributes = self.check_attributes(element, info.schema_type);
        for child in self.arrange_children(element, &info, &attributes) {
            match child.element {
                _ if self.is_full() => return,
                Some(element) if depth < DEEPEST => self.visit(element, child.name, scope, depth + 1),
                _ => self.make_up(&child),
            }
        }
        let has_value = self.check_text(element, &info, &attributes);
        self.runtime.validate_end_element_novalue();

        let Some(error) = self.error.take() else { return };
        let wrong_value = info.schema_type.filter(|_| has_value);
        match wrong_value.and_then(|kind| self.forms.word_if_wrong(self.set, kind, &element.text())) {
            Some(cause) => self.report(element, cause),
            // Any other complaint may be a mere consequence of a fault inside.
            None if self.faults.len() == faults_before => self.report(element, error.message),
            None => {}
        }
    }

    /// Lets the validator go on as if the child were there.
    fn make_up(&mut self, child: &Child<'r>) {
        let Name { local, namespace } = child.name;
        self.runtime
            .validate_element_novalue(local, namespace, None, None, &Default::default());
        self.runtime.validate_end_of_attributes_novalue();
        self.runtime.validate_end_element_novalue();
        self.error.take();
    }

    /// Reports text where none may stand, and tells whether the element's text is a value.
    fn check_text(&mut self, element: Element<'r>, info: &SchemaInfo, attributes: &[&str]) -> bool {
        let has_children = element.children().next().is_some();
        match info.content_type {
            Some(ContentType::Empty | ContentType::ElementOnly) if element.has_own_text() => {
                let cause = self.word_stray_text(element, info.schema_type, attributes);
                self.report(element, cause);
            }
            Some(ContentType::Empty) if !has_children && !element.text().is_empty() => {
                let name = element.name();
                self.report(
                    element,
                    format!("found white space inside, but it must be empty; write <{name} …/>"),
                );
            }
            Some(ContentType::TextOnly) if !has_children => {
                self.runtime.validate_text(&element.text());
                return true;
            }
            _ => {}
        }
        false
    }

    fn word_stray_text(&mut self, element: Element<'r>, kind: Option<TypeKey>, attributes: &[&str]) -> String {
        let text = element.first_own_text().unwrap_or_default();
        if text.trim().is_empty() {
            let space = text.chars().find(|c| !c.is_ascii()).map_or(0, u32::from);
            return format!(
                "found U+{space:04X}, a space that XML takes for text; replace each by a plain space or remove it"
            );
        }
        let found = cut(text.trim(), 30);
        let children = self.models.names_in(kind);
        let children: Vec<&str> = children.iter().map(|name| name.local).collect();
        match (&children[..], attributes) {
            ([], []) => format!("found the text {found:?}, but it takes no text"),
            ([], _) => format!(
                "found the text {found:?}, but it takes only attributes: {}",
                attributes.join(", ")
            ),
            _ => format!(
                "found the text {found:?}, but it takes only elements: {}",
                children.join(", ")
            ),
        }
    }

    fn name_of(&self, element: Element<'r>) -> Name<'r> {
        Name {
            local: element.name(),
            namespace: read_as(element.namespace(), self.renamed),
        }
    }

    fn is_full(&self) -> bool {
        self.faults.len() >= MOST_COUNTED_FAULTS
    }

    fn report_complaint(&mut self, element: Element<'_>) {
        if let Some(error) = self.error.take() {
            self.report(element, error.message);
        }
    }

    fn report(&mut self, element: Element<'_>, cause: String) {
        if !self.is_full() {
            self.faults
                .push((element.range().start, element.fault_below(self.root, cause)));
        }
    }

    fn report_attribute(&mut self, element: Element<'_>, attribute: &str, cause: String) {
        if !self.is_full() {
            let fault = element.fault_below(self.root, cause);
            self.faults
                .push((element.range().start, element.at_attribute(attribute, fault)));
        }
    }
}
