//! MTOM: an envelope whose binary content travels beside it, in further parts of a `multipart/related` body.
//!
//! Like gzip, it is undone before any rule applies. The journal and the recipients see the content as base64 in the XML.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;

use super::multipart::{self, Part, parameter, without_brackets};
use crate::family::{Arrival, too_large};
use crate::model::{CommonRule, Raw, Refusal, charset_of, cut};
use crate::xml::{self, Element, Limits, Tree, as_utf8_document};

const XOP: &str = "http://www.w3.org/2004/08/xop/include";

/// Replaces a multipart body by the envelope that it stands for, or notes why it cannot be read.
/// Gives a warning if that leaves an attachment out.
pub fn unpack(arrival: &mut Arrival, limits: Limits, most_bytes: usize) -> Option<String> {
    if arrival.unread.is_some() || !is_package(&arrival.raw.bytes, &arrival.content_type) {
        return None;
    }
    match read_package(&arrival.raw.bytes, &arrival.content_type, limits) {
        Ok(package) => {
            let size = package.envelope.bytes.len();
            arrival.raw = package.envelope;
            if size > most_bytes {
                let found = format!("{size}, with its attachments as base64");
                arrival.unread = Some(too_large(&found, most_bytes));
            }
            let left_out = package.unused_parts;
            (left_out > 0).then(|| format!("attachments that no xop:Include names were left out: {left_out}"))
        }
        Err(cause) => {
            let detail = format!("the multipart body is unreadable: {cause}");
            arrival.unread = Some(Refusal::new(CommonRule::NotXml, detail));
            None
        }
    }
}

/// The envelope of a recipient's answer in MTOM, whose attachments are of no interest. None for any other body.
pub fn envelope_in_package(body: &[u8], content_type: &str) -> Option<Raw> {
    if !is_package(body, content_type) {
        return None;
    }
    let (envelope, _attachments) = take_apart(body, content_type).ok()?;
    Some(envelope)
}

fn is_package(body: &[u8], content_type: &str) -> bool {
    let media_type = content_type.split(';').next().unwrap_or_default();
    // Plain XML is taken under any content type.
    let is_plain_xml = body.trim_ascii_start().starts_with(b"<");
    media_type.trim().eq_ignore_ascii_case("multipart/related") && !is_plain_xml
}

struct Package {
    envelope: Raw,
    unused_parts: usize,
}

fn read_package(body: &[u8], content_type: &str, limits: Limits) -> Result<Package, String> {
    let (envelope, parts) = take_apart(body, content_type)?;
    let mut attachments = Attachments::new(&parts)?;
    let whole = with_attachments(&envelope, &mut attachments, limits)?;
    Ok(Package {
        envelope: whole.unwrap_or(envelope),
        unused_parts: parts.len() - attachments.taken,
    })
}

/// Gives the envelope and the other parts.
fn take_apart<'a>(body: &'a [u8], content_type: &str) -> Result<(Raw, Vec<Part<'a>>), String> {
    let boundary = parameter(content_type, "boundary").filter(|boundary| !boundary.is_empty());
    let boundary = boundary.ok_or("its Content-Type has no boundary")?;
    let mut parts = multipart::split(body, &boundary)?;
    let root = parts.remove(place_of_root(&parts, content_type)?);
    let envelope = Raw {
        charset: charset_of(&root.content_type),
        bytes: root.content.into_owned().into(),
        cut_short: false,
    };
    Ok((envelope, parts))
}

/// The envelope is the part that the `start` parameter names, or else the first.
fn place_of_root(parts: &[Part<'_>], content_type: &str) -> Result<usize, String> {
    if parts.is_empty() {
        return Err("it has no part".into());
    }
    let Some(start) = parameter(content_type, "start") else {
        return Ok(0);
    };
    let id = without_brackets(&start);
    let place = parts.iter().position(|part| part.id == id);
    place.ok_or_else(|| format!("no part has the Content-ID {:?}, which `start` names", cut(id, 80)))
}

/// None if the envelope includes nothing. One that is no XML is left as it is too, for the rule `not-xml` to explain.
fn with_attachments(envelope: &Raw, attachments: &mut Attachments<'_>, limits: Limits) -> Result<Option<Raw>, String> {
    let Ok(text) = xml::decode(&envelope.bytes, envelope.charset.as_deref()) else {
        return Ok(None);
    };
    let Ok(tree) = Tree::parse(&text, limits) else {
        return Ok(None);
    };
    let elements = tree.roots().flat_map(Element::subtree);
    let mut whole = String::new();
    let mut copied = 0;
    for include in elements.filter(|element| element.is(XOP, "Include")) {
        // One that stands inside another has been replaced with it.
        let Some(before) = text.get(copied..include.range().start) else {
            continue;
        };
        whole.push_str(before);
        BASE64_STANDARD.encode_string(attachments.take(include)?, &mut whole);
        copied = include.range().end;
    }
    if copied == 0 {
        return Ok(None);
    }
    whole.push_str(&text[copied..]);
    Ok(Some(Raw::of(as_utf8_document(&whole))))
}

/// The parts beside the envelope. MTOM lets each be included once, so a small body cannot unfold into a large one.
struct Attachments<'p> {
    /// The content is None once it has been included.
    by_id: HashMap<&'p str, Option<&'p [u8]>>,
    taken: usize,
}

impl<'p> Attachments<'p> {
    fn new(parts: &'p [Part<'_>]) -> Result<Self, String> {
        let mut by_id = HashMap::new();
        for part in parts.iter().filter(|part| !part.id.is_empty()) {
            if by_id.insert(part.id.as_str(), Some(&*part.content)).is_some() {
                return Err(format!("two parts have the Content-ID {:?}", cut(&part.id, 80)));
            }
        }
        Ok(Self { by_id, taken: 0 })
    }

    fn take(&mut self, include: Element<'_>) -> Result<&'p [u8], String> {
        let href = include.attribute("href").unwrap_or_default().trim();
        let fault = |cause: &str| {
            let line = include.line();
            format!("the xop:Include in line {line} names {:?}, {cause}", cut(href, 80))
        };
        let id = match href.split_once(':') {
            Some((scheme, id)) if scheme.eq_ignore_ascii_case("cid") => id,
            _ => return Err(fault("but it must name a part, as cid:ID; the hub fetches nothing")),
        };
        // Some toolkits percent-encode the Content-ID as well as the link.
        let decoded = percent_decode_str(id).decode_utf8_lossy();
        let id = if self.by_id.contains_key(&*decoded) {
            &*decoded
        } else {
            id
        };
        let content = self.by_id.get_mut(id);
        let content = content.ok_or_else(|| fault("but no part has that Content-ID"))?;
        self.taken += 1;
        content
            .take()
            .ok_or_else(|| fault("which is included already; attach it once for each use"))
    }
}
