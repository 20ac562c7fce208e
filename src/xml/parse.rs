//! Builds a [`Tree`] from quick-xml's events, enforcing the limits and the rules of well-formedness that it does not.

use std::borrow::Cow;
use std::collections::HashSet;

use quick_xml::escape::EscapeError;
use quick_xml::escape::ParseCharRefError::{IllegalCharacter, InvalidCodepoint};
use quick_xml::events::attributes::{AttrError, Attributes};
use quick_xml::events::{BytesDecl, BytesRef, Event};
use quick_xml::{Error, Reader, XmlVersion};

use super::syntax::{first_forbidden, is_char, is_ncname, split_name};
use super::tree::{
    Binding, EMPTY, IMPLICIT_DEFAULT, IMPLICIT_XML, NO_NAMESPACE, Name, Node, StoredAttribute, Tag, XML_NAMESPACE,
    offset_in,
};
use super::{Limits, NotXml, Tree, is_blank, is_space};
use crate::model::cut;

// The work for each element grows with these, so they are bounded far above any real message.
const MOST_ATTRIBUTES: usize = 1024;
const MOST_PREFIXES: usize = 256;
const LONGEST_NAMESPACE: usize = 2048;

// Every tree starts with these bindings, so they do not count against a limit.
const IMPLICIT_BINDINGS: usize = 3;
const IMPLICIT_IN_SCOPE: usize = 2;

impl<'a> Tree<'a> {
    pub fn parse(text: &'a str, limits: Limits) -> Result<Self, NotXml> {
        let fault = |offset: usize, cause: String| NotXml::at(text.as_bytes(), offset, cause);
        if u32::try_from(text.len()).is_err() {
            return Err(fault(0, "the text is larger than 4 GiB".into()));
        }
        if let Some((offset, c)) = first_forbidden(text) {
            return Err(fault(offset, forbidden(c)));
        }
        // quick-xml would skip a byte order mark without counting its bytes, which would shift every offset.
        if text.starts_with('\u{FEFF}') {
            return Err(fault(0, "there are two byte order marks; remove one".into()));
        }
        let mut builder = Builder::new(text, limits);
        let mut reader = Reader::from_str(text);
        reader.config_mut().check_comments = true;
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader
                .read_event()
                .map_err(|error| fault(reader.error_position() as usize, cause_of(&error)))?;
            if event == Event::Eof {
                return builder.finish().map_err(|cause| fault(text.len(), cause));
            }
            let source = text.get(start..reader.buffer_position() as usize).unwrap_or_default();
            let indent = source.len() - source.trim_start_matches(is_space).len();
            builder
                .take(event, source, start)
                .map_err(|cause| fault(start + indent, cause))?;
        }
    }
}

struct Builder<'a> {
    tree: Tree<'a>,
    limits: Limits,
    /// The open elements, each with the length of `scope` before it.
    open: Vec<(u32, usize)>,
    /// The namespace bindings that hold at this point, as indexes into those of the tree.
    scope: Vec<u32>,
    /// The index and prefix of each attribute in the current tag whose namespace is yet to be looked up.
    prefixed: Vec<(usize, &'a str)>,
    /// Whether the last event was text, in which case more text joins the same node.
    in_text: bool,
}

impl<'a> Builder<'a> {
    fn new(text: &'a str, limits: Limits) -> Self {
        let mut bindings = Vec::with_capacity(4);
        bindings.extend(
            [(EMPTY, EMPTY), ("xml", XML_NAMESPACE), (EMPTY, EMPTY)].map(|(prefix, uri)| Binding {
                prefix,
                uri: uri.into(),
            }),
        );
        let tree = Tree {
            text,
            nodes: Vec::with_capacity(32),
            attributes: Vec::with_capacity(32),
            bindings,
        };
        let scope = vec![IMPLICIT_XML, IMPLICIT_DEFAULT];
        Self {
            tree,
            limits,
            open: Vec::with_capacity(8),
            scope,
            prefixed: Vec::new(),
            in_text: false,
        }
    }

    fn take(&mut self, event: Event<'a>, source: &'a str, start: usize) -> Result<(), String> {
        let end = (start + source.len()) as u32;
        let is_text = matches!(event, Event::Text(_) | Event::CData(_) | Event::GeneralRef(_));
        match event {
            Event::Start(tag) => self.open(source, tag.len(), tag.name().0.len(), start)?,
            Event::Empty(tag) => {
                self.open(source, tag.len(), tag.name().0.len(), start)?;
                self.close(end);
            }
            Event::End(_) => self.close(end),
            Event::Text(_) if self.open.is_empty() && is_blank(source) => {}
            _ if is_text && self.open.is_empty() => {
                return Err(format!(
                    "the text {:?} stands outside any element",
                    cut(source.trim(), 30)
                ));
            }
            Event::Text(_) if source.contains("]]>") => return Err("write ]]&gt; for ]]> in text".into()),
            Event::Text(text) => self.text(text.xml10_content()),
            Event::CData(text) => self.text(text.xml10_content()),
            Event::GeneralRef(reference) => self.text(resolve(&reference)?),
            Event::Comment(text) => self.tree.nodes.push(Node::Comment(text.xml10_content())),
            Event::PI(instruction) => {
                if !is_ncname(instruction.target()) || instruction.target().eq_ignore_ascii_case("xml") {
                    return Err("a processing instruction has no valid name; a declaration begins with <?xml".into());
                }
                self.tree.nodes.push(Node::Instruction(
                    instruction.replace("\r\n", "\n").replace('\r', "\n").into(),
                ));
            }
            Event::Decl(declaration) => check_declaration(&declaration, &self.tree.text[..start])?,
            Event::DocType(_) => return Err("a DOCTYPE is not allowed; remove it".into()),
            Event::Eof => {}
        }
        self.in_text = is_text;
        let declared = self.tree.bindings.len() - IMPLICIT_BINDINGS;
        if self.tree.nodes.len() + self.tree.attributes.len() + declared > self.limits.nodes {
            let limit = self.limits.nodes;
            return Err(format!(
                "there are more than {limit} nodes (elements, attributes, texts), the limit of nodes"
            ));
        }
        Ok(())
    }

    fn text(&mut self, piece: Cow<'a, str>) {
        match self.tree.nodes.last_mut() {
            Some(Node::Text(text)) if self.in_text => text.to_mut().push_str(&piece),
            _ => self.tree.nodes.push(Node::Text(piece)),
        }
    }

    fn open(&mut self, source: &'a str, length: usize, name_length: usize, start: usize) -> Result<(), String> {
        if self.open.len() >= self.limits.depth {
            return Err(format!(
                "elements are nested more than {} deep, the limit of depth",
                self.limits.depth
            ));
        }
        // The content is sliced from the text and not from the event, so that names and values can borrow from it.
        let content = source.get(1..=length).unwrap_or_default();
        let (prefix, local) = checked_name(content.get(..name_length).unwrap_or_default())?;
        let first_attribute = self.tree.attributes.len();
        let first_binding = self.tree.bindings.len();
        let parent = self.open.last().map(|&(index, _)| index);
        self.open.push((self.tree.nodes.len() as u32, self.scope.len()));
        self.read_attributes(content, name_length)
            .map_err(|cause| format!("in <{}>: {cause}", cut(local, 40)))?;
        let tag = Tag {
            name: Name {
                local,
                binding: self.binding_of(prefix)?,
            },
            attributes: first_attribute as u32..self.tree.attributes.len() as u32,
            declares: first_binding as u32..self.tree.bindings.len() as u32,
            parent,
            after: 0,
            source: start as u32..0,
        };
        self.tree.nodes.push(Node::Element(tag));
        Ok(())
    }

    fn read_attributes(&mut self, content: &'a str, name_length: usize) -> Result<(), String> {
        let first_attribute = self.tree.attributes.len();
        let first_binding = self.tree.bindings.len();
        for attribute in Attributes::new(content, name_length).with_checks(false) {
            let attribute = attribute.map_err(attribute_fault)?;
            let key = attribute.key.0;
            let (prefix, local) = checked_name(key)?;
            let named = |cause: &str| format!("the attribute {} {cause}", cut(key, 40));
            if !content[..offset_in(content, key)].ends_with(is_space) {
                return Err(named("needs a space before it"));
            }
            if attribute.value.contains('<') {
                return Err(named("holds a <; write &lt;"));
            }
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| named(&reference_fault(&error)))?;
            // The text is checked already, so only a resolved reference can bring in a forbidden character.
            if let Cow::Owned(resolved) = &value
                && let Some((_, c)) = first_forbidden(resolved)
            {
                return Err(forbidden(c));
            }
            match (prefix, local) {
                ("", "xmlns") => self.declare(EMPTY, value, first_binding)?,
                ("xmlns", declared) => self.declare(declared, value, first_binding)?,
                _ if self.tree.attributes.len() - first_attribute == MOST_ATTRIBUTES => {
                    return Err(format!(
                        "there are more than {MOST_ATTRIBUTES} attributes, the limit for one element"
                    ));
                }
                _ => {
                    if !prefix.is_empty() {
                        self.prefixed.push((self.tree.attributes.len(), prefix));
                    }
                    self.tree.attributes.push(StoredAttribute {
                        name: Name {
                            local,
                            binding: NO_NAMESPACE,
                        },
                        value,
                    });
                }
            }
        }
        // A prefix may be declared after its use in the same tag.
        while let Some((index, prefix)) = self.prefixed.pop() {
            self.tree.attributes[index].name.binding = self.binding_of(prefix)?;
        }
        self.refuse_repeats(first_attribute)
    }

    fn refuse_repeats(&self, first: usize) -> Result<(), String> {
        let attributes = &self.tree.attributes[first..];
        let name = |attribute: &StoredAttribute<'a>| {
            let namespace = &*self.tree.bindings[attribute.name.binding as usize].uri;
            (attribute.name.local, namespace)
        };
        // Comparing each pair needs no allocation, but would take too long for many attributes.
        let mut seen = if attributes.len() > 16 {
            Some(HashSet::new())
        } else {
            None
        };
        for (index, attribute) in attributes.iter().enumerate() {
            let is_repeat = match &mut seen {
                Some(seen) => !seen.insert(name(attribute)),
                None => attributes[..index]
                    .iter()
                    .any(|earlier| name(earlier) == name(attribute)),
            };
            if is_repeat {
                return Err(format!(
                    "the attribute {} is given twice",
                    cut(attribute.name.local, 40)
                ));
            }
        }
        Ok(())
    }

    fn declare(&mut self, prefix: &'a str, uri: Cow<'a, str>, first_of_tag: usize) -> Result<(), String> {
        let shown = || cut(prefix, 40);
        if self.tree.bindings[first_of_tag..]
            .iter()
            .any(|binding| binding.prefix == prefix)
        {
            return Err(format!("the namespace prefix {:?} is declared twice", shown()));
        }
        let reserved = prefix == "xmlns" || uri == "http://www.w3.org/2000/xmlns/";
        if reserved || (prefix == "xml") != (uri == XML_NAMESPACE) || (uri.is_empty() && !prefix.is_empty()) {
            return Err(format!(
                "the prefix {:?} cannot stand for the namespace {:?}",
                shown(),
                cut(&uri, 60)
            ));
        }
        if self.scope.len() >= MOST_PREFIXES + IMPLICIT_IN_SCOPE || uri.len() > LONGEST_NAMESPACE {
            return Err(format!(
                "the limit is {MOST_PREFIXES} namespaces in scope, each of {LONGEST_NAMESPACE} bytes"
            ));
        }
        self.scope.push(self.tree.bindings.len() as u32);
        self.tree.bindings.push(Binding { prefix, uri });
        Ok(())
    }

    fn binding_of(&self, prefix: &str) -> Result<u32, String> {
        let found = self
            .scope
            .iter()
            .rev()
            .find(|&&binding| self.tree.bindings[binding as usize].prefix == prefix);
        found
            .copied()
            .ok_or_else(|| format!("the prefix {0} is not declared; add xmlns:{0}=\"…\"", cut(prefix, 40)))
    }

    fn close(&mut self, end: u32) {
        let Some((index, scope)) = self.open.pop() else { return };
        self.scope.truncate(scope);
        let after = self.tree.nodes.len() as u32;
        if let Some(Node::Element(tag)) = self.tree.nodes.get_mut(index as usize) {
            tag.after = after;
            tag.source.end = end;
        }
    }

    fn finish(self) -> Result<Tree<'a>, String> {
        if let Some(&(index, _)) = self.open.last()
            && let Some(element) = self.tree.element(index as usize)
        {
            return Err(format!(
                "the text ends before <{}> of line {} is closed",
                cut(element.name(), 40),
                element.line()
            ));
        }
        if self.tree.roots().next().is_none() {
            return Err("the message is empty: it has no element".into());
        }
        Ok(self.tree)
    }
}

fn checked_name(name: &str) -> Result<(&str, &str), String> {
    split_name(name).ok_or_else(|| format!("{:?} is not a valid XML name; in text, write &lt; for <", cut(name, 40)))
}

fn check_declaration(declaration: &BytesDecl<'_>, before: &str) -> Result<(), String> {
    if !is_blank(before) {
        return Err("the XML declaration must come first, and only once".into());
    }
    let readable = Attributes::new(declaration, 3).all(|attribute| attribute.is_ok());
    match declaration.version() {
        Ok(version) if readable && version.starts_with("1.") => Ok(()),
        _ => Err(r#"the XML declaration is unreadable; write <?xml version="1.0" encoding="UTF-8"?>"#.into()),
    }
}

fn resolve<'a>(reference: &BytesRef<'_>) -> Result<Cow<'a, str>, String> {
    match reference.resolve_char_ref() {
        Ok(Some(c)) if is_char(c) => Ok(c.to_string().into()),
        Ok(Some(c)) => Err(forbidden(c)),
        Err(Error::Escape(EscapeError::InvalidCharRef(IllegalCharacter(code) | InvalidCodepoint(code)))) => {
            Err(forbidden(code))
        }
        _ => quick_xml::escape::resolve_xml_entity(reference)
            .map(Cow::Borrowed)
            .ok_or_else(|| unknown_entity(reference)),
    }
}

fn unknown_entity(name: &str) -> String {
    format!(
        "&{}; is not known to XML; write the character itself, or &amp; for &",
        cut(name, 20)
    )
}

/// What is wrong with an `&` in an attribute's value. Escaping the `&` of an HTML entity would garble the text.
fn reference_fault(error: &Error) -> String {
    match error {
        Error::Escape(EscapeError::UnrecognizedEntity(_, name)) if is_ncname(name) => {
            format!("has a fault: {}", unknown_entity(name))
        }
        _ => "holds an & that begins no known reference; write &amp;".to_owned(),
    }
}

/// quick-xml's error names only the kind of fault. Its source says what was found.
fn cause_of(error: &Error) -> String {
    std::error::Error::source(error).map_or_else(|| error.to_string(), ToString::to_string)
}

fn attribute_fault(error: AttrError) -> &'static str {
    match error {
        AttrError::UnquotedValue(_) | AttrError::ExpectedQuote(..) => "an attribute's value lacks its straight quotes",
        _ => r#"an attribute is not of the form name="value""#,
    }
}

fn forbidden(c: impl Into<u32>) -> String {
    format!("the character U+{:04X} is not allowed in XML; remove it", c.into())
}
