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
    match (inside.next(), inside.count()) {
        (Some(message), 0) => Ok(message),
        (first, more) => {
            let found = usize::from(first.is_some()) + more;
            let detail = format!("the SOAP Body holds {found} elements; it must hold exactly one MS2SSN message");
            Err(Refusal::new(SsnRule::UnknownMessage, detail).at_line(envelope.line()))
        }
    }
}

/// SOAP forbids processing a message while ignoring a header that is marked as essential.
pub fn check_headers(envelope: Element<'_>) -> Result<(), Refusal> {
    let mut headers = envelope
        .children()
        .filter(|part| part.is(NAMESPACE, "Header"))
        .flat_map(Element::children);
    let essential = |header: &Element<'_>| {
        let said = |name| {
            header
                .attributes()
                .find(|a| a.name == name && a.namespace == NAMESPACE)
                .map(|a| a.value)
        };
        matches!(said("mustUnderstand"), Some("1" | "true")) && said("actor").is_none_or(|actor| actor == NEXT_ACTOR)
    };
    match headers.find(|header| essential(header) && !ADDRESSING.contains(&header.namespace())) {
        None => Ok(()),
        Some(header) => {
            let (line, name) = (header.line(), cut(header.name(), 40));
            let detail = format!(
                "line {line}: the SOAP header {name} has mustUnderstand, but the hub understands only WS-Addressing; \
                 remove the header or the attribute"
            );
            Err(Refusal::new(SsnRule::Schema, detail).at_line(line))
        }
    }
}
