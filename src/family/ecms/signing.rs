//! Signs business messages and envelopes, and says who signed one.
//!
//! The hub shares this code with the commands `sign` and `verify`.

use std::ops::Range;

use super::authorise::check_signature;
use super::business::{Business, ISO, document_name, file_in, split_into_messages, tops_of};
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
    let prepared = edit_messages(text, empty_signature_container)?;
    let signed = edit_messages(&prepared, |message| {
        let at = message
            .signature_containers()
            .find_map(Element::end_tag_at)
            .ok_or("the AppHdr has no Sgntr")?;
        Ok(Edit {
            range: at..at,
            replacement: signer.sign(message.signed())?,
        })
    })?;
    Ok(as_utf8_document(&signed))
}

/// A change to the text of a message. An empty range inserts.
struct Edit {
    range: Range<usize>,
    replacement: String,
}

/// Empties the header's `Sgntr`, or inserts one where the schema has it: before `Rltd`, or else at the end.
fn empty_signature_container(message: Business<'_>) -> Result<Edit, String> {
    let header = message.header;
    let name = match header.prefix() {
        "" => "Sgntr".to_owned(),
        prefix => format!("{prefix}:Sgntr"),
    };
    let at = match header.child("Rltd") {
        Some(related) => related.range().start,
        None => header.end_tag_at().ok_or("the AppHdr is empty")?,
    };
    let range = match message.signature_containers().next() {
        Some(existing) => existing.range(),
        None => at..at,
    };
    Ok(Edit {
        range,
        replacement: format!("<{name}></{name}>"),
    })
}

fn edit_messages(text: &str, edit: impl Fn(Business<'_>) -> Result<Edit, String>) -> Result<String, String> {
    let tree = Tree::parse(text, Limits::OF_OWN_FILES).map_err(|fault| fault.to_string())?;
    let mut edited = String::with_capacity(text.len() + 4096);
    let mut copied = 0;
    let tops: Vec<_> = tree.roots().collect();
    for elements in split_into_messages(&tops).map_err(|refusal| refusal.detail)? {
        let message = Business::find(&elements).map_err(|refusal| refusal.detail)?;
        let Edit { range, replacement } = edit(message)?;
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
        let at = root.end_tag_at().unwrap_or_default();
        let signature = signer.sign(Signed::Enveloped { root })?;
        text.insert_str(at, &signature);
        Ok::<_, String>(text)
    };
    if let Some(channel) = wrapping.channel {
        return signed(channel);
    }
    let as_message = signed(dep::MSG)?;
    let is_file = file_in(&tops).is_some();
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
    let messages = split_into_messages(&tops).map_err(worded)?;
    let mut signers = Vec::new();
    for (index, elements) in messages.iter().enumerate() {
        let signer = Business::find(elements).and_then(|message| check_signature(message, trust, now));
        match signer {
            Ok(signer) => signers.push(signer),
            Err(refusal) if messages.len() == 1 => return Err(worded(refusal)),
            Err(refusal) => return Err(format!("message {}: {}", index + 1, worded(refusal))),
        }
    }
    Ok(signers)
}
