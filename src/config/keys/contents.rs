//! Sorts what a file holds into certificates, keys, revocation lists, encrypted parts, and things of no use.

use rustls_pki_types::PrivateKeyDer;
use x509_parser::prelude::{FromDer, X509CertificationRequest};

use super::{jks, unusable};
use crate::model::der::{self, BIT_STRING, Element, FIELD_0, INTEGER, OCTET_STRING, OID, SEQUENCE};
use crate::model::{Certificate, Crl, decode_text, pem};

/// Each costs a key derivation for every passphrase that is tried.
const MOST_LOCKED: usize = 16;
const SIGNED_DATA: &str = "1.2.840.113549.1.7.2";
/// The field of PKCS #7's `SignedData` that has the revocation lists.
const FIELD_1: u8 = 0xa1;

#[derive(Default)]
pub struct Contents {
    pub certificates: Vec<Certificate>,
    pub keys: Vec<PrivateKeyDer<'static>>,
    pub crls: Vec<Crl>,
    pub locked: Vec<Locked>,
    /// Whether the file is a key store, whose keys have no order that their owner chose.
    pub is_store: bool,
    /// What else it holds, in words.
    others: Vec<&'static str>,
}

/// A part that needs a passphrase.
pub enum Locked {
    Pkcs8(Vec<u8>),
    Traditional { dek_info: String, encrypted: Vec<u8> },
    Pkcs12(Vec<u8>),
    JavaKey(Vec<u8>),
}

impl Locked {
    pub fn is_store(&self) -> bool {
        matches!(self, Self::Pkcs12(_))
    }
}

impl Contents {
    pub fn of(bytes: &[u8]) -> Result<Self, String> {
        let mut contents = Self::default();
        contents.add_file(bytes)?;
        if contents.locked.len() > MOST_LOCKED {
            return Err(format!("it holds more than {MOST_LOCKED} encrypted keys"));
        }
        Ok(contents)
    }

    pub fn absorb(&mut self, other: Self) {
        self.certificates.extend(other.certificates);
        self.keys.extend(other.keys);
        self.is_store |= other.is_store;
    }

    /// The end of a sentence that says what the file lacks.
    pub fn instead(&self) -> String {
        let has_store = self.locked.iter().any(Locked::is_store);
        let usable = [
            (!self.certificates.is_empty(), "a certificate"),
            (!self.keys.is_empty(), "a private key"),
            (!self.crls.is_empty(), "a certificate revocation list"),
            (has_store, "a PKCS #12 store"),
            (!has_store && !self.locked.is_empty(), "an encrypted private key"),
        ];
        let usable = usable
            .into_iter()
            .filter_map(|(is_there, name)| is_there.then_some(name));
        let found: Vec<_> = usable.chain(self.others.iter().copied()).collect();
        if found.is_empty() {
            return String::new();
        }
        format!(", but {}", found.join(" and "))
    }

    fn add_other(&mut self, name: &'static str) {
        if !self.others.contains(&name) {
            self.others.push(name);
        }
    }

    fn add_file(&mut self, bytes: &[u8]) -> Result<(), String> {
        if bytes.starts_with(&jks::MAGIC) {
            return self.add_java_store(bytes);
        }
        if let Some(sequences) = sequences_in(bytes) {
            return sequences.iter().try_for_each(|sequence| self.add_der(sequence.whole));
        }
        // The remarks between PEM sections may be in any encoding.
        let text = decode_text(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into_owned());
        let sections = pem::sections(&text)?;
        if !sections.is_empty() {
            return sections.iter().try_for_each(|section| self.add_section(section));
        }
        let decoded = pem::from_base64(&text).unwrap_or_default();
        match sequences_in(&decoded) {
            Some(sequences) => sequences.iter().try_for_each(|sequence| self.add_der(sequence.whole)),
            None => {
                self.add_other(unusable::file(bytes, &text));
                Ok(())
            }
        }
    }

    fn add_java_store(&mut self, bytes: &[u8]) -> Result<(), String> {
        let store = jks::read(bytes).ok_or("it is a JKS key store that is damaged or cut short")?;
        self.is_store = true;
        let locked = store.keys.into_iter().map(|key| Locked::JavaKey(key.to_vec()));
        self.locked.extend(locked);
        store
            .certificates
            .into_iter()
            .try_for_each(|der| self.add_certificate(der))
    }

    /// The label is only a hint, since Windows writes PKCS #7 under `CERTIFICATE`.
    fn add_section(&mut self, section: &pem::Section) -> Result<(), String> {
        if let Some(name) = unusable::section(&section.label) {
            self.add_other(name);
            return Ok(());
        }
        let bytes = section.bytes()?;
        if let Some(dek_info) = section.dek_info.clone() {
            self.locked.push(Locked::Traditional {
                dek_info,
                encrypted: bytes,
            });
            return Ok(());
        }
        if der::fields(&bytes).is_none() {
            return Err(format!("a PEM section {} is damaged or cut short", section.label));
        }
        self.add_der(&bytes)
    }

    pub fn add_certificate(&mut self, der: &[u8]) -> Result<(), String> {
        let place = self.certificates.len() + 1;
        let certificate = Certificate::from_der(der).map_err(|cause| format!("certificate {place}: {cause}"))?;
        self.certificates.push(certificate);
        Ok(())
    }

    /// Each structure is known by the types of its first fields.
    fn add_der(&mut self, bytes: &[u8]) -> Result<(), String> {
        if let Some(key) = private_key(bytes) {
            self.keys.push(key);
            return Ok(());
        }
        let fields = der::fields(bytes).unwrap_or_default();
        match tags_of(&fields)[..] {
            [SEQUENCE, SEQUENCE, BIT_STRING] => return self.add_signed(bytes),
            [OID, FIELD_0] => return self.add_pkcs7(&fields),
            [INTEGER, SEQUENCE] | [INTEGER, SEQUENCE, SEQUENCE] => self.locked.push(Locked::Pkcs12(bytes.to_vec())),
            [SEQUENCE, OCTET_STRING] => self.locked.push(Locked::Pkcs8(bytes.to_vec())),
            [SEQUENCE, BIT_STRING] | [INTEGER, INTEGER] => self.add_other(unusable::PUBLIC_KEY),
            [INTEGER, INTEGER, INTEGER, INTEGER, INTEGER, INTEGER] => self.add_other(unusable::DSA_KEY),
            _ => self.add_other("DER of an unknown kind"),
        }
        Ok(())
    }

    fn add_signed(&mut self, der: &[u8]) -> Result<(), String> {
        if let Some(crl) = Crl::from_der(der) {
            self.crls.push(crl);
        } else if X509CertificationRequest::from_der(der).is_ok() {
            self.add_other(unusable::REQUEST);
        } else {
            self.add_certificate(der)?;
        }
        Ok(())
    }

    fn add_pkcs7(&mut self, fields: &[Element<'_>]) -> Result<(), String> {
        let damaged = "it is PKCS #7 that is damaged";
        if fields[0].oid().as_deref() != Some(SIGNED_DATA) {
            self.add_other("a PKCS #7 message");
            return Ok(());
        }
        let signed_data = der::fields(fields[1].content).ok_or(damaged)?;
        for list in signed_data
            .iter()
            .filter(|field| matches!(field.tag, FIELD_0 | FIELD_1))
        {
            for member in der::elements(list.content).ok_or(damaged)? {
                self.add_signed(member.whole)?;
            }
        }
        Ok(())
    }
}

fn tags_of(elements: &[Element<'_>]) -> Vec<u8> {
    elements.iter().map(|element| element.tag).collect()
}

/// The structures of a binary file, which may be several that were joined.
fn sequences_in(bytes: &[u8]) -> Option<Vec<Element<'_>>> {
    der::elements(bytes).filter(|found| !found.is_empty() && found.iter().all(|element| element.tag == SEQUENCE))
}

/// A key that is not encrypted, if that is what the bytes are.
pub fn private_key(bytes: &[u8]) -> Option<PrivateKeyDer<'static>> {
    const FIELDS_OF_RSA_KEY: usize = 9;
    let tags = tags_of(&der::fields(bytes)?);
    match tags[..] {
        [INTEGER, SEQUENCE, OCTET_STRING, ..] => Some(PrivateKeyDer::Pkcs8(bytes.to_vec().into())),
        [INTEGER, OCTET_STRING, ..] => Some(PrivateKeyDer::Sec1(bytes.to_vec().into())),
        _ if tags.starts_with(&[INTEGER; FIELDS_OF_RSA_KEY]) => Some(PrivateKeyDer::Pkcs1(bytes.to_vec().into())),
        _ => None,
    }
}
