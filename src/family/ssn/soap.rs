//! The SOAP 1.1 envelope that a message may come in.

use super::rule::SsnRule;
use crate::model::{Refusal, cut};
use crate::xml::Element;

pub const NAMESPACE: &str = "http://schemas.xmlsoap.org/soap/envelope/";

const ADDRESSING: [&str; 2] = [
    "http://www.w3.org/2005/08/addressing",
    "http://schemas.xmlsoap.org/ws/2004/08/addressing",
];
const NEXT_ACTOR: &str = "http://schemas.xmlsoap.org/soap/actor/next";

pub fn is_envelope(root: Element<'_>) -> bool {
    root.is(NAMESPACE, "Envelope")
}

pub fn content(envelope: Element<'_>) -> Result<Element<'_>, Refusal> {
    let mut inside = envelope
        .children()
        .filter(|part| part.is(NAMESPACE, "Body"))
        .flat_map(Element::children);
    let first = inside.next();
    let found = usize::from(first.is_some()) + inside.count();
    if let Some(message) = first
        && found == 1
    {
        return Ok(message);
    }
    let detail = format!("the SOAP Body holds {found} elements; it must hold exactly one MS2SSN message");
    Err(Refusal::new(SsnRule::UnknownMessage, detail).at_line(envelope.line()))
}

/// SOAP forbids processing a message while ignoring a header that is marked as essential.
pub fn check_headers(envelope: Element<'_>) -> Result<(), Refusal> {
    let mut headers = envelope
        .children()
        .filter(|part| part.is(NAMESPACE, "Header"))
        .flat_map(Element::children);
    let is_not_understood = |header: &Element<'_>| is_essential(*header) && !ADDRESSING.contains(&header.namespace());
    let Some(header) = headers.find(is_not_understood) else {
        return Ok(());
    };
    let line = header.line();
    let name = cut(header.name(), 40);
    let detail = format!(
        "line {line}: the SOAP header {name} has mustUnderstand, but the hub understands only WS-Addressing; \
         remove the header or the attribute"
    );
    Err(Refusal::new(SsnRule::Schema, detail).at_line(line))
}

/// Whether the header has `mustUnderstand` and is meant for the hub, not for another actor.
fn is_essential(header: Element<'_>) -> bool {
    let must_understand = header.attribute_in(NAMESPACE, "mustUnderstand");
    let actor = header.attribute_in(NAMESPACE, "actor");
    matches!(must_understand, Some("1" | "true")) && actor.is_none_or(|actor| actor == NEXT_ACTOR)
}
