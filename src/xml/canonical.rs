//! Exclusive canonicalisation without comments, of the very elements that the rules read.
//!
//! It writes straight from the hub's tree, because building a second tree for a library costs a fifth of the time that
//! an instruction takes. The tests compare its output with such a library's.

#[cfg(test)]
mod tests;

use super::tree::WalkEvent;
use super::write::{Escaping, push_attribute_as, push_declaration_as, push_end_tag, push_escaped, push_name};
use super::{Attribute, Element, is_space};
use crate::model::Hasher;

const WRITTEN_AT_ONCE: usize = 4096;

/// A namespace is written again at each element that uses it, so a small text can grow enormously.
const MOST_GROWTH: usize = 16;
const ALWAYS_ALLOWED: usize = 64 * 1024;

pub struct Canonical<'t> {
    pub element: Element<'t>,
    /// An element that is left out, with everything inside it.
    pub without: Option<Element<'t>>,
    /// Whether the element stands for its whole document, so that the processing instructions around it count.
    pub whole_document: bool,
    pub inclusive_prefixes: &'t [&'t str],
}

impl<'t> Canonical<'t> {
    pub fn of(element: Element<'t>) -> Self {
        Self {
            element,
            without: None,
            whole_document: false,
            inclusive_prefixes: &[],
        }
    }

    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        self.write(|piece| bytes.extend_from_slice(piece))?;
        Ok(bytes)
    }

    pub fn digest(&self) -> Result<[u8; 32], String> {
        let mut hasher = Hasher::default();
        self.write(|piece| hasher.add(piece))?;
        Ok(hasher.finish())
    }

    fn write(&self, mut take: impl FnMut(&[u8])) -> Result<(), String> {
        let most = ALWAYS_ALLOWED + self.element.source().len().saturating_mul(MOST_GROWTH);
        let too_large = || {
            format!(
                "the canonical form of {} exceeds the limit of {most} bytes",
                self.element.name()
            )
        };
        let mut room = most;
        let mut pass_on = |out: &mut String| {
            room = room.checked_sub(out.len()).ok_or_else(too_large)?;
            take(out.as_bytes());
            out.clear();
            Ok(())
        };
        let mut out = String::with_capacity(2 * WRITTEN_AT_ONCE);
        let mut declared = Vec::new();
        let (before, after) = if self.whole_document {
            self.element.instructions_around()
        } else {
            Default::default()
        };
        for text in before {
            push_instruction(&mut out, text);
            out.push('\n');
        }
        let mut leaving_out = false;
        for event in self.element.walk() {
            match event {
                WalkEvent::Open(element) if Some(element) == self.without => leaving_out = true,
                WalkEvent::Close(element) if Some(element) == self.without => leaving_out = false,
                _ if leaving_out => {}
                WalkEvent::Open(element) => self.push_start_tag(&mut out, element, &mut declared),
                WalkEvent::Close(element) => {
                    while declared.last().is_some_and(|last: &Declared<'_>| last.at == element) {
                        declared.pop();
                    }
                    push_end_tag(&mut out, element);
                }
                WalkEvent::Text(text) => push_escaped(&mut out, text, Escaping::Text),
                WalkEvent::Instruction(text) => push_instruction(&mut out, text),
                WalkEvent::Comment(_) => {}
            }
            if out.len() >= WRITTEN_AT_ONCE {
                pass_on(&mut out)?;
            }
        }
        for text in after {
            out.push('\n');
            push_instruction(&mut out, text);
        }
        pass_on(&mut out)
    }

    /// The tag declares the prefixes that it uses or that are listed, unless the output has them with that meaning
    /// already.
    fn push_start_tag(&self, out: &mut String, element: Element<'t>, declared: &mut Vec<Declared<'t>>) {
        let mut attributes: Vec<_> = element.attributes().collect();
        attributes.sort_unstable();
        let prefixed = attributes.iter().filter(|attribute| !attribute.prefix.is_empty());
        let of_attributes = prefixed.map(|attribute| (attribute.prefix, attribute.namespace));
        let of_element = (element.prefix(), element.namespace());
        let needed = self.listed_at(element).chain(of_attributes).chain([of_element]);
        let inherited = declared.len();
        for (prefix, uri) in needed {
            let is_new = match declared.iter().rev().find(|earlier| earlier.prefix == prefix) {
                Some(nearest) => nearest.uri != uri,
                None => !uri.is_empty(),
            };
            if prefix != "xml" && is_new {
                declared.push(Declared {
                    at: element,
                    prefix,
                    uri,
                });
            }
        }
        declared[inherited..].sort_unstable_by_key(|declaration| declaration.prefix);
        out.push('<');
        push_name(out, element.prefix(), element.name());
        for declaration in &declared[inherited..] {
            push_declaration_as(Escaping::CanonicalAttribute, out, declaration.prefix, declaration.uri);
        }
        for Attribute {
            prefix, name, value, ..
        } in attributes
        {
            push_attribute_as(Escaping::CanonicalAttribute, out, prefix, name, value);
        }
        out.push('>');
    }

    /// The inclusive prefixes whose meaning may be new at this element.
    fn listed_at(&self, element: Element<'t>) -> impl Iterator<Item = (&'t str, &'t str)> {
        let new = if element == self.element {
            element.namespaces()
        } else {
            element.declarations().collect()
        };
        let is_listed = |prefix: &str| {
            self.inclusive_prefixes
                .contains(&if prefix.is_empty() { "#default" } else { prefix })
        };
        new.into_iter().filter(move |(prefix, _)| is_listed(prefix))
    }
}

/// A declaration in the output, on an element that is still open.
struct Declared<'t> {
    at: Element<'t>,
    prefix: &'t str,
    uri: &'t str,
}

fn push_instruction(out: &mut String, text: &str) {
    let (target, data) = text.split_once(is_space).unwrap_or((text, ""));
    let data = data.trim_start_matches(is_space);
    out.extend(["<?", target, if data.is_empty() { "" } else { " " }, data, "?>"]);
}
