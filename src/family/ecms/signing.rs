//! Signs business messages and envelopes, and says who signed one. The hub and `sign` and `verify` share this.

use std::ops::Range;

use super::business::{Business, ISO, document_name, messages_in, payloads_in, tops_of};
use super::dep::{self, Envelope, Wrapping};
use super::header::NewHeader;
use crate::model::{Dn, Refusal, Time};
use crate::xml::signature::{Signed, Signer, Trust};
use crate::xml::{Carry, Element, Limits, Tree, Writer, as_utf8_document, decode};

/// A bare document and a new header in a `BizData` wrapper, not yet signed.
pub fn with_header(header: &NewHeader<'_>, document: Element<'_>) -> Result<String, String> {
    let name = document_name(document).map_err(|refusal| refusal.detail)?;
    let wrapper = format!("{ISO}head.003.001.01");
    let mut out = Writer::document();
    header.write(out.open("BizData").attribute("xmlns", &wrapper), name);
    Ok(out.markup(&document.copy(Carry::Signed(&[]), &wrapper)).finish() + "\n")
}

/// Signs the message, or each of a file's, replacing any signature and leaving the rest of the text as it is.
pub fn sign_messages(text: &str, signer: &Signer) -> Result<String, String> {
    // The header's digest covers the empty Sgntr, so that must be there first.
    let prepared = edit_messages(text, |message| {
        let (header, prefix) = (message.header, message.header.prefix());
        let name = if prefix.is_empty() {
            "Sgntr".to_owned()
        } else {
            format!("{prefix}:Sgntr")
        };
        let before = header
            .children()
            .find(|child| child.name() == "Rltd")
            .map(|related| related.range().start);
        let at = before.or(header.end_tag_at()).ok_or("the AppHdr is empty")?;
        Ok((
            message.signature_holders().next().map_or(at..at, Element::range),
            format!("<{name}></{name}>"),
        ))
    })?;
    let signed = edit_messages(&prepared, |message| {
        let at = message
            .signature_holders()
            .find_map(Element::end_tag_at)
            .ok_or("the AppHdr has no Sgntr")?;
        Ok((at..at, signer.sign(message.signed())?))
    })?;
    Ok(as_utf8_document(&signed))
}

fn edit_messages(
    text: &str,
    edit: impl Fn(Business<'_>) -> Result<(Range<usize>, String), String>,
) -> Result<String, String> {
    let tree = Tree::parse(text, Limits::OF_OWN_FILES).map_err(|fault| fault.to_string())?;
    let (mut edited, mut copied) = (String::with_capacity(text.len() + 4096), 0);
    for message in messages_in(&tree.roots().collect::<Vec<_>>()).map_err(|refusal| refusal.detail)? {
        let (range, replacement) = edit(message.map_err(|refusal| refusal.detail)?)?;
        edited.extend([&text[copied..range.start], &replacement]);
        copied = range.end;
    }
    Ok(edited + &text[copied..])
}

/// Puts a business message or a file into a signed envelope.
pub fn envelop(text: &str, wrapping: &Wrapping<'_>, signer: &Signer) -> Result<String, String> {
    let tree = Tree::parse(text, Limits::OF_OWN_FILES).map_err(|fault| fault.to_string())?;
    let tops: Vec<_> = tree.roots().collect();
    let payload = tops.iter().map(|top| top.source()).collect::<Vec<_>>().join("\n");
    let signed = |channel: &str| {
        let mut text = wrapping.write(channel, &payload);
        let tree = Tree::parse(&text, Limits::NONE).map_err(|fault| fault.to_string())?;
        let root = tree.root().map_err(|fault| fault.to_string())?;
        let (at, signature) = (
            root.end_tag_at().unwrap_or_default(),
            signer.sign(Signed::Enveloped { root })?,
        );
        text.insert_str(at, &signature);
        Ok::<_, String>(text)
    };
    if let Some(channel) = wrapping.channel {
        return signed(channel);
    }
    let as_message = signed(dep::MSG)?;
    let is_file = payloads_in(&tops).is_some();
    if dep::channel_for(as_message.len(), is_file) == dep::MSG {
        Ok(as_message)
    } else {
        signed(dep::FILE)
    }
}

/// Who signed an envelope, a business message, or each message of a file.
pub fn signers_of(bytes: &[u8], trust: &Trust, now: Time) -> Result<Vec<Dn>, String> {
    let text = decode(bytes, None).map_err(|fault| format!("not-xml: {fault}"))?;
    let tree = Tree::parse(&text, Limits::OF_OWN_FILES).map_err(|fault| format!("not-xml: {fault}"))?;
    let worded = |refusal: Refusal| format!("{}: {}", refusal.rule, refusal.detail);
    let tops = tops_of(&tree).map_err(worded)?;
    if tops.first().is_some_and(|root| root.is(dep::NAMESPACE, "Request")) {
        let verified = Envelope::read(&tops).and_then(|envelope| envelope.verify(trust, now));
        return Ok(vec![verified.map_err(worded)?.signer]);
    }
    let messages = messages_in(&tops).map_err(worded)?;
    let several = messages.len() > 1;
    let signer = |(message, number): (Result<Business<'_>, _>, usize)| {
        let signer = message
            .and_then(|message| super::authorise::signature(message, trust, now))
            .map_err(worded);
        signer.map_err(|cause| {
            if several {
                format!("message {number}: {cause}")
            } else {
                cause
            }
        })
    };
    messages.into_iter().zip(1..).map(signer).collect()
}
