//! Exclusive canonicalisation without comments. The only file that knows `bergshamra-c14n`.
//!
//! Its input is built from the very elements that the rules read, never from a second reading of the text.

use std::borrow::Cow;

use bergshamra_c14n::C14nSink;
use uppsala::{Document, NodeId, QName};

use super::Element;
use super::tree::Step;
use crate::model::Hasher;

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
        Self { element, without: None, whole_document: false, inclusive_prefixes: &[] }
    }

    pub fn bytes(&self) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        self.write(|piece| bytes.extend_from_slice(piece)).map(|()| bytes)
    }

    pub fn digest(&self) -> Result<[u8; 32], String> {
        let mut hasher = Hasher::default();
        self.write(|piece| hasher.add(piece)).map(|()| hasher.finish())
    }

    fn write(&self, take: impl FnMut(&[u8])) -> Result<(), String> {
        let most = ALWAYS_ALLOWED + self.element.source().len().saturating_mul(MOST_GROWTH);
        let mut sink = Bounded { take, room: Some(most) };
        bergshamra_c14n::exclusive::canonicalize_to(&self.document(), false, None, self.inclusive_prefixes, &mut sink)
            .map_err(|error| format!("{} cannot be canonicalised: {error}", self.element.name()))?;
        let too_large = || format!("the canonical form of {} exceeds the limit of {most} bytes", self.element.name());
        sink.room.map(drop).ok_or_else(too_large)
    }

    fn document(&self) -> Document<'t> {
        let mut document = Document::new();
        let (mut open, mut leaving_out) = (vec![document.root()], false);
        let (before, after) = if self.whole_document { self.element.instructions_around() } else { Default::default() };
        let around = |instructions: Vec<&'t str>| instructions.into_iter().map(Step::Instruction);
        for step in around(before).chain(self.element.walk()).chain(around(after)) {
            let node = match step {
                Step::Open(element) | Step::Close(element) if Some(element) == self.without => {
                    leaving_out = !leaving_out;
                    continue;
                }
                _ if leaving_out => continue,
                Step::Comment(_) => continue,
                Step::Close(_) => {
                    open.pop();
                    continue;
                }
                Step::Open(element) => self.add_element(&mut document, element),
                Step::Text(text) => document.create_text(text),
                Step::Instruction(text) => {
                    let (target, data) = text.split_once(super::is_space).unwrap_or((text, ""));
                    document
                        .create_processing_instruction(target, Some(data.trim_start_matches(super::is_space).into()))
                }
            };
            document.append_child(open.last().copied().unwrap_or(document.root()), node);
            if let Step::Open(_) = step {
                open.push(node);
            }
        }
        document
    }

    fn add_element(&self, document: &mut Document<'t>, element: Element<'t>) -> NodeId {
        let node = document.create_element(name(element.namespace(), element.prefix(), element.name()));
        if let Some(added) = document.element_mut(node) {
            let attributes = element.attributes().map(|it| (name(it.namespace, it.prefix, it.name), it.value.into()));
            added.attributes = attributes.map(|(name, value)| uppsala::Attribute { name, value }).collect();
            let declared =
                if element == self.element { element.namespaces() } else { element.declarations().collect() };
            added.namespace_declarations =
                declared.into_iter().map(|(prefix, uri)| (prefix.into(), uri.into())).collect();
        }
        node
    }
}

fn name<'t>(namespace: &'t str, prefix: &'t str, local: &'t str) -> QName<'t> {
    let given = |text: &'t str| (!text.is_empty()).then_some(Cow::Borrowed(text));
    QName { namespace_uri: given(namespace), prefix: given(prefix), local_name: local.into() }
}

struct Bounded<F> {
    take: F,
    /// None once the limit is passed.
    room: Option<usize>,
}

impl<F: FnMut(&[u8])> C14nSink for Bounded<F> {
    fn write(&mut self, bytes: &[u8]) {
        self.room = self.room.and_then(|room| room.checked_sub(bytes.len()));
        if self.room.is_some() {
            (self.take)(bytes);
        }
    }
}
