//! Writes XML in which every value stays text, and copies parts of a parsed message into it.

use super::Element;
use super::syntax::is_char;
use super::tree::WalkEvent;

pub(super) const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

/// What a copy takes along, besides the ancestors' prefixes that occur in it, also inside a value.
#[derive(Clone, Copy)]
pub enum Carry<'a> {
    /// The copy keeps its comments.
    Meaning,
    /// The copy declares these prefixes, which a signature covers though nothing uses them. It drops the comments,
    /// which no signature covers.
    Signed(&'a [&'a str]),
}

/// Where a value stands, which decides what is escaped in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escaping {
    Text,
    Attribute,
    CanonicalAttribute,
}

#[derive(Default)]
pub struct Writer {
    text: String,
    open: Vec<OpenElement>,
    /// The last start tag still takes attributes.
    in_tag: bool,
}

struct OpenElement {
    name: String,
    has_elements: bool,
}

impl Writer {
    /// A document that begins with its XML declaration.
    pub fn document() -> Self {
        let mut text = String::with_capacity(512);
        text.push_str(DECLARATION);
        Self {
            text,
            ..Self::default()
        }
    }

    pub fn open(&mut self, name: &str) -> &mut Self {
        self.new_line();
        self.text.push('<');
        self.text.push_str(name);
        self.open.push(OpenElement {
            name: name.to_owned(),
            has_elements: false,
        });
        self.in_tag = true;
        self
    }

    pub fn attribute(&mut self, name: &str, value: &str) -> &mut Self {
        push_attribute(&mut self.text, "", name, value);
        self
    }

    pub fn optional(&mut self, name: &str, value: Option<&str>) -> &mut Self {
        match value {
            Some(value) => self.attribute(name, value),
            None => self,
        }
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.end_tag();
        push_escaped(&mut self.text, text, Escaping::Text);
        self
    }

    /// An element with nothing but text.
    pub fn leaf(&mut self, name: &str, text: &str) -> &mut Self {
        self.open(name).text(text).close()
    }

    /// Adds XML that a `Writer` or [`Element::copy`] made.
    pub fn markup(&mut self, xml: &str) -> &mut Self {
        if !xml.is_empty() {
            self.new_line();
            self.text.push_str(xml);
        }
        self
    }

    pub fn close(&mut self) -> &mut Self {
        let Some(element) = self.open.pop() else { return self };
        if self.in_tag {
            self.in_tag = false;
            self.text.push_str("/>");
            return self;
        }
        if element.has_elements {
            self.new_line();
        }
        self.text.extend(["</", &element.name, ">"]);
        self
    }

    /// Closes what is still open.
    pub fn finish(&mut self) -> String {
        while !self.open.is_empty() {
            self.close();
        }
        std::mem::take(&mut self.text)
    }

    fn end_tag(&mut self) {
        if self.in_tag {
            self.in_tag = false;
            self.text.push('>');
        }
    }

    fn new_line(&mut self) {
        self.end_tag();
        if let Some(parent) = self.open.last_mut() {
            parent.has_elements = true;
        }
        if !self.text.is_empty() {
            self.text.push('\n');
            self.text.extend(self.open.iter().map(|_| "  "));
        }
    }
}

impl<'t> Element<'t> {
    /// The element's very text, with the declarations that it needs of its ancestors added to its start tag.
    pub fn verbatim(self, signed_prefixes: &[&str]) -> String {
        let source = self.source();
        let name_end = source.find(|c| super::is_space(c) || c == '>' || c == '/');
        let (name, rest) = source.split_at(name_end.unwrap_or_default());
        let mut out = name.to_owned();
        let inherited = |&(prefix, _): &(&str, &str)| self.declarations().all(|(own, _)| own != prefix);
        push_declarations(
            &mut out,
            self.needed(Carry::Signed(signed_prefixes), "").filter(inherited),
        );
        out + rest
    }

    /// The element with these attributes set, and its content as it is.
    pub fn with_attributes(self, values: &[(&str, &str)]) -> String {
        let mut out = "<".to_owned();
        push_name(&mut out, self.prefix(), self.name());
        push_declarations(&mut out, self.declarations());
        for old in self.attributes() {
            let is_replaced = old.prefix.is_empty() && values.iter().any(|(name, _)| *name == old.name);
            if !is_replaced {
                push_attribute(&mut out, old.prefix, old.name, old.value);
            }
        }
        for (name, value) in values {
            push_attribute(&mut out, "", name, value);
        }
        match start_tag_end(self.source()) {
            Some(end) if self.end_tag_at().is_some() => out + &self.source()[end..],
            _ => out + "/>",
        }
    }

    /// The namespace declarations that the element needs when it is taken out of its document.
    fn needed(self, carry: Carry<'_>, default_there: &str) -> impl Iterator<Item = (&'t str, &'t str)> {
        // This runs for every prefix in scope of every element that is copied, so the buffer is reused.
        let mut with_colon = String::new();
        let mut needed = self.namespaces_among(|prefix| match (prefix, carry) {
            ("", _) => true,
            (_, Carry::Signed(listed)) if listed.contains(&prefix) => true,
            _ => {
                with_colon.clear();
                with_colon.extend([prefix, ":"]);
                self.source().contains(with_colon.as_str())
            }
        });
        needed.retain(|&(prefix, uri)| !prefix.is_empty() || uri != default_there);
        needed.into_iter()
    }

    /// The element as text that means the same under a parent whose default namespace is `default_there`.
    pub fn copy(self, carry: Carry<'_>, default_there: &str) -> String {
        let mut out = String::with_capacity(self.source().len() + 64);
        for event in self.walk() {
            match event {
                WalkEvent::Open(element) => {
                    out.push('<');
                    push_name(&mut out, element.prefix(), element.name());
                    if element == self {
                        push_declarations(&mut out, self.needed(carry, default_there));
                    } else {
                        push_declarations(&mut out, element.declarations());
                    }
                    for attribute in element.attributes() {
                        push_attribute(&mut out, attribute.prefix, attribute.name, attribute.value);
                    }
                    out.push_str(if element.is_empty() { "/>" } else { ">" });
                }
                WalkEvent::Close(element) if element.is_empty() => {}
                WalkEvent::Close(element) => push_end_tag(&mut out, element),
                WalkEvent::Text(text) => push_escaped(&mut out, text, Escaping::Text),
                WalkEvent::Comment(_) if matches!(carry, Carry::Signed(_)) => {}
                WalkEvent::Comment(text) => out.extend(["<!--", text, "-->"]),
                WalkEvent::Instruction(text) => out.extend(["<?", text, "?>"]),
            }
        }
        out
    }
}

/// The offset of the `>` that ends the start tag, which is the first one outside quotes.
fn start_tag_end(source: &str) -> Option<usize> {
    let mut quote = None;
    for (at, c) in source.char_indices() {
        match (quote, c) {
            (None, '>') => return Some(at),
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            _ => {}
        }
    }
    None
}

pub(super) fn push_end_tag(out: &mut String, element: Element<'_>) {
    out.push_str("</");
    push_name(out, element.prefix(), element.name());
    out.push('>');
}

pub(super) fn push_name(out: &mut String, prefix: &str, name: &str) {
    if !prefix.is_empty() {
        out.extend([prefix, ":"]);
    }
    out.push_str(name);
}

fn push_declarations<'a>(out: &mut String, declarations: impl Iterator<Item = (&'a str, &'a str)>) {
    for (prefix, uri) in declarations {
        push_declaration_as(Escaping::Attribute, out, prefix, uri);
    }
}

pub(super) fn push_declaration_as(escaping: Escaping, out: &mut String, prefix: &str, uri: &str) {
    match prefix {
        "" => push_attribute_as(escaping, out, "", "xmlns", uri),
        _ => push_attribute_as(escaping, out, "xmlns", prefix, uri),
    }
}

fn push_attribute(out: &mut String, prefix: &str, name: &str, value: &str) {
    push_attribute_as(Escaping::Attribute, out, prefix, name, value);
}

pub(super) fn push_attribute_as(escaping: Escaping, out: &mut String, prefix: &str, name: &str, value: &str) {
    out.push(' ');
    push_name(out, prefix, name);
    out.push_str("=\"");
    push_escaped(out, value, escaping);
    out.push('"');
}

/// A reader turns literal line ends and, in an attribute, tabs into other characters, so those are escaped too.
/// These are the escapes of canonical XML, so signatures depend on them.
pub(super) fn push_escaped(out: &mut String, text: &str, escaping: Escaping) {
    // The scan has no early exit, so that the compiler can vectorise it.
    let is_special = |byte: u8| (byte < b' ') | matches!(byte, b'&' | b'<' | b'>' | b'"' | 0xEF);
    if !text.bytes().fold(false, |any, byte| any | is_special(byte)) {
        out.push_str(text);
        return;
    }
    let in_attribute = escaping != Escaping::Text;
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' if escaping != Escaping::CanonicalAttribute => out.push_str("&gt;"),
            '\r' => out.push_str("&#xD;"),
            '"' if in_attribute => out.push_str("&quot;"),
            '\n' if in_attribute => out.push_str("&#xA;"),
            '\t' if in_attribute => out.push_str("&#x9;"),
            _ if is_char(c) => out.push(c),
            // Only evidence about a broken message can hold such a character.
            _ => out.push('?'),
        }
    }
}
