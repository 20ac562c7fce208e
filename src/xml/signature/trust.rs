//! Whose signatures count: certificates that chain to a root or are pinned, are valid, and are not revoked.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError};

use aws_lc_rs::signature::{ParsedPublicKey, RSA_PKCS1_2048_8192_SHA256};
use rustls_pki_types::{CertificateDer, TrustAnchor};
use webpki::{EndEntityCert, ExtendedKeyUsageValidator, KeyPurposeIdIter};
use x509_parser::prelude::{X509Certificate, parse_x509_certificate, parse_x509_crl};
use x509_parser::public_key::PublicKey;

use crate::model::{Certificate, Dn, Hasher, Time, unix_time};

const SHORTEST_KEY: usize = 2048;
const MOST_REMEMBERED: usize = 1024;

pub struct Trust {
    /// The certificates that the operator has listed. Each is trusted as a signer without a chain.
    listed: Vec<Certificate>,
    /// The listed certificates that are CAs, and so also vouch for what they issued.
    roots: Vec<(Certificate, TrustAnchor<'static>)>,
    /// The issuer and serial number of each revoked certificate. The operator's CRLs are not verified, since all they
    /// can do is refuse.
    revoked: HashSet<(Vec<u8>, Vec<u8>)>,
    /// The signers that were trusted before, by the digest of the certificates that they offered. For the same
    /// certificates, only the time can change the verdict.
    remembered: Mutex<HashMap<[u8; 32], Arc<Trusted>>>,
}

/// A signer whose signatures count.
pub(super) struct Trusted {
    pub subject: Dn,
    pub key: ParsedPublicKey,
    /// The period in which its certificate and all that vouch for it are valid.
    during: RangeInclusive<Time>,
}

/// webpki is made for TLS and asks what a key is for; no usage is defined for signing these messages.
struct AnyUsage;

impl ExtendedKeyUsageValidator for AnyUsage {
    fn validate(&self, _: KeyPurposeIdIter<'_, '_>) -> Result<(), webpki::Error> {
        Ok(())
    }
}

fn parsed(certificate: &Certificate) -> Result<X509Certificate<'_>, String> {
    parse_x509_certificate(&certificate.der)
        .map(|(_, parsed)| parsed)
        .map_err(|error| error.to_string())
}

impl Trust {
    pub fn new(listed: Vec<Certificate>) -> Result<Self, String> {
        let mut roots = Vec::new();
        for certificate in &listed {
            if parsed(certificate)?.is_ca() {
                let der = CertificateDer::from(&*certificate.der);
                let anchor = webpki::anchor_from_trusted_cert(&der);
                let anchor = anchor.map_err(|error| format!("{} cannot be a root: {error}", certificate.subject))?;
                roots.push((certificate.clone(), anchor.to_owned()));
            }
        }
        Ok(Self {
            listed,
            roots,
            revoked: HashSet::new(),
            remembered: Mutex::default(),
        })
    }

    pub fn add_crl(&mut self, der: &[u8]) -> Result<(), String> {
        self.remembered = Mutex::default();
        let (_, crl) = parse_x509_crl(der).map_err(|error| format!("it is no CRL ({error})"))?;
        let entry = |serial: &[u8]| (crl.issuer().as_raw().to_vec(), serial.to_vec());
        self.revoked.extend(
            crl.iter_revoked_certificates()
                .map(|revoked| entry(revoked.raw_serial())),
        );
        Ok(())
    }

    /// `offered` are certificates in DER.
    pub(super) fn signer_among(&self, offered: &[Vec<u8>], now: Time) -> Result<Arc<Trusted>, String> {
        let mut hasher = Hasher::default();
        for der in offered {
            hasher.field(der);
        }
        let digest = hasher.finish();
        let remembered = || self.remembered.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(signer) = remembered().get(&digest).filter(|signer| signer.during.contains(&now)) {
            return Ok(Arc::clone(signer));
        }
        let read = |der: &Vec<u8>| Certificate::from_der(der).map_err(|cause| format!("the key in KeyInfo is {cause}"));
        let certificates = offered.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        let signer = Arc::new(self.judge(&certificates, now)?);
        let mut remembered = remembered();
        if remembered.len() == MOST_REMEMBERED {
            remembered.clear();
        }
        remembered.insert(digest, Arc::clone(&signer));
        Ok(signer)
    }

    /// The signer's certificate is the one that issued none of the others.
    fn judge(&self, offered: &[Certificate], now: Time) -> Result<Trusted, String> {
        let all = offered.iter().map(parsed).collect::<Result<Vec<_>, _>>()?;
        let issued_another = |candidate: &X509Certificate<'_>| {
            all.iter().any(|other| {
                other.issuer().as_raw() == candidate.subject().as_raw() && other.subject() != candidate.subject()
            })
        };
        let found = offered.iter().zip(&all).find(|(_, details)| !issued_another(details));
        let (signer, details) = found.ok_or("the certificates in KeyInfo issued each other")?;

        let key = rsa_key(details)?;
        self.check_dates_and_revocation(signer, now, "the certificate")?;
        if let Ok(Some(usage)) = details.key_usage()
            && !usage.value.digital_signature()
            && !usage.value.non_repudiation()
        {
            return Err(format!(
                "the key usage of the certificate allows no signatures: {}",
                signer.subject
            ));
        }
        let mut during = signer.not_before..=signer.not_after;
        if !self.listed.iter().any(|listed| listed.der == signer.der) {
            let named = |cause| format!("{cause} ({}, issued by {})", signer.subject, details.issuer());
            // webpki looks at neither a root's dates nor our list of what is revoked.
            for issuer in self.issuers_of(signer, offered, now).map_err(named)? {
                self.check_dates_and_revocation(issuer, now, "the certificate of an issuer")
                    .map_err(named)?;
                during = issuer.not_before.max(*during.start())..=issuer.not_after.min(*during.end());
            }
        }
        let key = ParsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, key);
        let key = key.map_err(|error| format!("the certificate's key is unusable: {error}"))?;
        Ok(Trusted {
            subject: signer.subject.clone(),
            key,
            during,
        })
    }

    fn check_dates_and_revocation(&self, certificate: &Certificate, now: Time, role: &str) -> Result<(), String> {
        let details = parsed(certificate)?;
        let issuer_and_serial = (details.issuer().as_raw().to_vec(), details.raw_serial().to_vec());
        let fault = if now > certificate.not_after {
            format!("expired at {}", certificate.not_after.format("%FT%TZ"))
        } else if now < certificate.not_before {
            format!(
                "is not yet valid, only from {}",
                certificate.not_before.format("%FT%TZ")
            )
        } else if self.revoked.contains(&issuer_and_serial) {
            "is revoked".to_owned()
        } else {
            return Ok(());
        };
        Err(format!("{role} {fault}: {}", certificate.subject))
    }

    fn issuers_of<'c>(
        &'c self,
        signer: &Certificate,
        offered: &'c [Certificate],
        now: Time,
    ) -> Result<Vec<&'c Certificate>, String> {
        let untrusted = |error| match error {
            webpki::Error::UnknownIssuer => {
                "the certificate is untrusted: it is not pinned and chains to no root".into()
            }
            webpki::Error::CertExpired { .. } => "the certificate of an issuer has expired".into(),
            webpki::Error::UnsupportedCertVersion => {
                "the certificate is untrusted: only X.509 version 3 can chain".into()
            }
            other => format!("the certificate is untrusted: {other}"),
        };
        let own = CertificateDer::from(&*signer.der);
        let others: Vec<_> = offered
            .iter()
            .filter(|certificate| certificate.der != signer.der)
            .map(|certificate| CertificateDer::from(&*certificate.der))
            .collect();
        // Of two roots with one name and key, the one that is valid now is found first.
        let mut roots: Vec<_> = self.roots.iter().collect();
        roots.sort_by_key(|(root, _)| !(root.not_before..=root.not_after).contains(&now));
        let anchors: Vec<_> = roots.iter().map(|(_, anchor)| anchor.clone()).collect();
        let time = unix_time(now);

        let own = EndEntityCert::try_from(&own).map_err(untrusted)?;
        let path = own.verify_for_usage(
            webpki::ALL_VERIFICATION_ALGS,
            &anchors,
            &others,
            time,
            AnyUsage,
            None,
            None,
        );
        let path = path.map_err(untrusted)?;
        let between = offered.iter().filter(|certificate| {
            path.intermediate_certificates()
                .any(|used| *used.der() == *certificate.der)
        });
        let root = roots
            .iter()
            .find(|(_, anchor)| anchor == path.anchor())
            .map(|(root, _)| root);
        Ok(between.chain(root).collect())
    }
}

pub(super) fn rsa_key(certificate: &X509Certificate<'_>) -> Result<Vec<u8>, String> {
    let Ok(PublicKey::RSA(key)) = certificate.public_key().parsed() else {
        return Err("the certificate's key is not an RSA key".into());
    };
    let significant = || key.modulus.iter().skip_while(|&&byte| byte == 0);
    let bits = significant().count() * 8 - significant().next().map_or(0, |first| first.leading_zeros() as usize);
    if bits < SHORTEST_KEY {
        return Err(format!(
            "the key is too weak: RSA with {bits} bits, where {SHORTEST_KEY} are the least"
        ));
    }
    Ok(certificate.public_key().subject_public_key.data.to_vec())
}

#[cfg(test)]
mod tests {
    use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, date_time_ymd};

    use super::*;

    fn params(name: &str, is_ca: IsCa, years: RangeInclusive<i32>) -> CertificateParams {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, name);
        params.not_before = date_time_ymd(*years.start(), 1, 1);
        params.not_after = date_time_ymd(*years.end(), 1, 1);
        params.is_ca = is_ca;
        params
    }

    #[test]
    fn a_remembered_signer_counts_only_while_its_whole_chain_is_valid_and_offered() {
        let ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let key = || KeyPair::generate().unwrap();
        let own_key = KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
        for shortest in 0..3 {
            let years = |place| if place == shortest { 2020..=2030 } else { 2000..=2050 };
            let root = CertifiedIssuer::self_signed(params("root", ca, years(0)), key()).unwrap();
            let between = CertifiedIssuer::signed_by(params("between", ca, years(1)), key(), &root).unwrap();
            let own = params("own", IsCa::NoCa, years(2))
                .signed_by(&own_key, &between)
                .unwrap();
            let trust = Trust::new(vec![Certificate::from_der(root.der()).unwrap()]).unwrap();
            let offered = [own.der().to_vec(), between.der().to_vec()];
            let counts = |offered, year: i32| {
                trust
                    .signer_among(offered, format!("{year}-06-01T00:00:00Z").parse().unwrap())
                    .is_ok()
            };
            let verdicts = [2025, 2030, 2029, 2019].map(|year| counts(&offered, year));
            assert_eq!(verdicts, [true, false, true, false], "{shortest}");
            assert!(!counts(&offered[..1], 2025));
        }
    }
}
