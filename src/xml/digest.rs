//! Compares content as XML: encoding, prefixes, attribute order, comments and indentation do not count.

use super::tree::WalkEvent;
use super::{Attribute, Element, is_blank};
use crate::model::Hasher;

/// This digest is stored with each duplicate key, so what it covers cannot change without a migration.
#[derive(Default)]
pub struct ContentDigest(Hasher);

impl ContentDigest {
    pub fn value(&mut self, text: &str) {
        self.part(b'v', &[text]);
    }

    /// Adds the element with all inside it, but for the attributes that do not `count`.
    pub fn element(&mut self, root: Element<'_>, count: impl Fn(Element<'_>, &Attribute<'_>) -> bool) {
        let mut text = String::new();
        let mut attributes = Vec::new();
        let mut in_leaf = false;
        for event in root.walk() {
            match event {
                WalkEvent::Open(element) => {
                    self.text(&mut text, false);
                    self.part(b'<', &[element.namespace(), element.name()]);
                    attributes.extend(element.attributes().filter(|attribute| count(element, attribute)));
                    attributes.sort_unstable();
                    for attribute in attributes.drain(..) {
                        self.part(b'=', &[attribute.namespace, attribute.name, attribute.value]);
                    }
                    in_leaf = true;
                }
                WalkEvent::Close(_) => {
                    self.text(&mut text, in_leaf);
                    in_leaf = false;
                    self.part(b'>', &[]);
                }
                WalkEvent::Text(piece) => text.push_str(piece),
                WalkEvent::Comment(_) | WalkEvent::Instruction(_) => {}
            }
        }
    }

    /// Blank text is indentation, unless it is an element's whole value and on one line.
    fn text(&mut self, text: &mut String, whole_value: bool) {
        if !is_blank(text) || (whole_value && !text.is_empty() && !text.contains('\n')) {
            self.part(b't', &[text]);
        }
        text.clear();
    }

    /// XML cannot hold a zero byte, so it ends each value unmistakably.
    fn part(&mut self, kind: u8, values: &[&str]) {
        self.0.add(&[kind]);
        for value in values {
            self.0.add(value.as_bytes());
            self.0.add(&[0]);
        }
    }

    pub fn finish(self) -> [u8; 32] {
        self.0.finish()
    }
}
