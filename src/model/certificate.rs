//! What the hub reads out of an X.509 certificate. Whether to trust one is decided elsewhere.

use aws_lc_rs::digest;
use chrono::{DateTime, Utc};
use rustls_pki_types::UnixTime;
use x509_parser::asn1_rs::ToDer;
use x509_parser::time::ASN1Time;
use x509_parser::x509::{RelativeDistinguishedName, X509Name};

use super::dn::{Dn, compared_part};
use super::pem;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    pub der: Vec<u8>,
    pub sha256: [u8; 32],
    /// In the order of RFC 4514, which is the reverse of the certificate's own.
    pub subject: Dn,
    pub not_before: DateTime<Utc>,
    pub not_after: DateTime<Utc>,
}

impl Certificate {
    pub fn from_der(der: &[u8]) -> Result<Self, String> {
        let (rest, parsed) =
            x509_parser::parse_x509_certificate(der).map_err(|_| "not an X.509 certificate, or a damaged one")?;
        if !rest.is_empty() {
            return Err(format!("{} bytes follow the certificate", rest.len()));
        }
        let time = |time: ASN1Time| DateTime::from_timestamp(time.timestamp(), 0).ok_or("its validity is out of range");
        Ok(Self {
            der: der.to_vec(),
            sha256: sha256(der),
            subject: dn_of(parsed.subject())?,
            not_before: time(parsed.validity().not_before)?,
            not_after: time(parsed.validity().not_after)?,
        })
    }

    pub fn to_pem(&self) -> String {
        pem::write("CERTIFICATE", &self.der)
    }
}

/// A name in the form in which RFC 5280 compares an issuer with a subject: whatever the type of its strings, their
/// case and their runs of spaces. The parts are in the certificate's order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name(Vec<String>);

impl Name {
    pub fn of(name: &X509Name<'_>) -> Self {
        let part = |rdn| match attributes_of(rdn) {
            Ok(attributes) => compared_part(attributes),
            // No readable part has this form, so the name is equal only to the same bytes.
            Err(_) => hex::encode(name.as_raw()),
        };
        Self(name.iter().map(part).collect())
    }

    /// Whether this name is `base`, or lies below it in the directory's tree.
    pub fn is_within(&self, base: &Self) -> bool {
        self.0.starts_with(&base.0)
    }
}

/// The OID and the DER value of each attribute.
fn attributes_of(rdn: &RelativeDistinguishedName<'_>) -> Result<Vec<(String, Vec<u8>)>, String> {
    let mut attributes = Vec::new();
    for attribute in rdn.iter() {
        let value = attribute.attr_value().to_der_vec().map_err(|_| "a malformed name")?;
        attributes.push((attribute.attr_type().to_id_string(), value));
    }
    Ok(attributes)
}

pub fn dn_of(name: &X509Name) -> Result<Dn, String> {
    let mut parts = Vec::new();
    for rdn in name.iter() {
        let mut part = attributes_of(rdn)?;
        part.reverse();
        parts.push(part);
    }
    parts.reverse();
    Ok(Dn::from_der_parts(parts))
}

/// A time as those who check a chain take it.
pub fn unix_time(time: DateTime<Utc>) -> UnixTime {
    UnixTime::since_unix_epoch((time - DateTime::<Utc>::UNIX_EPOCH).to_std().unwrap_or_default())
}

pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    let mut hash = [0; 32];
    hash.copy_from_slice(digest::digest(&digest::SHA256, bytes).as_ref());
    hash
}

#[cfg(test)]
mod tests {
    use rcgen::{CertificateParams, DistinguishedName, DnType, DnValue, KeyPair};

    use super::*;

    fn issue(subject: Vec<(DnType, DnValue)>) -> rcgen::Certificate {
        let mut params = CertificateParams::default();
        params.distinguished_name = DistinguishedName::new();
        subject
            .into_iter()
            .for_each(|(name, value)| params.distinguished_name.push(name, value));
        params.not_after = rcgen::date_time_ymd(2060, 1, 2);
        params.self_signed(&KeyPair::generate().unwrap()).unwrap()
    }

    #[test]
    fn reads_the_subject_last_part_first() {
        let issued = issue(vec![
            (DnType::CountryName, DnValue::PrintableString("ES".try_into().unwrap())),
            (DnType::LocalityName, DnValue::BmpString("Coruña".try_into().unwrap())),
            (DnType::OrganizationName, "Ports, S.A.".into()),
            (DnType::CommonName, "a\nb".into()),
        ]);
        let certificate = Certificate::from_der(issued.der()).unwrap();
        let written = r"CN=a\0Ab,O=Ports\, S.A.,L=Coruña,C=ES";
        assert_eq!(certificate.subject.to_string(), written);
        assert_eq!(certificate.subject, Dn::parse(written).unwrap());
        assert_eq!(certificate.not_after.to_rfc3339(), "2060-01-02T00:00:00+00:00");
    }

    #[test]
    fn reads_a_chain_as_people_paste_it() {
        let pem = issue(vec![]).pem();
        let pasted = format!(
            "subject=\r\n  {}\u{feff}{}{pem}",
            pem.replace('\n', "\r\n  "),
            pem.trim_end()
        );
        let chain = pem::sections(&pasted).unwrap();
        assert_eq!(chain.len(), 3);
        let first = Certificate::from_der(&chain[0].bytes().unwrap()).unwrap();
        assert_eq!(first.subject.key(), "");
    }

    #[test]
    fn says_what_is_wrong() {
        let unended = pem::sections("-----BEGIN CERTIFICATE-----\nAAAA\n");
        assert!(unended.is_err_and(|cause| cause.contains("END")));
        assert!(Certificate::from_der(&[0; 3]).unwrap_err().contains("not an X.509"));
    }

    #[test]
    fn hashes_the_known_vector() {
        assert_eq!(
            hex::encode(sha256(b"abc")),
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
        );
    }
}
