//! Takes ASN.1 apart one level at a time, for the few structures that no parser of ours has a type for.

use x509_parser::asn1_rs::{Any, FromBer, Oid};

pub const INTEGER: u8 = 0x02;
pub const BIT_STRING: u8 = 0x03;
pub const OCTET_STRING: u8 = 0x04;
pub const OID: u8 = 0x06;
pub const SEQUENCE: u8 = 0x30;
/// A constructed `[0]`.
pub const FIELD_0: u8 = 0xa0;

/// This bounds the memory for one level. It is far more than the certificates of any bundle.
const MOST_ELEMENTS: usize = 10_000;

#[derive(Clone, Copy)]
pub struct Element<'d> {
    /// The first byte, which has the class and the number.
    pub tag: u8,
    pub content: &'d [u8],
    /// The element with its tag and length.
    pub whole: &'d [u8],
}

/// The elements that make up `bytes`. `None` if anything else is there.
pub fn elements(mut bytes: &[u8]) -> Option<Vec<Element<'_>>> {
    let mut found = Vec::new();
    while let Some(&tag) = bytes.first() {
        // Editors and shells add a line end even to a binary file.
        if matches!(bytes, b"\n" | b"\r\n") {
            break;
        }
        if found.len() == MOST_ELEMENTS {
            return None;
        }
        let (rest, any) = Any::from_ber(bytes).ok()?;
        found.push(Element {
            tag,
            content: any.data,
            whole: &bytes[..bytes.len() - rest.len()],
        });
        bytes = rest;
    }
    Some(found)
}

/// The fields of the one sequence that `bytes` is.
pub fn fields(bytes: &[u8]) -> Option<Vec<Element<'_>>> {
    match elements(bytes)?[..] {
        [sequence] if sequence.tag == SEQUENCE => elements(sequence.content),
        _ => None,
    }
}

impl Element<'_> {
    /// An object identifier, with dots.
    pub fn oid(&self) -> Option<String> {
        let is_oid = self.tag == OID && (1..=64).contains(&self.content.len());
        is_oid.then(|| Oid::new(self.content.into()).to_id_string())
    }

    /// An integer without a sign. One that is too large comes out as the largest.
    pub fn number(&self) -> Option<u64> {
        let append = |number: u64, byte: &u8| number.saturating_mul(256).saturating_add(u64::from(*byte));
        (self.tag == INTEGER).then(|| self.content.iter().fold(0, append))
    }
}

/// How many bits a big-endian number has, such as an RSA modulus.
pub fn bits_of(number: &[u8]) -> usize {
    let significant = || number.iter().skip_while(|&&byte| byte == 0);
    significant().count() * 8 - significant().next().map_or(0, |first| first.leading_zeros() as usize)
}
