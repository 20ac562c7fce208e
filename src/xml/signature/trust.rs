//! Whose signatures count: certificates that chain to a root or are pinned, are valid, and are not revoked.

use std::collections::HashSet;

use rustls_pki_types::{CertificateDer, TrustAnchor};
use webpki::{EndEntityCert, ExtendedKeyUsageValidator, KeyPurposeIdIter};
use x509_parser::prelude::{X509Certificate, parse_x509_certificate, parse_x509_crl};
use x509_parser::public_key::PublicKey;

use crate::model::{Certificate, Time, unix_time};

const SHORTEST_KEY: usize = 2048;

#[derive(Clone)]
pub struct Trust {
    /// Each vouches for itself.
    listed: Vec<Certificate>,
    /// Those of them that are CAs also vouch for what they issued.
    roots: Vec<(Certificate, TrustAnchor<'static>)>,
    /// Issuers and serial numbers. The operator's CRLs are taken as they are, since all they can do is refuse.
    revoked: HashSet<(Vec<u8>, Vec<u8>)>,
}

/// webpki is made for TLS and asks what a key is for; no usage is defined for signing these messages.
struct AnyUsage;

impl ExtendedKeyUsageValidator for AnyUsage {
    fn validate(&self, _: KeyPurposeIdIter<'_, '_>) -> Result<(), webpki::Error> {
        Ok(())
    }
}

fn parsed(certificate: &Certificate) -> Result<X509Certificate<'_>, String> {
    parse_x509_certificate(&certificate.der).map(|(_, parsed)| parsed).map_err(|error| error.to_string())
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
        Ok(Self { listed, roots, revoked: HashSet::new() })
    }

    pub fn add_crl(&mut self, der: &[u8]) -> Result<(), String> {
        let (_, crl) = parse_x509_crl(der).map_err(|error| format!("it is no CRL ({error})"))?;
        let entry = |serial: &[u8]| (crl.issuer().as_raw().to_vec(), serial.to_vec());
        self.revoked.extend(crl.iter_revoked_certificates().map(|revoked| entry(revoked.raw_serial())));
        Ok(())
    }

    /// The signer's certificate, which is the one that issued none of the others, and its RSA key.
    pub(super) fn signer_among<'c>(
        &self,
        offered: &'c [Certificate],
        now: Time,
    ) -> Result<(&'c Certificate, Vec<u8>), String> {
        let all = offered.iter().map(parsed).collect::<Result<Vec<_>, _>>()?;
        let issued_another = |it: &X509Certificate<'_>| {
            all.iter().any(|other| other.issuer().as_raw() == it.subject().as_raw() && other.subject() != it.subject())
        };
        let found = offered.iter().zip(&all).find(|(_, it)| !issued_another(it));
        let (signer, details) = found.ok_or("the certificates in KeyInfo issued each other")?;

        let key = rsa_key(details)?;
        self.check_standing(signer, now, "the certificate")?;
        if details
            .key_usage()
            .ok()
            .flatten()
            .is_some_and(|it| !it.value.digital_signature() && !it.value.non_repudiation())
        {
            return Err(format!("the key usage of the certificate allows no signatures: {}", signer.subject));
        }
        if !self.listed.iter().any(|listed| listed.der == signer.der) {
            self.check_chain(signer, offered, now)
                .map_err(|cause| format!("{cause} ({}, issued by {})", signer.subject, details.issuer()))?;
        }
        Ok((signer, key))
    }

    fn check_standing(&self, certificate: &Certificate, now: Time, role: &str) -> Result<(), String> {
        let details = parsed(certificate)?;
        let standing = match () {
            () if now > certificate.not_after => format!("expired at {}", certificate.not_after.format("%FT%TZ")),
            () if now < certificate.not_before => {
                format!("is not yet valid, only from {}", certificate.not_before.format("%FT%TZ"))
            }
            () if self.revoked.contains(&(details.issuer().as_raw().to_vec(), details.raw_serial().to_vec())) => {
                "is revoked".into()
            }
            () => return Ok(()),
        };
        Err(format!("{role} {standing}: {}", certificate.subject))
    }

    fn check_chain(&self, signer: &Certificate, offered: &[Certificate], now: Time) -> Result<(), String> {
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
        let others: Vec<_> =
            offered.iter().filter(|it| it.der != signer.der).map(|it| CertificateDer::from(&*it.der)).collect();
        // Of two roots with one name and key, the one that is valid now is found first.
        let mut roots: Vec<_> = self.roots.iter().collect();
        roots.sort_by_key(|(root, _)| !(root.not_before..=root.not_after).contains(&now));
        let anchors: Vec<_> = roots.iter().map(|(_, anchor)| anchor.clone()).collect();
        let time = unix_time(now);

        let own = EndEntityCert::try_from(&own).map_err(untrusted)?;
        let path = own.verify_for_usage(webpki::ALL_VERIFICATION_ALGS, &anchors, &others, time, AnyUsage, None, None);
        let path = path.map_err(untrusted)?;
        // webpki looks at neither a root's dates nor our list of what is revoked.
        let between = offered.iter().filter(|it| path.intermediate_certificates().any(|used| *used.der() == *it.der));
        let root = roots.iter().find(|(_, anchor)| anchor == path.anchor()).map(|(root, _)| root);
        between.chain(root).try_for_each(|issuer| self.check_standing(issuer, now, "the certificate of an issuer"))
    }
}

pub(super) fn rsa_key(certificate: &X509Certificate<'_>) -> Result<Vec<u8>, String> {
    let Ok(PublicKey::RSA(key)) = certificate.public_key().parsed() else {
        return Err("the certificate's key is not an RSA key".into());
    };
    let significant = || key.modulus.iter().skip_while(|&&byte| byte == 0);
    let bits = significant().count() * 8 - significant().next().map_or(0, |first| first.leading_zeros() as usize);
    if bits < SHORTEST_KEY {
        return Err(format!("the key is too weak: RSA with {bits} bits, where {SHORTEST_KEY} are the least"));
    }
    Ok(certificate.public_key().subject_public_key.data.to_vec())
}
