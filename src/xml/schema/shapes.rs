//! A short way for a message that is built like one that was valid: the same names, nesting and white space.
//!
//! The validator has accepted that shape and named each value's type, so only the values are left to check. The
//! short way never refuses. What it does not pass goes to the validator, which decides and words the fault.

use std::borrow::Cow;
use std::collections::HashMap;

use xsd_schema::{SchemaSet, TypeKey};

use super::values::Values;
use crate::xml::tree::Step;
use crate::xml::{Element, Limits, Tree};

const MOST_SHAPES: usize = 256;
const LONGEST_SHAPE: usize = 4096;

/// The types of a message's values in document order: of each element its [`text_value`], if it has one, and then its
/// attributes without a namespace. None where any value will do.
pub type Types = Vec<Option<TypeKey>>;

#[derive(Default)]
pub struct Shapes {
    known: HashMap<Vec<u8>, Vec<Option<usize>>>,
    values: Values,
    /// That of the message at hand.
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
        if has_shape
            && self
                .known
                .get(&self.shape)
                .is_some_and(|forms| self.all_pass(set, root, forms))
        {
            return Ok(());
        }
        let mut types = Types::new();
        validate(has_shape.then_some(&mut types))?;
        if has_shape {
            if self.known.len() == MOST_SHAPES {
                self.known.clear();
            }
            let forms = types
                .into_iter()
                .map(|kind| kind.map(|kind| self.values.form_of(set, kind)))
                .collect();
            self.known.insert(self.shape.clone(), forms);
        }
        Ok(())
    }

    fn all_pass(&self, set: &SchemaSet, root: Element<'_>, forms: &[Option<usize>]) -> bool {
        let mut forms = forms.iter();
        let mut passes = |value: &str| {
            forms
                .next()
                .is_some_and(|form| form.is_none_or(|form| self.values.passes(set, form, value)))
        };
        root.subtree().all(|element| {
            text_value(element).is_none_or(|text| passes(&text))
                && element
                    .attributes()
                    .filter(|it| it.namespace.is_empty())
                    .all(|it| passes(it.value))
        })
    }
}

/// Blank text belongs to the shape, and text beside elements has no type.
pub fn text_value(element: Element<'_>) -> Option<Cow<'_, str>> {
    (element.children().next().is_none() && element.has_own_text()).then(|| element.text())
}

/// False for a large message, and for one with an `xsi:type`, whose prefix could mean anything.
fn write_shape(root: Element<'_>, shape: &mut Vec<u8>) -> bool {
    shape.clear();
    // XML cannot hold a zero byte, so it ends each part unmistakably.
    let mut add = |kind: u8, parts: &[&str]| {
        let fits = shape.len() + parts.iter().map(|part| part.len()).sum::<usize>() <= LONGEST_SHAPE;
        shape.push(kind);
        for part in parts.iter().filter(|_| fits) {
            shape.extend_from_slice(part.as_bytes());
            shape.push(0);
        }
        fits
    };
    root.walk().all(|step| match step {
        Step::Open(element) => {
            let inherits = element != root && element.parent().is_some_and(|it| it.namespace() == element.namespace());
            (inherits || add(b':', &[element.namespace()]))
                && add(b'<', &[element.name()])
                && element
                    .attributes()
                    .all(|attribute| match attribute.namespace.is_empty() {
                        true => add(b'@', &[attribute.name]),
                        false => {
                            attribute.name != "type"
                                && add(b'=', &[attribute.namespace, attribute.name, attribute.value])
                        }
                    })
        }
        Step::Close(_) => add(b'>', &[]),
        // The validator takes all of Unicode's spaces for indentation, so they show nothing about other text.
        Step::Text(text) if text.trim().is_empty() => add(b' ', &[text]),
        Step::Text(_) => add(b't', &[]),
        Step::Comment(_) | Step::Instruction(_) => true,
    })
}

/// Whether, by this file of a schema, a value is valid or not by its type alone, whatever stands around it.
pub fn judges_values_alone(schema: &str) -> bool {
    const RELATIONS: [&str; 6] = ["key", "keyref", "unique", "assert", "assertion", "alternative"];
    const RELATIVE_TYPES: [&str; 7] = ["ID", "IDREF", "IDREFS", "ENTITY", "ENTITIES", "QName", "NOTATION"];
    let relates = |element: Element<'_>| {
        let mut words = element
            .attributes()
            .flat_map(|it| it.value.split(|c: char| c == ':' || c.is_whitespace()));
        RELATIONS.contains(&element.name())
            || element.attribute("fixed").is_some()
            || words.any(|word| RELATIVE_TYPES.contains(&word))
    };
    Tree::parse(schema, Limits::NONE).is_ok_and(|tree| !tree.roots().flat_map(Element::subtree).any(relates))
}
