//! A fast path for a message that is built like one that was valid: the same names, nesting and white space.
//!
//! The validator has accepted that shape and named each value's type, so only the values are left to check. The
//! fast path never refuses. What it does not pass goes to the validator, which decides and words the fault.

use std::borrow::Cow;
use std::collections::HashMap;

use xsd_schema::{SchemaSet, TypeKey};

use super::values::Values;
use crate::xml::tree::WalkEvent;
use crate::xml::{Element, Limits, Tree};

const MOST_SHAPES: usize = 256;
const LONGEST_SHAPE: usize = 4096;

/// The types of a message's values in document order: of each element its [`text_value`], if it has one, and then its
/// attributes without a namespace. None where any value will do.
pub type Types = Vec<Option<TypeKey>>;

#[derive(Default)]
pub struct Shapes {
    /// For each shape that was valid, the number that `values` has for the type of each of its values.
    known: HashMap<Vec<u8>, Vec<Option<usize>>>,
    values: Values,
    /// The shape of the current message. The buffer is reused to save an allocation.
    shape: Vec<u8>,
}

impl Shapes {
    /// Asks `validate` unless the message is certainly valid, and for the types if they are worth keeping.
    pub fn validate<E>(
        &mut self,
        set: &SchemaSet,
        root: Element<'_>,
        validate: impl FnOnce(Option<&mut Types>) -> Result<(), E>,
    ) -> Result<(), E> {
        let has_shape = write_shape(root, &mut self.shape);
        if !has_shape {
            return validate(None);
        }
        if let Some(forms) = self.known.get(&self.shape)
            && self.all_pass(set, root, forms)
        {
            return Ok(());
        }
        let mut types = Types::new();
        validate(Some(&mut types))?;
        self.remember_shape(set, types);
        Ok(())
    }

    fn remember_shape(&mut self, set: &SchemaSet, types: Types) {
        if self.known.len() == MOST_SHAPES {
            self.known.clear();
        }
        let mut forms = Vec::with_capacity(types.len());
        for kind in types {
            forms.push(kind.map(|kind| self.values.form_of(set, kind)));
        }
        self.known.insert(self.shape.clone(), forms);
    }

    fn all_pass(&self, set: &SchemaSet, root: Element<'_>, forms: &[Option<usize>]) -> bool {
        let passes = |form: Option<&Option<usize>>, value: &str| match form {
            Some(Some(form)) => self.values.passes(set, *form, value),
            // Any value will do here.
            Some(None) => true,
            // The message has more values than the remembered shape has types.
            None => false,
        };
        let mut forms = forms.iter();
        for element in root.subtree() {
            if let Some(text) = text_value(element) {
                let form = forms.next();
                if !passes(form, &text) {
                    return false;
                }
            }
            for attribute in element.attributes().filter(|attribute| attribute.namespace.is_empty()) {
                let form = forms.next();
                if !passes(form, attribute.value) {
                    return false;
                }
            }
        }
        true
    }
}

/// The element's text, if that is a value. Blank text belongs to the shape, and text beside elements has no type.
pub fn text_value(element: Element<'_>) -> Option<Cow<'_, str>> {
    if element.children().next().is_some() || !element.has_own_text() {
        return None;
    }
    Some(element.text())
}

/// Writes the shape of a message. Gives false for a large one, and for one with an `xsi:type`, whose prefix could
/// mean anything.
fn write_shape(root: Element<'_>, shape: &mut Vec<u8>) -> bool {
    shape.clear();
    for event in root.walk() {
        let written = match event {
            WalkEvent::Open(element) => add_start_tag(shape, element, root),
            WalkEvent::Close(_) => add_part(shape, b'>', &[]),
            // Indentation may stand where other text may not, so it shows nothing about other text.
            WalkEvent::Text(text) if text.trim().is_empty() => add_part(shape, b' ', &[text]),
            WalkEvent::Text(_) => add_part(shape, b't', &[]),
            WalkEvent::Comment(_) | WalkEvent::Instruction(_) => Some(()),
        };
        if written.is_none() {
            return false;
        }
    }
    true
}

/// Gives None if the tag has an `xsi:type`, or makes the shape too long.
fn add_start_tag(shape: &mut Vec<u8>, element: Element<'_>, root: Element<'_>) -> Option<()> {
    let inherits_namespace = element != root
        && element
            .parent()
            .is_some_and(|parent| parent.namespace() == element.namespace());
    if !inherits_namespace {
        add_part(shape, b':', &[element.namespace()])?;
    }
    add_part(shape, b'<', &[element.name()])?;
    for attribute in element.attributes() {
        if attribute.namespace.is_empty() {
            add_part(shape, b'@', &[attribute.name])?;
        } else if attribute.name == "type" {
            return None;
        } else {
            add_part(shape, b'=', &[attribute.namespace, attribute.name, attribute.value])?;
        }
    }
    Some(())
}

/// Gives None if the shape would be too long.
fn add_part(shape: &mut Vec<u8>, kind: u8, texts: &[&str]) -> Option<()> {
    let length: usize = texts.iter().map(|text| text.len()).sum();
    if shape.len() + length > LONGEST_SHAPE {
        return None;
    }
    shape.push(kind);
    for text in texts {
        shape.extend_from_slice(text.as_bytes());
        // XML cannot hold a zero byte, so it ends each text unmistakably.
        shape.push(0);
    }
    Some(())
}

/// Whether this schema file judges each value by its type alone, and never by what stands around it. The fast path
/// is right only then.
pub fn judges_values_alone(schema: &str) -> bool {
    const RELATIONS: [&str; 6] = ["key", "keyref", "unique", "assert", "assertion", "alternative"];
    const RELATIVE_TYPES: [&str; 7] = ["ID", "IDREF", "IDREFS", "ENTITY", "ENTITIES", "QName", "NOTATION"];
    let relates = |element: Element<'_>| {
        let mut words = element
            .attributes()
            .flat_map(|attribute| attribute.value.split(|c: char| c == ':' || c.is_whitespace()));
        RELATIONS.contains(&element.name())
            || element.attribute("fixed").is_some()
            || words.any(|word| RELATIVE_TYPES.contains(&word))
    };
    Tree::parse(schema, Limits::NONE).is_ok_and(|tree| !tree.roots().flat_map(Element::subtree).any(relates))
}
