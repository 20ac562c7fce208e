//! Text that people write and read.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Reads a file as an editor or spreadsheet saved it: UTF-8 or UTF-16, with or without a byte order mark, else
/// Windows-1252. Every line end becomes `\n`.
pub fn decode_text(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or_else(|| {
            format!(
                "it begins as {} but holds bytes that are not; save it as UTF-8",
                encoding.name()
            )
        })?;
    if text.contains('\0') {
        return Err("it holds a NUL character, so it is not text in UTF-8, UTF-16 or Windows-1252".into());
    }
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    })
}

/// Whether [`decode_text`] takes the bytes for UTF-8 or UTF-16.
pub fn is_unicode(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some() || guess_encoding(bytes) != WINDOWS_1252
}

/// Only UTF-16 has zero bytes in text: the upper half of each ASCII character.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let zeros = |from| bytes.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    if even.max(odd) > bytes.len() / 8 {
        if even > odd { UTF_16BE } else { UTF_16LE }
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// At most `max_chars` characters of `text`, the last being `…` if some were left out.
pub fn cut(text: &str, max_chars: usize) -> Cow<'_, str> {
    if text.chars().nth(max_chars).is_none() {
        return Cow::Borrowed(text);
    }
    match max_chars.checked_sub(1) {
        Some(kept) => text.chars().take(kept).chain(['…']).collect(),
        None => Cow::Borrowed(""),
    }
}

/// The text as somebody would type it who has neither capitals nor accents: `bahia azul` for ` Bahía  Azul`.
///
/// The search index stores this, so a change needs `store reindex`.
pub fn fold(text: &str) -> String {
    let mut folded = String::with_capacity(text.len());
    for letter in text.nfkd().flat_map(char::to_lowercase) {
        // Unicode does not take these apart into a letter and its accent.
        match letter {
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' | 'ð' => folded.push('d'),
            'ħ' => folded.push('h'),
            'ŧ' => folded.push('t'),
            'ŋ' => folded.push('n'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'ß' => folded.push_str("ss"),
            'þ' => folded.push_str("th"),
            '‘' | '’' => folded.push('\''),
            _ if is_combining_mark(letter) => {}
            _ => folded.push(letter),
        }
    }
    folded.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The known word that `word` most likely misspells, if any is close. Case does not count.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The word may be a caller's, and comparing costs its length times the other's.
    let word = cut(word, 100).to_lowercase();
    known
        .into_iter()
        .map(|candidate| (likeness(&word, &candidate.to_lowercase()), candidate))
        .filter(|(likeness, _)| *likeness >= 0.5)
        .min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, candidate)| candidate)
}

/// The known words that `word` all but equals: apart from case, by one slip of the hand, or two in a long word.
/// If some are closer than others, only those.
pub(crate) fn closest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Vec<&'a str> {
    let word = cut(word, 100).to_lowercase();
    let mut most_edits = (word.chars().count() / 4).min(2);
    let mut closest = Vec::new();
    for candidate in known {
        let edits = strsim::osa_distance(&word, &candidate.to_lowercase());
        if edits < most_edits {
            most_edits = edits;
            closest.clear();
        }
        if edits == most_edits {
            closest.push(candidate);
        }
    }
    closest
}

/// From 0 to 1. A part of the other word (`cert` of `tls_cert`) counts as close however short it is.
fn likeness(a: &str, b: &str) -> f64 {
    let longest = a.chars().count().max(b.chars().count()).max(1);
    let by_edits = 1.0 - strsim::osa_distance(a, b) as f64 / longest as f64;
    let is_part = a.len().min(b.len()) >= 3 && (a.contains(b) || b.contains(a));
    if is_part { 0.5 + by_edits / 2.0 } else { by_edits }
}

/// Whether a character can stand as it is in XML and within one line of a log.
pub fn is_printable(c: char) -> bool {
    !c.is_control() && !matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_editors_save() {
        let text = "name = \"Åland €\"\n";
        for saved in [
            text.to_owned(),
            format!("\u{feff}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
        ] {
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                assert_eq!(decode_text(bytes).unwrap(), text);
            }
        }
        assert_eq!(decode_text(b"name = \"\xc5land \x80\"\n").unwrap(), text);
        assert_eq!(decode_text(b"").unwrap(), "");
    }

    #[test]
    fn refuses_what_is_not_text() {
        assert!(decode_text(b"\xef\xbb\xbf\xc5land").unwrap_err().contains("UTF-8"));
        assert!(decode_text(b"\xff\xfea\0b").unwrap_err().contains("UTF-16LE"));
        assert!(decode_text(b"SQLite format 3\0").unwrap_err().contains("NUL"));
    }

    #[test]
    fn cuts_by_characters() {
        assert_eq!(
            [0, 1, 2, 3, 4].map(|max| cut("äöü", max)),
            ["", "…", "ä…", "äöü", "äöü"]
        );
    }

    #[test]
    fn folds_case_accents_and_spaces() {
        for (text, folded) in [
            (" Bahía \u{a0}Azul ", "bahia azul"),
            ("ÆRØ", "aero"),
            ("Łódź", "lodz"),
            ("GROẞE Straße", "grosse strasse"),
            ("ÞÓRÐUR", "thordur"),
            ("İZMİR Yıldız", "izmir yildiz"),
            ("A\u{30a}land", "aland"),
            ("ΟΔΥΣΣΕΑΣ Οδυσσέας", "οδυσσεασ οδυσσεασ"),
        ] {
            assert_eq!(fold(text), folded);
            assert_eq!(fold(folded), folded);
        }
    }

    #[test]
    fn suggests_only_what_is_close() {
        let known = ["listen", "tls_cert", "tls_key", "provider_url"];
        assert_eq!(nearest("LSITEN", known), Some("listen"));
        assert_eq!(nearest("tls_crt", known), Some("tls_cert"));
        assert_eq!(nearest("url", known), Some("provider_url"));
        assert_eq!(nearest("colour", known), None);
    }
}
