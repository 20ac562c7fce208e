//! What the hub reads out of an X.509 certificate. Whether to trust one is decided elsewhere.

use aws_lc_rs::digest;
use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{DateTime, Utc};
use rustls_pki_types::pem::{self, PemObject};
use rustls_pki_types::{CertificateDer, UnixTime};
use x509_parser::asn1_rs::ToDer;
use x509_parser::time::ASN1Time;
use x509_parser::x509::X509Name;

use super::dn::Dn;
use super::text::decode_text;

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
            x509_parser::parse_x509_certificate(der).map_err(|error| format!("not an X.509 certificate ({error})"))?;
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
        let encoded = BASE64_STANDARD.encode(&self.der);
        let lines: Vec<_> = encoded.as_bytes().chunks(64).map(String::from_utf8_lossy).collect();
        format!(
            "-----BEGIN CERTIFICATE-----\n{}\n-----END CERTIFICATE-----\n",
            lines.join("\n")
        )
    }

    /// The certificates of a PEM file, in order and at least one. Keys and text between them are skipped.
    pub fn all_from_pem(bytes: &[u8]) -> Result<Vec<Self>, String> {
        let found: Vec<CertificateDer> = pem_sections(&decode_text(bytes)?)?;
        if found.is_empty() {
            return Err("it holds no certificate (no line -----BEGIN CERTIFICATE-----)".into());
        }
        let read = |(der, place): (&CertificateDer, usize)| {
            Self::from_der(der).map_err(|cause| format!("certificate {place}: {cause}"))
        };
        found.iter().zip(1..).map(read).collect()
    }
}

/// The sections of one kind in PEM text, which may be indented or joined from files with byte order marks.
pub fn pem_sections<T: PemObject>(text: &str) -> Result<Vec<T>, String> {
    // `cat` joins two markers when the first file lacks its last line end.
    let text = text
        .replace('\u{feff}', "")
        .replace("----------BEGIN", "-----\n-----BEGIN");
    let text: String = text.lines().flat_map(|line| [line.trim(), "\n"]).collect();
    T::pem_slice_iter(text.as_bytes())
        .collect::<Result<_, _>>()
        .map_err(|error| match error {
            pem::Error::MissingSectionEnd { .. } => "a PEM section lacks its -----END line".into(),
            pem::Error::IllegalSectionStart { .. } => "a -----BEGIN line does not end in five dashes".into(),
            pem::Error::Base64Decode(_) => "a PEM section is not valid base64".into(),
            other => format!("not valid PEM ({other})"),
        })
}

fn dn_of(name: &X509Name) -> Result<Dn, String> {
    let mut parts = Vec::new();
    for rdn in name.iter() {
        let mut part = Vec::new();
        for attribute in rdn.iter() {
            let value = attribute
                .attr_value()
                .to_der_vec()
                .map_err(|error| format!("a bad subject ({error})"))?;
            part.push((attribute.attr_type().to_id_string(), value));
        }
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
        let chain = Certificate::all_from_pem(pasted.as_bytes()).unwrap();
        assert_eq!(chain.len(), 3);
        assert_eq!(chain[0].subject.key(), "");
    }

    #[test]
    fn says_what_is_wrong() {
        let cause = |text: &str| Certificate::all_from_pem(text.as_bytes()).unwrap_err();
        assert!(cause("hello").contains("no certificate"));
        assert!(cause("-----BEGIN CERTIFICATE-----\nAAAA\n").contains("END"));
        assert!(cause("-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----").contains("not an X.509"));
    }

    #[test]
    fn hashes_the_known_vector() {
        assert_eq!(
            hex::encode(sha256(b"abc")),
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
        );
    }
}
