//! Distinguished names, written as in RFC 4514.

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};

use x509_parser::asn1_rs::{Any, Class, FromBer, Tag};

use super::text::{cut, is_printable};

/// A message may claim a name of any length. Reading one takes many times its size, and the store indexes its key.
const LONGEST: usize = 1024;

/// Each attribute's OID and its names, the first as OpenSSL prints it.
const ATTRIBUTES: &[(&str, &[&str])] = &[
    ("2.5.4.3", &["CN", "commonName"]),
    ("2.5.4.4", &["SN", "surname"]),
    ("2.5.4.5", &["serialNumber"]),
    ("2.5.4.6", &["C", "countryName"]),
    ("2.5.4.7", &["L", "localityName"]),
    ("2.5.4.8", &["ST", "S", "stateOrProvinceName"]),
    ("2.5.4.9", &["street", "streetAddress"]),
    ("2.5.4.10", &["O", "organizationName"]),
    ("2.5.4.11", &["OU", "organizationalUnitName"]),
    ("2.5.4.12", &["title", "T"]),
    ("2.5.4.13", &["description"]),
    ("2.5.4.15", &["businessCategory"]),
    ("2.5.4.16", &["postalAddress"]),
    ("2.5.4.17", &["postalCode"]),
    ("2.5.4.18", &["postOfficeBox", "POBox"]),
    ("2.5.4.20", &["telephoneNumber"]),
    ("2.5.4.41", &["name"]),
    ("2.5.4.42", &["GN", "G", "givenName"]),
    ("2.5.4.43", &["initials", "I"]),
    ("2.5.4.44", &["generationQualifier", "generation"]),
    ("2.5.4.45", &["x500UniqueIdentifier"]),
    ("2.5.4.46", &["dnQualifier", "DNQ"]),
    ("2.5.4.65", &["pseudonym"]),
    ("2.5.4.72", &["role"]),
    ("2.5.4.97", &["organizationIdentifier"]),
    ("0.9.2342.19200300.100.1.1", &["UID", "userId"]),
    ("0.9.2342.19200300.100.1.25", &["DC", "domainComponent"]),
    ("1.2.840.113549.1.9.1", &["emailAddress", "E", "email"]),
    ("1.2.840.113549.1.9.2", &["unstructuredName"]),
    ("1.2.840.113549.1.9.8", &["unstructuredAddress"]),
    (
        "1.3.6.1.4.1.311.60.2.1.1",
        &["jurisdictionL", "jurisdictionLocalityName"],
    ),
    (
        "1.3.6.1.4.1.311.60.2.1.2",
        &["jurisdictionST", "jurisdictionStateOrProvinceName"],
    ),
    (
        "1.3.6.1.4.1.311.60.2.1.3",
        &["jurisdictionC", "jurisdictionCountryName"],
    ),
];

/// A distinguished name. Two are equal if they have the same names and values in the same order, whatever their
/// case, escapes and spaces around separators.
#[derive(Clone, Debug)]
pub struct Dn {
    written: String,
    key: String,
}

impl Dn {
    pub fn parse(text: &str) -> Result<Self, String> {
        let fault = |cause| {
            format!(
                "{:?} is not a distinguished name like CN=Name,O=Example,C=ES: {cause}",
                cut(text, 80)
            )
        };
        let bounded = |text: &str| match text.len() {
            ..=LONGEST => Ok(()),
            _ => Err(fault(format!("it is longer than {LONGEST} bytes"))),
        };
        bounded(text)?;
        let (written, rdns) = read(text).map_err(fault)?;
        let key = key_of(&rdns);
        bounded(&key)?;
        Ok(Self {
            written: written.to_owned(),
            key,
        })
    }

    /// Builds a name from each part's OIDs and DER values, in the order in which they are written.
    pub(super) fn from_der_parts(parts: Vec<Vec<(String, Vec<u8>)>>) -> Self {
        let attribute = |(oid, der): (String, Vec<u8>)| Attribute {
            name: usual_name(&oid),
            value: Value::from_der(der),
        };
        let rdns: Vec<Rdn> = parts
            .into_iter()
            .map(|part| part.into_iter().map(attribute).collect())
            .collect();
        Self::from_rdns(&rdns)
    }

    fn from_rdns(rdns: &[Rdn]) -> Self {
        let spell = |rdn: &Rdn| rdn.iter().map(Attribute::to_string).collect::<Vec<_>>().join("+");
        Self {
            written: rdns.iter().map(spell).collect::<Vec<_>>().join(","),
            key: key_of(rdns),
        }
    }

    /// The one spelling that all equal names share. Empty only for a certificate without a subject.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The same parts in the opposite order, as some tools print them.
    pub fn reversed(&self) -> Self {
        let mut rdns = read(&self.written).map(|(_, rdns)| rdns).unwrap_or_default();
        rdns.reverse();
        Self::from_rdns(&rdns)
    }
}

impl PartialEq for Dn {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Dn {}

impl Hash for Dn {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

impl fmt::Display for Dn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written)
    }
}

/// The attributes between two commas. Their order does not count.
type Rdn = Vec<Attribute>;

struct Attribute {
    name: String,
    value: Value,
}

enum Value {
    Text(String),
    /// The DER of a value that is no string.
    Binary(Vec<u8>),
}

fn key_of(rdns: &[Rdn]) -> String {
    let fold = |rdn: &Rdn| {
        let mut attributes: Vec<String> = rdn.iter().map(|attribute| attribute.folded().to_string()).collect();
        attributes.sort();
        attributes.join("+")
    };
    rdns.iter().map(fold).collect::<Vec<_>>().join(",")
}

/// The one spelling of a part of a certificate's name, in which a run of spaces counts as one and as none at an edge.
pub(super) fn compared_part(attributes: Vec<(String, Vec<u8>)>) -> String {
    let attribute = |(name, der)| {
        let value = match Value::from_der(der) {
            Value::Text(text) => Value::Text(text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")),
            binary => binary,
        };
        Attribute { name, value }
    };
    key_of(&[attributes.into_iter().map(attribute).collect()])
}

fn usual_name(name: &str) -> String {
    let known = ATTRIBUTES
        .iter()
        .find(|(oid, names)| *oid == name || names.iter().any(|n| n.eq_ignore_ascii_case(name)));
    known.map_or(name, |(_, names)| names[0]).to_owned()
}

impl Attribute {
    fn folded(&self) -> Self {
        // Greek has two small sigmas for one capital.
        let small = |c: char| if c == 'ς' { 'σ' } else { c }.to_lowercase();
        let value = match &self.value {
            Value::Text(text) => Value::Text(text.chars().flat_map(small).collect()),
            Value::Binary(der) => Value::Binary(der.clone()),
        };
        Self {
            name: self.name.to_ascii_lowercase(),
            value,
        }
    }
}

impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}=", self.name)?;
        let text = match &self.value {
            Value::Text(text) => text,
            Value::Binary(der) => return write!(f, "#{}", hex::encode(der)),
        };
        for (at, c) in text.char_indices() {
            let at_edge = at == 0 || at + c.len_utf8() == text.len();
            if ",+\"\\<>;".contains(c) || (c == '#' && at == 0) {
                write!(f, "\\{c}")?;
            } else if !is_printable(c) || (c.is_whitespace() && at_edge) {
                for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                    write!(f, "\\{byte:02X}")?;
                }
            } else {
                f.write_char(c)?;
            }
        }
        Ok(())
    }
}

impl Value {
    fn from_der(der: Vec<u8>) -> Self {
        der_string(&der).map_or(Self::Binary(der), Self::Text)
    }
}

fn der_string(der: &[u8]) -> Option<String> {
    let (rest, any) = Any::from_ber(der).ok()?;
    if !rest.is_empty() || any.class() != Class::Universal || any.header.is_constructed() {
        return None;
    }
    let width = match any.tag() {
        Tag::Utf8String => return String::from_utf8(any.data.to_vec()).ok(),
        Tag::PrintableString | Tag::Ia5String | Tag::NumericString | Tag::VisibleString | Tag::T61String => 1,
        Tag::BmpString => 2,
        Tag::UniversalString => 4,
        _ => return None,
    };
    let code = |unit: &[u8]| unit.iter().fold(0, |code, byte| code << 8 | u32::from(*byte));
    any.data
        .chunks(width)
        .map(|unit| char::from_u32(code(unit)).filter(|_| unit.len() == width))
        .collect()
}

/// Gives the text without the space around it, and its parts.
fn read(text: &str) -> Result<(&str, Vec<Rdn>), String> {
    let text = text.trim_start();
    let mut end = text.trim_end().len();
    // An odd number of backslashes at the end escapes the space after them, which then belongs to the value.
    let backslashes = text[..end].bytes().rev().take_while(|byte| *byte == b'\\').count();
    if backslashes % 2 == 1 && text[end..].starts_with(' ') {
        end += 1;
    }
    let text = &text[..end];
    if !text.chars().all(is_printable) {
        return Err("it holds a control character".into());
    }
    let mut rest = text;
    let mut rdns = Vec::new();
    let mut rdn = Vec::new();
    loop {
        let (name, after) = rest
            .split_once('=')
            .ok_or("a part is not NAME=value (in a value, write \\, and \\+)")?;
        let name = read_name(name.trim())?;
        let (value, after) = read_value(after.trim_start_matches(' '))?;
        rdn.push(Attribute { name, value });
        let mut after = after.trim_start_matches(' ').chars();
        match after.next() {
            Some('+') => {}
            Some(',') => rdns.push(std::mem::take(&mut rdn)),
            Some(other) => {
                return Err(format!(
                    "{other:?} stands where a comma should (in a value, write \\{other})"
                ));
            }
            None => break,
        }
        rest = after.as_str();
    }
    rdns.push(rdn);
    Ok((text, rdns))
}

fn read_name(name: &str) -> Result<String, String> {
    let oid = name.strip_prefix("OID.").or(name.strip_prefix("oid.")).unwrap_or(name);
    let is_oid = oid.contains('.')
        && oid
            .split('.')
            .all(|arc| !arc.is_empty() && arc.bytes().all(|b| b.is_ascii_digit()));
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if is_oid || is_word {
        Ok(usual_name(oid))
    } else {
        Err(format!("{:?} is no attribute's name", cut(name, 40)))
    }
}

/// Gives the value at the start of `text`, and what follows it.
fn read_value(text: &str) -> Result<(Value, &str), String> {
    if let Some(digits) = text.strip_prefix('#') {
        let (digits, rest) = digits.split_at(digits.find([',', '+', ' ']).unwrap_or(digits.len()));
        let der = hex::decode(digits).ok().filter(|der| !der.is_empty());
        let der = der.ok_or("hexadecimal pairs must follow # (in a value, write \\#)")?;
        return Ok((Value::from_der(der), rest));
    }
    // Java and Windows put quotes around a value in place of escapes.
    let quoted = text.starts_with('"');
    let bytes = text.as_bytes();
    let mut at = usize::from(quoted);
    let mut value = Vec::new();
    let mut without_padding = 0;
    loop {
        match bytes[at..] {
            [] if quoted => return Err("a quotation mark is not closed".into()),
            [b'"', ..] if quoted => {
                at += 1;
                break;
            }
            [] | [b',' | b'+' | b';', ..] if !quoted => break,
            [b'\\', c, ..] if b" \"#+,;<=>\\".contains(&c) => {
                value.push(c);
                at += 2;
            }
            [b'\\', ..] => {
                let pair = bytes.get(at + 1..at + 3).and_then(|pair| hex::decode(pair).ok());
                value.extend(pair.ok_or("a special character or two hexadecimal digits must follow \\")?);
                at += 3;
            }
            _ => {
                value.push(bytes[at]);
                at += 1;
                if bytes[at - 1] == b' ' && !quoted {
                    continue;
                }
            }
        }
        without_padding = value.len();
    }
    value.truncate(without_padding);
    let value = String::from_utf8(value).map_err(|_| "its escapes are not UTF-8")?;
    Ok((Value::Text(value), &text[at..]))
}

#[cfg(test)]
mod tests;
