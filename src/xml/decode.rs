//! From bytes to text. Bytes that do not fit their encoding are refused, never replaced.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use quick_xml::events::{BytesDecl, BytesStart};

use super::NotXml;
use crate::model::{Raw, cut};

/// `encoding_rs` follows the web and would read these labels as Windows-1252, but in XML they mean ISO-8859-1.
const LATIN_1: [&str; 7] = [
    "iso-8859-1",
    "iso8859-1",
    "iso_8859-1",
    "iso88591",
    "latin1",
    "latin-1",
    "l1",
];
const ASCII: [&str; 2] = ["us-ascii", "ascii"];
const UNASSIGNED_IN_1252: [u8; 5] = [0x81, 0x8D, 0x8F, 0x90, 0x9D];

/// The encoding is the byte order mark's, else the declaration's, else `charset`, else UTF-8.
pub fn decode<'a>(bytes: &'a [u8], charset: Option<&str>) -> Result<Cow<'a, str>, NotXml> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0]) {
        return Err(NotXml::at(
            bytes,
            0,
            "the encoding looks like UTF-32, which is not supported; send UTF-8",
        ));
    }
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return strictly(&bytes[mark..], encoding, "as the byte order mark says");
    }
    // XML starts with an ASCII character, so a zero beside it is UTF-16 whatever else is said.
    match bytes {
        [0, _, ..] => return strictly(bytes, UTF_16BE, "by the first character"),
        [_, 0, ..] => return strictly(bytes, UTF_16LE, "by the first character"),
        _ => {}
    }
    match (declared(bytes), charset) {
        (Some(label), _) => labelled(bytes, &label, "as the XML declaration says"),
        (None, Some(label)) => labelled(bytes, label, "as the Content-Type says"),
        (None, None) => strictly(bytes, UTF_8, "the default"),
    }
}

/// Decodes a message that may be broken, in order to show it or to guess its route.
pub fn decode_lossily(raw: &Raw) -> Cow<'_, str> {
    decode(&raw.bytes, raw.charset.as_deref()).unwrap_or_else(|_| String::from_utf8_lossy(&raw.bytes))
}

pub(super) fn declared(bytes: &[u8]) -> Option<String> {
    let rest = bytes
        .trim_ascii_start()
        .strip_prefix(b"<?")
        .filter(|rest| rest.starts_with(b"xml"))?;
    let content = str::from_utf8(&rest[..memchr::memmem::find(rest, b"?>")?]).ok()?;
    let declaration = BytesDecl::from_start(BytesStart::from_content(content, 3));
    Some(declaration.encoding()?.ok()?.into_owned())
}

fn labelled<'a>(bytes: &'a [u8], label: &str, source: &str) -> Result<Cow<'a, str>, NotXml> {
    let among = |labels: &[&str]| labels.iter().any(|known| known.eq_ignore_ascii_case(label.trim()));
    if among(&LATIN_1) {
        return Ok(encoding_rs::mem::decode_latin1(bytes));
    }
    if among(&ASCII)
        && let Some(at) = bytes.iter().position(|byte| !byte.is_ascii())
    {
        return Err(misfit(super::line_at(bytes, at), bytes[at], "US-ASCII", source));
    }
    let label_fault = |what: &str| {
        let cause = format!("the encoding is {:?} ({source}), {what}", cut(label, 40));
        Err(NotXml::at(bytes, 0, cause))
    };
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => {
            label_fault("but the bytes are not UTF-16; name the encoding that they have, probably UTF-8")
        }
        Some(encoding) => strictly(bytes, encoding, source),
        None => label_fault("which is unknown; use UTF-8, UTF-16, ISO-8859-1 or Windows-1252"),
    }
}

fn strictly<'a>(bytes: &'a [u8], encoding: &'static Encoding, source: &str) -> Result<Cow<'a, str>, NotXml> {
    if encoding == WINDOWS_1252
        && let Some(at) = bytes.iter().position(|byte| UNASSIGNED_IN_1252.contains(byte))
    {
        return Err(misfit(super::line_at(bytes, at), bytes[at], encoding.name(), source));
    }
    if let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) {
        return Ok(text);
    }
    // The bytes are invalid. Decoding them again with a streaming decoder finds the offset of the fault.
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut good = String::with_capacity(bytes.len().saturating_mul(3) + 16);
    let at = match decoder.decode_to_string_without_replacement(bytes, &mut good, true) {
        (DecoderResult::Malformed(bad, after), read) => read.saturating_sub(usize::from(bad + after)),
        (_, read) => read,
    };
    let line = super::line_at(good.as_bytes(), good.len());
    Err(misfit(
        line,
        bytes.get(at).copied().unwrap_or_default(),
        encoding.name(),
        source,
    ))
}

fn misfit(line: usize, byte: u8, encoding: &str, source: &str) -> NotXml {
    let cause = format!(
        "the byte 0x{byte:02X} does not fit the encoding {encoding} ({source}); \
         convert the message, or name its real encoding in the XML declaration"
    );
    NotXml { line, cause }
}

/// Gives decoded text a declaration that says UTF-8, whatever its own said. No line is added.
pub fn as_utf8_document(text: &str) -> String {
    let is_declared = text
        .trim_start()
        .strip_prefix("<?xml")
        .is_some_and(|rest| rest.starts_with(super::is_space));
    let rest = match text.split_once("?>") {
        Some((_declaration, rest)) if is_declared => rest,
        _ => text,
    };
    [super::write::DECLARATION, rest].concat()
}
