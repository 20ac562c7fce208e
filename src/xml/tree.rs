//! A parsed document: nodes in document order, borrowing from the text. Nothing here recurses.

use std::borrow::Cow;
use std::ops::Range;

use super::NotXml;

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// An empty text with a real address. The address of `""` is unmapped, which makes `memcmp` a hundred times slower
/// on AVX-512.
pub(super) const EMPTY: &str = "-".split_at(0).0;

/// The bindings that hold before any is declared: no default namespace, `xml`, and none for attributes.
pub(super) const IMPLICIT_DEFAULT: u32 = 0;
pub(super) const IMPLICIT_XML: u32 = 1;
pub(super) const NO_NAMESPACE: u32 = 2;

pub struct Tree<'a> {
    pub(super) text: &'a str,
    pub(super) nodes: Vec<Node<'a>>,
    pub(super) attributes: Vec<StoredAttribute<'a>>,
    pub(super) bindings: Vec<Binding<'a>>,
}

pub(super) enum Node<'a> {
    Element(Tag<'a>),
    Text(Cow<'a, str>),
    Comment(Cow<'a, str>),
    Instruction(Cow<'a, str>),
}

pub(super) struct Tag<'a> {
    pub name: Name<'a>,
    pub attributes: Range<u32>,
    pub declares: Range<u32>,
    pub parent: Option<u32>,
    /// The first node after its last descendant.
    pub after: u32,
    pub source: Range<u32>,
}

pub(super) struct Name<'a> {
    pub local: &'a str,
    pub binding: u32,
}

pub(super) struct StoredAttribute<'a> {
    pub name: Name<'a>,
    pub value: Cow<'a, str>,
}

pub(super) struct Binding<'a> {
    pub prefix: &'a str,
    pub uri: Cow<'a, str>,
}

impl<'a> Tree<'a> {
    /// Every element at the top. Only a bare ISO 20022 header with its document has two.
    pub fn roots(&self) -> impl Iterator<Item = Element<'_>> {
        self.siblings(0, self.nodes.len())
    }

    pub fn root(&self) -> Result<Element<'_>, NotXml> {
        let mut roots = self.roots();
        match (roots.next(), roots.next()) {
            (Some(root), None) => Ok(root),
            (_, Some(second)) => {
                let cause = format!(
                    "<{}> is a second root element; post one message at a time",
                    second.name()
                );
                Err(NotXml {
                    line: second.line(),
                    cause,
                })
            }
            (None, None) => Err(NotXml {
                line: 1,
                cause: "there is no element".into(),
            }),
        }
    }

    /// Reads every element that lacks a namespace for the same reason as `element` as if it had `uri`.
    pub fn assume_namespace(&mut self, element: usize, uri: &'static str) {
        if let Some(Node::Element(tag)) = self.nodes.get(element) {
            self.bindings[tag.name.binding as usize].uri = uri.into();
        }
    }

    /// Reads the elements that stand under no declaration of a default namespace as if they had `uri`.
    pub fn assume_default_namespace(&mut self, uri: &'static str) {
        self.bindings[IMPLICIT_DEFAULT as usize].uri = uri.into();
    }

    pub fn element(&self, index: usize) -> Option<Element<'_>> {
        match self.nodes.get(index)? {
            Node::Element(tag) => Some(Element { tree: self, tag, index }),
            _ => None,
        }
    }

    fn siblings(&self, mut next: usize, end: usize) -> impl Iterator<Item = Element<'_>> {
        std::iter::from_fn(move || {
            let element = (next..end).find_map(|index| self.element(index))?;
            next = element.tag.after as usize;
            Some(element)
        })
    }
}

#[derive(Clone, Copy)]
pub struct Element<'t> {
    tree: &'t Tree<'t>,
    tag: &'t Tag<'t>,
    index: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Attribute<'t> {
    pub namespace: &'t str,
    pub name: &'t str,
    pub prefix: &'t str,
    pub value: &'t str,
}

/// What a walk through an element meets.
#[derive(Clone, Copy)]
pub(super) enum WalkEvent<'t> {
    Open(Element<'t>),
    Close(Element<'t>),
    Text(&'t str),
    Comment(&'t str),
    Instruction(&'t str),
}

impl PartialEq for Element<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.tag, other.tag)
    }
}

impl<'t> Element<'t> {
    /// Its place in the tree, for [`Tree::element`].
    pub fn index(self) -> usize {
        self.index
    }

    /// The local name.
    pub fn name(self) -> &'t str {
        self.tag.name.local
    }

    /// Empty if it has none.
    pub fn namespace(self) -> &'t str {
        &self.tree.bindings[self.tag.name.binding as usize].uri
    }

    pub fn prefix(self) -> &'t str {
        self.tree.bindings[self.tag.name.binding as usize].prefix
    }

    pub fn is(self, namespace: &str, name: &str) -> bool {
        self.name() == name && self.namespace() == namespace
    }

    pub fn line(self) -> usize {
        super::line_at(self.tree.text.as_bytes(), self.tag.source.start as usize)
    }

    /// The line of one of its attributes, which a long tag may have further down.
    pub fn line_of(self, attribute: &str) -> usize {
        let text = self.tree.text;
        let found = self
            .stored_attributes()
            .iter()
            .find(|stored| stored.name.local == attribute);
        match found {
            Some(stored) => super::line_at(text.as_bytes(), offset_in(text, stored.name.local)),
            None => self.line(),
        }
    }

    /// Where it stands in the document's text, tags included.
    pub fn range(self) -> Range<usize> {
        self.tag.source.start as usize..self.tag.source.end as usize
    }

    pub fn source(self) -> &'t str {
        &self.tree.text[self.range()]
    }

    /// The offset of its end tag in the document's text. None for an element written as one tag.
    pub fn end_tag_at(self) -> Option<usize> {
        let source = self.source();
        if source.ends_with("/>") {
            return None;
        }
        Some(self.range().start + source.rfind("</")?)
    }

    fn stored_attributes(self) -> &'t [StoredAttribute<'t>] {
        &self.tree.attributes[self.tag.attributes.start as usize..self.tag.attributes.end as usize]
    }

    pub fn attributes(self) -> impl Iterator<Item = Attribute<'t>> {
        self.stored_attributes().iter().map(move |stored| {
            let binding = &self.tree.bindings[stored.name.binding as usize];
            Attribute {
                namespace: &binding.uri,
                name: stored.name.local,
                prefix: binding.prefix,
                value: &stored.value,
            }
        })
    }

    /// The value of an attribute without a namespace.
    pub fn attribute(self, name: &str) -> Option<&'t str> {
        let wanted = |stored: &&StoredAttribute| stored.name.local == name && stored.name.binding == NO_NAMESPACE;
        self.stored_attributes()
            .iter()
            .find(wanted)
            .map(|stored| &*stored.value)
    }

    /// The value of an attribute in that namespace.
    pub fn attribute_in(self, namespace: &str, name: &str) -> Option<&'t str> {
        let found = self
            .attributes()
            .find(|attribute| attribute.name == name && attribute.namespace == namespace)?;
        Some(found.value)
    }

    pub fn parent(self) -> Option<Self> {
        self.tree.element(self.tag.parent? as usize)
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.tree.siblings(self.index + 1, self.tag.after as usize)
    }

    /// The first child of that name, in whatever namespace.
    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.name() == name)
    }

    /// Follows a path like `Qty/FaceAmt` through the first child of each name, in whatever namespace.
    pub fn at_path(self, path: &str) -> Option<Self> {
        path.split('/').try_fold(self, Self::child)
    }

    /// Itself and every element inside it, in document order.
    pub fn subtree(self) -> impl Iterator<Item = Self> {
        (self.index..self.tag.after as usize).filter_map(|index| self.tree.element(index))
    }

    pub fn contains(self, other: Self) -> bool {
        (self.index..self.tag.after as usize).contains(&other.index)
    }

    /// Whether anything but white space stands directly in it, outside its children.
    pub fn has_own_text(self) -> bool {
        self.first_own_text().is_some()
    }

    pub(super) fn first_own_text(self) -> Option<&'t str> {
        let mut next = self.index + 1;
        while let Some(node) = self.tree.nodes[..self.tag.after as usize].get(next) {
            next = match node {
                Node::Text(text) if !super::is_blank(text) => return Some(text),
                Node::Element(tag) => tag.after as usize,
                _ => next + 1,
            };
        }
        None
    }

    /// The size of the declarations that hold here.
    pub fn namespace_bytes(self) -> usize {
        self.namespaces()
            .iter()
            .map(|(prefix, uri)| prefix.len() + uri.len())
            .sum()
    }

    /// The processing instructions before and after a root.
    pub(super) fn instructions_around(self) -> (Vec<&'t str>, Vec<&'t str>) {
        let before = &self.tree.nodes[..self.index];
        let after = &self.tree.nodes[self.tag.after as usize..];
        (instructions_among(before), instructions_among(after))
    }

    /// All the text inside it, across comments and elements.
    pub fn text(self) -> Cow<'t, str> {
        let pieces = self.tree.nodes[self.index..self.tag.after as usize].iter();
        pieces.fold(Cow::Borrowed(""), |whole, node| match node {
            Node::Text(piece) if whole.is_empty() => Cow::Borrowed(&**piece),
            Node::Text(piece) => Cow::Owned(whole.into_owned() + piece),
            _ => whole,
        })
    }

    /// The prefixes that it declares itself, with their namespaces.
    pub fn declarations(self) -> impl Iterator<Item = (&'t str, &'t str)> {
        let declared = &self.tree.bindings[self.tag.declares.start as usize..self.tag.declares.end as usize];
        declared.iter().map(|binding| (binding.prefix, &*binding.uri))
    }

    /// The namespace for which a prefix stands here, as in a value like `xs:string`.
    pub fn namespace_of(self, prefix: &str) -> Option<&'t str> {
        let (_, namespace) = self.namespaces().into_iter().find(|(bound, _)| *bound == prefix)?;
        Some(namespace)
    }

    /// Every prefix that holds here, once each. The empty prefix is always among them.
    pub(super) fn namespaces(self) -> Vec<(&'t str, &'t str)> {
        self.namespaces_among(|_| true)
    }

    /// Like [`Self::namespaces`], for the prefixes that are wanted.
    pub(super) fn namespaces_among(self, mut is_wanted: impl FnMut(&'t str) -> bool) -> Vec<(&'t str, &'t str)> {
        let lineage = std::iter::successors(Some(self), |element| element.parent());
        let implicit = ("", &*self.tree.bindings[IMPLICIT_DEFAULT as usize].uri);
        let declared = lineage.flat_map(Self::declarations).chain([implicit]);
        let mut holding: Vec<_> = declared.filter(|&(prefix, _)| is_wanted(prefix)).collect();
        // A stable sort keeps the nearest declaration of each prefix first.
        holding.sort_by_key(|&(prefix, _)| prefix);
        holding.dedup_by_key(|&mut (prefix, _)| prefix);
        holding
    }

    pub(super) fn walk(self) -> impl Iterator<Item = WalkEvent<'t>> {
        let mut next = self.index;
        let mut open = None::<Self>;
        std::iter::from_fn(move || {
            if let Some(ending) = open.filter(|element| element.tag.after as usize == next) {
                open = if ending == self { None } else { ending.parent() };
                return Some(WalkEvent::Close(ending));
            }
            let index = next;
            let node = self.tree.nodes[..self.tag.after as usize].get(next)?;
            next += 1;
            Some(match node {
                Node::Element(tag) => {
                    let element = Self {
                        tree: self.tree,
                        tag,
                        index,
                    };
                    open = Some(element);
                    WalkEvent::Open(element)
                }
                Node::Text(text) => WalkEvent::Text(text),
                Node::Comment(text) => WalkEvent::Comment(text),
                Node::Instruction(text) => WalkEvent::Instruction(text),
            })
        })
    }

    pub(super) fn is_empty(self) -> bool {
        self.tag.after as usize == self.index + 1
    }
}

fn instructions_among<'t>(nodes: &'t [Node<'t>]) -> Vec<&'t str> {
    let mut instructions = Vec::new();
    for node in nodes {
        if let Node::Instruction(text) = node {
            instructions.push(&**text);
        }
    }
    instructions
}

/// Where `part`, a slice of `text`, begins.
pub(super) fn offset_in(text: &str, part: &str) -> usize {
    (part.as_ptr() as usize).saturating_sub(text.as_ptr() as usize)
}
