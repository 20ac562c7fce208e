//! Splits a MIME multipart body (RFC 2046) into its parts, in time linear in its length.

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};
use memchr::{memchr, memmem};

use crate::model::cut;

const MOST_PARTS: usize = 1000;
const LONGEST_HEADERS: usize = 8 * 1024;

pub struct Part<'a> {
    /// Its `Content-ID` without the angle brackets, or empty.
    pub id: String,
    pub content_type: String,
    pub content: Cow<'a, [u8]>,
}

/// The value of a parameter of a `Content-Type`. A quoted value may hold semicolons and escaped quotes.
pub fn parameter(content_type: &str, wanted: &str) -> Option<String> {
    let mut pieces = vec![String::new()];
    let mut is_quoted = false;
    let mut characters = content_type.chars();
    while let Some(character) = characters.next() {
        match character {
            '"' => is_quoted = !is_quoted,
            ';' if !is_quoted => pieces.push(String::new()),
            '\\' if is_quoted => pieces.last_mut()?.extend(characters.next()),
            _ => pieces.last_mut()?.push(character),
        }
    }
    let mut parameters = pieces.iter().filter_map(|piece| piece.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))?;
    Some(value.trim().to_owned())
}

pub fn without_brackets(id: &str) -> &str {
    id.trim().trim_start_matches('<').trim_end_matches('>')
}

/// Lines may end in CR LF or in LF alone.
pub fn split<'a>(body: &'a [u8], boundary: &str) -> Result<Vec<Part<'a>>, String> {
    let marker = format!("--{boundary}");
    let mut parts = Vec::new();
    let mut open_part: Option<usize> = None;
    let mut line_end: &[u8] = b"\r\n";
    for at in memmem::find_iter(body, marker.as_bytes()) {
        let Some(delimiter) = Delimiter::at(body, at, marker.len()) else {
            continue;
        };
        match open_part {
            Some(_) if parts.len() == MOST_PARTS => return Err(format!("it has more than {MOST_PARTS} parts")),
            Some(start) => {
                // The line end before a delimiter belongs to the delimiter.
                let bytes = body.get(start..at).unwrap_or_default();
                let bytes = bytes.strip_suffix(line_end).or(bytes.strip_suffix(b"\n"));
                let part = read_part(bytes.unwrap_or_default());
                parts.push(part.map_err(|cause| format!("part {} {cause}", parts.len() + 1))?);
            }
            // The first line shows how lines end, so that a final CR of binary content is not taken for a part of one.
            None if !body[..delimiter.end].ends_with(line_end) => line_end = b"\n",
            None => {}
        }
        if delimiter.is_last {
            return Ok(parts);
        }
        open_part = Some(delimiter.end);
    }
    let marker = cut(&marker, 80);
    match open_part {
        Some(_) => Err(format!("it breaks off before the closing line {marker}--")),
        None => Err(format!(
            "it has no line {marker}, which its Content-Type names as the boundary"
        )),
    }
}

/// A line that holds only the boundary.
struct Delimiter {
    /// Where the next line begins.
    end: usize,
    is_last: bool,
}

impl Delimiter {
    /// None if the boundary at this place is only a piece of some content.
    fn at(body: &[u8], start: usize, length: usize) -> Option<Self> {
        if start > 0 && body[start - 1] != b'\n' {
            return None;
        }
        let after = start + length;
        let end = memchr(b'\n', &body[after..]).map_or(body.len(), |found| after + found + 1);
        match body[after..end].trim_ascii_end() {
            b"" => Some(Self { end, is_last: false }),
            b"--" => Some(Self { end, is_last: true }),
            _ => None,
        }
    }
}

/// The error continues a sentence that begins with the part's number.
fn read_part(bytes: &[u8]) -> Result<Part<'_>, String> {
    let (headers, content) = split_headers(bytes)?;
    let header = |wanted: &str| {
        let mut named = headers.iter().filter_map(|line| line.split_once(':'));
        let found = named.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted));
        found.map_or("", |(_, value)| value.trim())
    };
    let content = match header("Content-Transfer-Encoding").to_ascii_lowercase().as_str() {
        "" | "binary" | "8bit" | "7bit" => Cow::Borrowed(content),
        "base64" => {
            let mut digits = content.to_vec();
            digits.retain(|byte| !byte.is_ascii_whitespace());
            let decoded = BASE64_STANDARD.decode(digits);
            Cow::Owned(decoded.map_err(|_| "is not base64, as its Content-Transfer-Encoding says")?)
        }
        other => {
            let other = cut(other, 30);
            return Err(format!(
                "has the Content-Transfer-Encoding {other:?}; use binary or base64"
            ));
        }
    };
    Ok(Part {
        id: without_brackets(header("Content-ID")).to_owned(),
        content_type: header("Content-Type").to_owned(),
        content,
    })
}

/// Gives the headers, each unfolded to one line, and what follows the empty line after them.
fn split_headers(bytes: &[u8]) -> Result<(Vec<String>, &[u8]), String> {
    let mut headers: Vec<String> = Vec::new();
    let mut read = 0;
    for line in bytes.split_inclusive(|byte| *byte == b'\n') {
        read += line.len();
        if read > LONGEST_HEADERS {
            return Err(format!(
                "has no empty line after at most {LONGEST_HEADERS} bytes of headers"
            ));
        }
        let text = String::from_utf8_lossy(line.trim_ascii_end());
        match headers.last_mut() {
            _ if text.is_empty() => break,
            Some(folded) if text.starts_with([' ', '\t']) => folded.push_str(&text),
            _ if text.starts_with('<') || !text.contains(':') => {
                return Err("has no empty line between its headers and its content".into());
            }
            _ => headers.push(text.into_owned()),
        }
    }
    Ok((headers, &bytes[read..]))
}
