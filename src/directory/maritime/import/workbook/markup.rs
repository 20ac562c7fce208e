//! Walks through a workbook's XML without building a tree, since a sheet has several nodes for each cell.

use std::borrow::Cow;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::damaged;
use crate::model::cut;

const DEEPEST: usize = 256;

/// Names come without their prefixes.
pub enum Step<'s> {
    Open(&'s str, Tag<'s>),
    Close(&'s str),
    Text(&'s str),
}

#[derive(Clone, Copy)]
pub struct Tag<'s>(&'s BytesStart<'s>);

impl<'s> Tag<'s> {
    pub fn attribute(self, name: &'static str) -> Option<Cow<'s, str>> {
        self.attributes_named(name).next()
    }

    pub fn has(self, name: &'static str, value: &str) -> bool {
        self.attributes_named(name).any(|found| found == value)
    }

    /// The attribute as a whole number, if the tag has it.
    pub fn number(self, name: &'static str) -> Result<Option<usize>, String> {
        let parse = |text: Cow<'_, str>| {
            let parsed = text.trim().parse();
            parsed.map_err(|_| {
                damaged(format!(
                    "{name}={:?} is no number that a sheet can have",
                    cut(&text, 30)
                ))
            })
        };
        self.attribute(name).map(parse).transpose()
    }

    fn attributes_named(self, name: &'static str) -> impl Iterator<Item = Cow<'s, str>> {
        let mut attributes = self.0.attributes();
        // The check for repeated names would cost more than one pass over the tag.
        attributes.with_checks(false);
        attributes
            .map_while(Result::ok)
            .filter(move |attribute| without_prefix(attribute.key.0) == name)
            .filter_map(|attribute| attribute.normalized_value(XmlVersion::Implicit1_0).ok())
    }
}

fn without_prefix(name: &str) -> &str {
    name.rsplit_once(':').map_or(name, |(_, local)| local)
}

pub fn walk(xml: &str, mut visit: impl FnMut(Step<'_>) -> Result<(), String>) -> Result<(), String> {
    let broken = |error: quick_xml::Error| {
        let cause = error.to_string();
        damaged(format!("its XML is broken: {}", cut(&cause, 100).escape_debug()))
    };
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut depth = 0_usize;
    loop {
        match reader.read_event().map_err(broken)? {
            Event::Start(tag) => {
                depth += 1;
                if depth > DEEPEST {
                    return Err(damaged(format!("its XML is nested more than {DEEPEST} deep")));
                }
                visit(Step::Open(without_prefix(tag.name().0), Tag(&tag)))?;
            }
            Event::End(tag) => {
                depth = depth.saturating_sub(1);
                visit(Step::Close(without_prefix(tag.name().0)))?;
            }
            Event::Text(text) => visit(Step::Text(&text.xml10_content()))?,
            Event::CData(text) => visit(Step::Text(&text.xml10_content()))?,
            Event::GeneralRef(reference) => match reference.resolve_char_ref().map_err(broken)? {
                Some(character) => visit(Step::Text(character.encode_utf8(&mut [0; 4])))?,
                None => {
                    let text =
                        resolve_xml_entity(&reference).ok_or_else(|| damaged("its XML has an unknown entity"))?;
                    visit(Step::Text(text))?;
                }
            },
            Event::Eof if depth > 0 => return Err(damaged("its XML breaks off")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
