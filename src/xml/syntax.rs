//! The characters and names that XML 1.0 allows, which quick-xml leaves to its caller.

pub fn is_char(c: char) -> bool {
    !matches!(c, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}')
}

pub fn first_forbidden(text: &str) -> Option<(usize, char)> {
    // U+FFFE and U+FFFF begin with 0xEF. The scan has no early exit, so that the compiler can vectorise it.
    let suspect = |byte: u8| (byte < b' ') & (byte != b'\n') & (byte != b'\r') & (byte != b'\t') | (byte == 0xEF);
    let any = text.bytes().fold(false, |any, byte| any | suspect(byte));
    if !any {
        return None;
    }
    text.char_indices().find(|&(_, c)| !is_char(c))
}

/// Splits a qualified name into its prefix, which may be empty, and its local name.
pub fn split_name(name: &str) -> Option<(&str, &str)> {
    match name.bytes().position(|byte| byte == b':') {
        Some(colon) => {
            let prefix = &name[..colon];
            let local = &name[colon + 1..];
            (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local))
        }
        None => is_ncname(name).then_some((&name[..0], name)),
    }
}

pub fn is_ncname(name: &str) -> bool {
    let mut chars = name.chars();
    chars.next().is_some_and(starts_name) && chars.all(continues_name)
}

fn starts_name(c: char) -> bool {
    c.is_ascii_alphabetic()
        || matches!(c, '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}'
            | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
            | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

fn continues_name(c: char) -> bool {
    starts_name(c) || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}
