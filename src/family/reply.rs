//! What the body of a recipient's answer says: a SOAP Fault, a family's receipt, or just some text.

use std::borrow::Cow;

use crate::model::{Raw, is_printable};
use crate::xml::{self, Element, Limits, SOAP_11, SOAP_12, Tree};

/// The most bytes that are kept of a recipient's words.
const LONGEST_WORDS: usize = 1024;

/// The body's length bounds the number of nodes.
const LIMITS: Limits = Limits::OF_OWN_FILES;

/// Finds a family's receipt among the elements at the top of an answer, or in its SOAP Body.
pub type ReceiptReader<'r> = &'r dyn Fn(&[Element<'_>]) -> Option<Reply>;

#[derive(Default)]
pub struct Reply {
    pub objection: Option<Objection>,
    /// The recipient's own words. Only those who may see its URL may read them.
    pub words: Option<String>,
}

/// A recipient's answer that says that it did not take the message.
pub struct Objection {
    /// The hub's own wording. It never quotes the answer, since all who see the message can read it.
    pub cause: String,
    /// Sending the same bytes again cannot help.
    pub lasting: bool,
}

impl Reply {
    /// It is more lenient than the rules for a post: a refusal that is cut short or wrongly encoded still refuses.
    pub fn read(body: &Raw, receipt_in: ReceiptReader<'_>) -> Self {
        let text = text_of(body);
        let understood =
            Self::in_xml(&text, receipt_in).or_else(|| Self::in_xml(&xml::close_open_elements(&text), receipt_in));
        match understood {
            Some(reply) => Self {
                words: reply.words.as_deref().and_then(as_one_short_line),
                ..reply
            },
            // No text has a NUL, and nearly every binary format does.
            None if text.contains('\0') => Self::default(),
            None => Self {
                objection: None,
                words: as_one_short_line(&text),
            },
        }
    }

    fn in_xml(text: &str, receipt_in: ReceiptReader<'_>) -> Option<Self> {
        let tree = Tree::parse(text.trim_start(), LIMITS).ok()?;
        let mut content: Vec<Element<'_>> = tree.roots().collect();
        if let Some(envelope) = content.iter().copied().find(|root| is_soap(*root, "Envelope")) {
            content = envelope.child("Body")?.children().collect();
        }
        match content.iter().find(|element| is_soap(**element, "Fault")) {
            Some(fault) => Some(Self::of_fault(*fault)),
            None => receipt_in(&content),
        }
    }

    /// SOAP 1.1 has `faultcode` and `faultstring`, and SOAP 1.2 has `Code/Value` and `Reason/Text`.
    fn of_fault(fault: Element<'_>) -> Self {
        let code = fault.child("faultcode").or_else(|| fault.at_path("Code/Value"));
        let code = code.map(Element::text).unwrap_or_default();
        let without_prefix = code.trim().rsplit(':').next().unwrap_or_default();
        // SOAP 1.1 refines a code after a dot, as in `Client.Authentication`.
        let blames_sender = matches!(without_prefix.split('.').next(), Some("Client" | "Sender"));
        let cause = if blames_sender {
            "a SOAP Fault that blames the sender"
        } else {
            "a SOAP Fault"
        };
        let reason = fault.child("faultstring").or_else(|| fault.at_path("Reason/Text"));
        Self {
            objection: Some(Objection {
                cause: cause.to_owned(),
                lasting: blames_sender,
            }),
            words: reason.map(|reason| reason.text().into_owned()),
        }
    }
}

fn is_soap(element: Element<'_>, name: &str) -> bool {
    element.is(SOAP_11, name) || element.is(SOAP_12, name)
}

fn text_of(body: &Raw) -> Cow<'_, str> {
    // A body that was cut short may end within a character, of up to four bytes.
    let most_dropped = if body.cut_short { 3 } else { 0 };
    let decoded = (0..=most_dropped).find_map(|dropped| {
        let kept = &body.bytes[..body.bytes.len().saturating_sub(dropped)];
        xml::decode(kept, body.charset.as_deref()).ok()
    });
    decoded.unwrap_or_else(|| String::from_utf8_lossy(&body.bytes))
}

/// Each run of white space and control characters becomes one space. None if nothing else is there.
fn as_one_short_line(text: &str) -> Option<String> {
    let mut line = String::new();
    let words = text.split(|c: char| c.is_whitespace() || !is_printable(c));
    for word in words.filter(|word| !word.is_empty()) {
        if !line.is_empty() {
            line.push(' ');
        }
        line.push_str(word);
        if line.len() >= LONGEST_WORDS {
            break;
        }
    }
    line.truncate(line.floor_char_boundary(LONGEST_WORDS));
    (!line.is_empty()).then_some(line)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn any_body_gives_at_most_one_short_printable_line(text in "(<|>|</|a|e:| |&|;|\\PC|\n|\u{1b}){0,1500}", cut_short: bool) {
            let body = Raw { cut_short, ..Raw::of(text) };
            let words = Reply::read(&body, &|_| None).words.unwrap_or_default();
            prop_assert!(words.len() <= LONGEST_WORDS && words.chars().all(is_printable));
        }
    }
}
