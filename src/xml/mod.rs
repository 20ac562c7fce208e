//! XML: decoding, limits, the tree that the rules read, schema validation and writing. No I/O.

mod canonical;
mod decode;
mod digest;
mod mistaken;
mod parse;
mod place;
mod salvage;
mod schema;
pub mod signature;
mod slips;
mod syntax;
mod tree;
mod write;

#[cfg(test)]
mod tests;

pub use decode::{as_utf8_document, decode, decode_lossily};
pub use digest::ContentDigest;
pub(crate) use mistaken::doubt_about_encoding;
pub use salvage::close_open_elements;
pub(crate) use schema::{Form, Forms};
pub use schema::{Schema, Sources};
pub(crate) use slips::{Slip, found_but_must_be};
pub use tree::{Attribute, Element, Tree, XML_NAMESPACE};
pub use write::{Carry, Writer};

use crate::model::{CommonRule, Refusal};

/// The namespace of `xsi:type` and `xsi:nil`.
pub(crate) const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
/// The namespaces of SOAP's envelopes.
pub(crate) const SOAP_11: &str = "http://schemas.xmlsoap.org/soap/envelope/";
pub(crate) const SOAP_12: &str = "http://www.w3.org/2003/05/soap-envelope";

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub depth: usize,
    pub nodes: usize,
}

impl Limits {
    /// For what the hub wrote or accepted itself: a limit lowered since must not make it unreadable.
    pub const NONE: Self = Self {
        depth: usize::MAX,
        nodes: usize::MAX,
    };
    /// For a file that a person gives a command. Finding an element's namespaces costs its depth, so that stays
    /// bounded.
    pub const OF_OWN_FILES: Self = Self {
        depth: 1024,
        nodes: usize::MAX,
    };
}

impl From<&crate::config::Limits> for Limits {
    fn from(limits: &crate::config::Limits) -> Self {
        Self {
            depth: limits.depth,
            nodes: limits.nodes,
        }
    }
}

/// Bytes that are no XML, or past a limit.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct NotXml {
    pub line: usize,
    pub cause: String,
}

impl NotXml {
    fn at(text: &[u8], offset: usize, cause: impl ToString) -> Self {
        Self {
            line: line_at(text, offset),
            cause: cause.to_string(),
        }
    }
}

impl From<NotXml> for Refusal {
    fn from(fault: NotXml) -> Self {
        Self::new(CommonRule::NotXml, &fault).at_line(fault.line)
    }
}

/// Lines end in LF, CR LF or CR.
fn line_at(text: &[u8], offset: usize) -> usize {
    let before = &text[..offset.min(text.len())];
    let is_cr_before_lf = |at: usize| text[at] == b'\r' && text.get(at + 1) == Some(&b'\n');
    let line_ends = memchr::memchr2_iter(b'\n', b'\r', before).filter(|&at| !is_cr_before_lf(at));
    1 + line_ends.count()
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

pub fn is_blank(text: &str) -> bool {
    text.chars().all(is_space)
}

/// Splits text into lines in the same way as a refusal's line number counts them.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

pub fn line_of(text: &str, number: usize) -> Option<&str> {
    lines(text).nth(number.checked_sub(1)?)
}
