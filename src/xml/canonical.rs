//! Exclusive canonicalisation without comments, of the very elements that the rules read.
//!
//! It writes straight from the tree, since building another for a library took a fifth of an instruction's time.
//! The tests hold it against that library.

#[cfg(test)]
mod tests;

use super::tree::Step;
use super::write::{Place, push_attribute_as, push_declaration_as, push_end_tag, push_escaped, push_name};
use super::{Element, is_space};
use crate::model::Hasher;

const WRITTEN_AT_ONCE: usize = 4096;

/// A namespace is written again at each element that uses it, so a small text can grow enormously.
const MOST_GROWTH: usize = 16;
const ALWAYS_ALLOWED: usize = 64 * 1024;

pub struct Canonical<'t> {
    pub element: Element<'t>,
    /// Left out, with all inside it.
    pub without: Option<Element<'t>>,
    /// It stands for its whole document, so the processing instructions around it count.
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
        self.write(|piece| bytes.extend_from_slice(piece)).map(|()| bytes)
    }

    pub fn digest(&self) -> Result<[u8; 32], String> {
        let mut hasher = Hasher::default();
        self.write(|piece| hasher.add(piece)).map(|()| hasher.finish())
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
        let (mut out, mut declared) = (String::with_capacity(2 * WRITTEN_AT_ONCE), Vec::new());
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
        for step in self.element.walk() {
            match step {
                Step::Open(element) | Step::Close(element) if Some(element) == self.without => leaving_out ^= true,
                _ if leaving_out => {}
                Step::Open(element) => self.push_start_tag(&mut out, element, &mut declared),
                Step::Close(element) => {
                    while declared.pop_if(|last: &mut Declared<'_>| last.at == element).is_some() {}
                    push_end_tag(&mut out, element);
                }
                Step::Text(text) => push_escaped(&mut out, text, Place::Text),
                Step::Instruction(text) => push_instruction(&mut out, text),
                Step::Comment(_) => {}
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

    /// It declares the prefixes that it uses or that are listed, unless the output has them with that meaning already.
    fn push_start_tag(&self, out: &mut String, element: Element<'t>, declared: &mut Vec<Declared<'t>>) {
        let mut attributes: Vec<_> = element.attributes().collect();
        attributes.sort_unstable();
        let of_attributes = attributes
            .iter()
            .filter(|it| !it.prefix.is_empty())
            .map(|it| (it.prefix, it.namespace));
        let inherited = declared.len();
        for (prefix, uri) in self
            .listed_at(element)
            .chain(of_attributes)
            .chain([(element.prefix(), element.namespace())])
        {
            let meaning = declared.iter().rev().find(|it| it.prefix == prefix);
            if prefix != "xml" && meaning.map_or(!uri.is_empty(), |it| it.uri != uri) {
                declared.push(Declared {
                    at: element,
                    prefix,
                    uri,
                });
            }
        }
        declared[inherited..].sort_unstable_by_key(|it| it.prefix);
        out.push('<');
        push_name(out, element.prefix(), element.name());
        for it in &declared[inherited..] {
            push_declaration_as(Place::CanonicalAttribute, out, it.prefix, it.uri);
        }
        for it in attributes {
            push_attribute_as(Place::CanonicalAttribute, out, it.prefix, it.name, it.value);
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
