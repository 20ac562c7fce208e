//! Finds the business message in its wrapper, and the messages in a file.

use super::rule::EcmsRule;
use crate::family::misdirected::if_safeseanet;
use crate::model::{CommonRule, Refusal, cut};
use crate::xml::signature::{self, Signed};
use crate::xml::{Carry, Element, Tree};

pub const ISO: &str = "urn:iso:std:iso:20022:tech:xsd:";
const SWIFT: &str = "urn:swift:xsd:";

const MOST_PAYLOADS: usize = 10_000;
/// A file's own declarations are repeated in the journal entry of each of its messages.
const MOST_SHARED_NAMESPACE_BYTES: usize = 4096;

/// A business message: one header and one document, which are siblings.
#[derive(Clone, Copy)]
pub struct Business<'t> {
    pub header: Element<'t>,
    pub document: Element<'t>,
    /// The document's message name, such as `sese.023.001.11`.
    pub name: &'t str,
}

pub fn malformed(element: Element<'_>, cause: impl std::fmt::Display) -> Refusal {
    Refusal::new(EcmsRule::Malformed, cause).at_line(element.line())
}

/// The name at the end of an ISO 20022 namespace.
pub fn name_of(element: Element<'_>) -> Option<&str> {
    let name = element
        .namespace()
        .strip_prefix(ISO)
        .or_else(|| element.namespace().strip_prefix(SWIFT))?;
    let fits = (1..=35).contains(&name.chars().count());
    if fits { Some(name) } else { None }
}

pub fn document_name(document: Element<'_>) -> Result<&str, Refusal> {
    name_of(document).ok_or_else(|| {
        let found = cut(document.namespace(), 50);
        malformed(document, format!("the Document's namespace {found:?} is not {ISO}NAME"))
    })
}

/// A name without its variant and version.
pub fn type_of(name: &str) -> &str {
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let mut parts = name.rsplitn(3, '.');
    match (parts.next(), parts.next(), parts.next()) {
        (Some(version), Some(variant), Some(kind))
            if is_number(version) && is_number(variant) && kind.contains('.') =>
        {
            kind
        }
        _ => name,
    }
}

/// The top-level elements. A header and its document may be two roots; any other second root is refused as `not-xml`.
pub fn tops_of<'t>(tree: &'t Tree<'_>) -> Result<Vec<Element<'t>>, Refusal> {
    if !tree.roots().all(|root| matches!(root.name(), "AppHdr" | "Document")) {
        tree.root()?;
    }
    Ok(tree.roots().collect())
}

/// Whether the element is a `Document` that has no header yet.
pub fn is_bare_document(element: Element<'_>) -> bool {
    element.name() == "Document" && !has_both_parts(element)
}

fn has_both_parts(element: Element<'_>) -> bool {
    let has = |name| element.children().any(|child| child.name() == name);
    has("AppHdr") && has("Document")
}

/// Every `AppHdr` and `Document` in and below `tops`, without a wrapper that is itself named `Document`.
pub fn parts_in<'t>(tops: &[Element<'t>]) -> (Vec<Element<'t>>, Vec<Element<'t>>) {
    let (headers, documents) = outermost_parts_in(tops);
    // A `Document` that has a header beside it is never a wrapper, whatever it holds.
    if let ([], &[only]) = (&headers[..], &documents[..])
        && has_both_parts(only)
    {
        return outermost_parts_in(&only.children().collect::<Vec<_>>());
    }
    (headers, documents)
}

/// It does not look inside a `Document`, which may hold anything.
fn outermost_parts_in<'t>(tops: &[Element<'t>]) -> (Vec<Element<'t>>, Vec<Element<'t>>) {
    let mut headers = Vec::new();
    let mut documents = Vec::<Element<'t>>::new();
    for element in tops.iter().flat_map(|top| top.subtree()) {
        match element.name() {
            "AppHdr" | "Document" if documents.last().is_some_and(|document| document.contains(element)) => {}
            "AppHdr" => headers.push(element),
            "Document" => documents.push(element),
            _ => {}
        }
    }
    (headers, documents)
}

impl<'t> Business<'t> {
    pub fn find(tops: &[Element<'t>]) -> Result<Self, Refusal> {
        let missing = |cause: &str| Refusal::new(EcmsRule::Malformed, cause);
        let (headers, documents) = parts_in(tops);
        let (header, document) = match (&headers[..], &documents[..]) {
            ([_, second, ..], _) | (_, [_, second, ..]) => {
                return Err(malformed(
                    *second,
                    format!("there is a second {}, at line {}", second.name(), second.line()),
                ));
            }
            ([], []) => {
                let advice = if_safeseanet(tops);
                return Err(missing(
                    advice.as_deref().unwrap_or("there is no AppHdr and no Document"),
                ));
            }
            ([], _) => {
                return Err(missing(
                    "there is no AppHdr beside the Document; `fairway sign` adds a signed one",
                ));
            }
            (_, []) => return Err(missing("there is no Document beside the AppHdr")),
            ([header], [document]) => (*header, *document),
        };
        if header.parent() != document.parent() {
            return Err(malformed(document, "AppHdr and Document must be siblings"));
        }
        let version = header
            .namespace()
            .strip_prefix(ISO)
            .and_then(|name| name.strip_prefix("head.001.001.0"));
        if !matches!(version, Some("1" | "2" | "3" | "4")) {
            let found = cut(header.namespace(), 60);
            return Err(malformed(
                header,
                format!("the AppHdr must be head.001.001.01 to .04; its namespace is {found:?}"),
            ));
        }
        Ok(Self {
            header,
            document,
            name: document_name(document)?,
        })
    }

    pub fn signed(self) -> Signed<'t> {
        Signed::Business {
            header: self.header,
            document: self.document,
        }
    }

    pub fn signature_containers(self) -> impl Iterator<Item = Element<'t>> {
        self.header
            .children()
            .filter(move |child| child.is(self.header.namespace(), "Sgntr"))
    }

    pub fn signature(self) -> Result<Element<'t>, String> {
        let mut inside = self.signature_containers().flat_map(Element::children);
        match (inside.next(), inside.next()) {
            (Some(only), None) if only.is(signature::NAMESPACE, "Signature") => Ok(only),
            (None, _) => Err("it is missing: the AppHdr has no Sgntr/Signature".into()),
            _ => Err("Sgntr must hold one XML Signature and nothing else".into()),
        }
    }

    /// The header and the document as text in which the signature still verifies.
    pub fn copy(self) -> [String; 2] {
        let listed = listed_prefixes(self.header);
        [self.header, self.document].map(|part| part.copy(Carry::Signed(&listed), ""))
    }
}

/// The prefixes that a signature inside the element covers even where nothing uses them.
pub fn listed_prefixes(element: Element<'_>) -> Vec<&str> {
    element
        .subtree()
        .filter_map(|inner| inner.attribute("PrefixList"))
        .flat_map(str::split_whitespace)
        .take(128)
        .collect()
}

/// The `Xchg` element, if `tops` is a file and not a single message.
pub fn file_in<'t>(tops: &[Element<'t>]) -> Option<Element<'t>> {
    let [root] = *tops else { return None };
    let is_file = root.name() == "Xchg" && name_of(root).is_some_and(|name| name.starts_with("head.002"));
    if is_file { Some(root) } else { None }
}

/// The `Pyld` elements of a file, or the refusal of the file as a whole.
pub fn payloads_of(file: Element<'_>) -> Result<Vec<Element<'_>>, Refusal> {
    let (payloads, others): (Vec<_>, Vec<_>) = file.children().partition(|child| child.name() == "Pyld");
    let count = payloads.len();
    if count == 0 {
        let cause = format!("the file has no Pyld; it must have 1 to {MOST_PAYLOADS}");
        return Err(malformed(file, cause));
    }
    if count > MOST_PAYLOADS {
        let detail = format!("the file has {count} Pyld elements; the limit is {MOST_PAYLOADS}");
        return Err(Refusal::new(CommonRule::TooLarge, detail));
    }
    let (headers, documents) = parts_in(&others);
    if let Some(&stray) = headers.first().or(documents.first()) {
        let cause = format!("the file has a {} outside any Pyld", stray.name());
        return Err(malformed(stray, cause));
    }
    if file.namespace_bytes() > MOST_SHARED_NAMESPACE_BYTES {
        let cause = format!("the namespaces declared for the file exceed {MOST_SHARED_NAMESPACE_BYTES} bytes");
        return Err(malformed(file, cause));
    }
    Ok(payloads)
}

/// For each business message, whether it stands alone or in a file, the elements in which [`Business::find`] finds it.
pub fn split_into_messages<'t>(tops: &[Element<'t>]) -> Result<Vec<Vec<Element<'t>>>, Refusal> {
    let Some(file) = file_in(tops) else {
        return Ok(vec![tops.to_vec()]);
    };
    let payloads = payloads_of(file)?;
    Ok(payloads.into_iter().map(|payload| vec![payload]).collect())
}
