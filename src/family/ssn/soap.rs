//! The SOAP envelope that a message may come in, in version 1.1 or 1.2.
//!
//! | file | job |
//! |---|---|
//! | `ingress.rs` | the route for SOAP toolkits |
//! | `mtom.rs`, `multipart.rs` | a message whose binary content travels as attachments |
//! | `answer_form.rs` | the envelope, the HTTP status and the Fault of an answer |
//! | `push.rs` | the envelope around what the hub pushes |

mod answer_form;
mod ingress;
mod mtom;
mod multipart;
mod push;

pub use answer_form::AnswerForm;
pub use ingress::SoapIngress;
pub use mtom::{envelope_in_package, unpack};
pub use push::wrap;

use super::rule::SsnRule;
use crate::directory::SoapVersion;
use crate::model::{Refusal, cut};
use crate::xml::{Element, SOAP_11, SOAP_12};

const ADDRESSING_1_0: &str = "http://www.w3.org/2005/08/addressing";
const ADDRESSING_2004: &str = "http://schemas.xmlsoap.org/ws/2004/08/addressing";
const ADDRESSING: [&str; 2] = [ADDRESSING_1_0, ADDRESSING_2004];

const VERSIONS: [SoapVersion; 2] = [SoapVersion::V11, SoapVersion::V12];

fn namespace_of(version: SoapVersion) -> &'static str {
    match version {
        SoapVersion::V11 => SOAP_11,
        SoapVersion::V12 => SOAP_12,
    }
}

fn content_type_of(version: SoapVersion) -> &'static str {
    match version {
        SoapVersion::V11 => "text/xml; charset=utf-8",
        SoapVersion::V12 => "application/soap+xml; charset=utf-8",
    }
}

/// None if the element is no envelope.
fn version_of(root: Element<'_>) -> Option<SoapVersion> {
    VERSIONS
        .into_iter()
        .find(|version| root.is(namespace_of(*version), "Envelope"))
}

pub fn is_envelope(root: Element<'_>) -> bool {
    version_of(root).is_some()
}

/// What is wrong with an `Envelope` that is of neither version.
pub fn foreign_envelope() -> String {
    let [first, second] = VERSIONS.map(namespace_of);
    format!("the Envelope is in the namespace of neither SOAP 1.1, {first}, nor SOAP 1.2, {second}")
}

/// The envelope's `Header` or `Body`.
fn parts<'t>(envelope: Element<'t>, name: &'static str) -> impl Iterator<Item = Element<'t>> {
    envelope
        .children()
        .filter(move |part| part.is(envelope.namespace(), name))
}

fn headers(envelope: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    parts(envelope, "Header").flat_map(Element::children)
}

pub fn content(envelope: Element<'_>) -> Result<Element<'_>, Refusal> {
    let mut inside = parts(envelope, "Body").flat_map(Element::children);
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
    let Some(header) = not_understood(envelope).next() else {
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

fn not_understood(envelope: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    headers(envelope).filter(move |header| is_essential(*header, envelope) && !ADDRESSING.contains(&header.namespace()))
}

/// Whether the header has `mustUnderstand` and is meant for the hub, not for another node on the way.
fn is_essential(header: Element<'_>, envelope: Element<'_>) -> bool {
    let value = |name| header.attribute_in(envelope.namespace(), name).map(str::trim);
    let is_for_the_hub = match version_of(envelope) {
        Some(SoapVersion::V12) => matches!(
            value("role"),
            None | Some(
                "" | "http://www.w3.org/2003/05/soap-envelope/role/next"
                    | "http://www.w3.org/2003/05/soap-envelope/role/ultimateReceiver"
            )
        ),
        _ => matches!(
            value("actor"),
            None | Some("http://schemas.xmlsoap.org/soap/actor/next")
        ),
    };
    is_for_the_hub && matches!(value("mustUnderstand"), Some("1" | "true"))
}
