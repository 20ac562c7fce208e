//! One certificate of a chain, with what path validation asks of it.

use std::collections::HashSet;
use std::fmt;

use rustls_pki_types::SubjectPublicKeyInfoDer;
use x509_parser::extensions::{ParsedExtension, X509Extension};
use x509_parser::prelude::{X509Certificate, parse_x509_certificate};
use x509_parser::public_key::PublicKey;

use crate::model::{Certificate, Name, Time, der};

/// The extensions that may be critical. All but the first three have a say in the verdict.
const UNDERSTOOD: [&str; 11] = [
    "2.5.29.37",             // extKeyUsage, since no usage is defined for signing these messages
    "2.16.840.1.113730.1.1", // Netscape's certificate type
    "2.5.29.31",             // cRLDistributionPoints
    "2.5.29.15",             // keyUsage
    "2.5.29.17",             // subjectAltName
    "2.5.29.19",             // basicConstraints
    "2.5.29.30",             // nameConstraints
    "2.5.29.32",             // certificatePolicies
    "2.5.29.33",             // policyMappings
    "2.5.29.36",             // policyConstraints
    "2.5.29.54",             // inhibitAnyPolicy
];

pub const SHORTEST_KEY: usize = 2048;

#[derive(Clone)]
pub struct Link<'c> {
    pub certificate: &'c Certificate,
    pub details: X509Certificate<'c>,
    pub subject: Name,
    pub issuer: Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SignatureCheck {
    Right,
    Wrong,
    /// The algorithm is unknown or too weak, or does not go with the key.
    Unsupported,
}

impl fmt::Display for Link<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.certificate.subject.fmt(formatter)
    }
}

impl<'c> Link<'c> {
    pub fn of(certificate: &'c Certificate) -> Result<Self, String> {
        let (_, details) = parse_x509_certificate(&certificate.der)
            .map_err(|_| format!("the certificate is malformed: {}", certificate.subject))?;
        Ok(Self {
            certificate,
            subject: Name::of(details.subject()),
            issuer: Name::of(details.issuer()),
            details,
        })
    }

    pub fn is_self_issued(&self) -> bool {
        self.subject == self.issuer
    }

    pub fn extensions(&self) -> impl Iterator<Item = &ParsedExtension<'c>> {
        self.details.extensions().iter().map(X509Extension::parsed_extension)
    }

    /// The length of its key, if that is an RSA key.
    pub fn rsa_bits(&self) -> Option<usize> {
        match self.details.public_key().parsed() {
            Ok(PublicKey::RSA(key)) => Some(der::bits_of(key.modulus)),
            _ => None,
        }
    }

    /// Whether this may be the key that somebody's `authorityKeyIdentifier` means.
    pub fn may_have_key_id(&self, wanted: Option<&[u8]>) -> bool {
        self.extensions().all(|extension| match (extension, wanted) {
            (ParsedExtension::SubjectKeyIdentifier(own), Some(wanted)) => own.0 == wanted,
            _ => true,
        })
    }

    /// Checks the signature of a certificate or a revocation list against this certificate's key.
    pub fn check_signature_of(&self, signed: &[u8]) -> SignatureCheck {
        let Some(&[content, algorithm, signature]) = der::fields(signed).as_deref() else {
            return SignatureCheck::Wrong;
        };
        // The signed part names the algorithm too, in its first field that is a sequence.
        let signed_fields = der::elements(content.content).unwrap_or_default();
        let named_inside = signed_fields.iter().find(|field| field.tag == der::SEQUENCE);
        let names_agree = named_inside.is_some_and(|inside| inside.content == algorithm.content);
        // A bit string begins with the number of its unused bits.
        let Some(signature) = signature.content.strip_prefix(&[0]).filter(|_| names_agree) else {
            return SignatureCheck::Wrong;
        };
        let key = SubjectPublicKeyInfoDer::from(self.details.public_key().raw);
        let Ok(key) = webpki::RawPublicKeyEntity::try_from(&key) else {
            return SignatureCheck::Unsupported;
        };
        for known in webpki::ALL_VERIFICATION_ALGS {
            if known.signature_alg_id().as_ref() == algorithm.content {
                match key.verify_signature(*known, content.whole, signature) {
                    Ok(()) => return SignatureCheck::Right,
                    Err(webpki::Error::InvalidSignatureForPublicKey) => return SignatureCheck::Wrong,
                    // The same algorithm is listed once for each curve.
                    Err(_) => {}
                }
            }
        }
        SignatureCheck::Unsupported
    }

    /// The error is the predicate of a sentence about the certificate, here and below.
    pub fn check_dates(&self, now: Time) -> Result<(), String> {
        let (first, last) = (self.certificate.not_before, self.certificate.not_after);
        if now > last {
            return Err(format!("expired at {}", last.format("%FT%TZ")));
        }
        if now < first {
            return Err(format!("is not yet valid, only from {}", first.format("%FT%TZ")));
        }
        Ok(())
    }

    pub fn check_extensions(&self) -> Result<(), String> {
        let mut seen = HashSet::new();
        for extension in self.details.extensions() {
            let oid = extension.oid.to_id_string();
            let is_understood = UNDERSTOOD.contains(&oid.as_str());
            if is_understood && extension.parsed_extension().error().is_some() {
                return Err(format!("has the extension {oid} in a malformed way"));
            }
            if extension.critical && !is_understood {
                return Err(format!("has the critical extension {oid}, which Fairway does not know"));
            }
            if !seen.insert(oid.clone()) {
                return Err(format!("has the extension {oid} twice"));
            }
        }
        Ok(())
    }

    /// `cas_below` counts the CAs between this one and the signer.
    pub fn check_may_issue(&self, cas_below: usize) -> Result<(), String> {
        let constraints = self.details.basic_constraints().ok().flatten();
        let constraints = constraints.filter(|constraints| constraints.value.ca);
        let constraints = constraints.ok_or("is not a CA's (it lacks CA:TRUE)")?;
        if let Ok(Some(usage)) = self.details.key_usage()
            && !usage.value.key_cert_sign()
        {
            return Err("lacks keyCertSign in its key usage".into());
        }
        match constraints.value.path_len_constraint {
            Some(most) if cas_below > most as usize => Err(format!(
                "allows {most} CAs below itself by its path length (pathlen), and the chain has {cas_below}"
            )),
            _ => Ok(()),
        }
    }
}

/// Which of its issuer's keys has signed a certificate or a revocation list, if it says so.
pub fn authority_key_id<'e>(extensions: &'e [X509Extension<'_>]) -> Option<&'e [u8]> {
    extensions
        .iter()
        .find_map(|extension| match extension.parsed_extension() {
            ParsedExtension::AuthorityKeyIdentifier(authority) => authority.key_identifier.as_ref().map(|id| id.0),
            _ => None,
        })
}
