//! The keys of a first setup: a test CA with the certificates that it issues, and the key that signs checkpoints.

use aws_lc_rs::error::Unspecified;
use aws_lc_rs::signature::Ed25519KeyPair;
use chrono::Datelike;
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType, IsCa, KeyPair, KeyUsagePurpose,
    PKCS_RSA_SHA256, date_time_ymd,
};

use crate::model::{Time, pem};

struct TestSigner {
    file_name: &'static str,
    organisation: &'static str,
    common_name: &'static str,
}

const SIGNERS: [TestSigner; 3] = [
    TestSigner {
        file_name: "hub",
        organisation: "Fairway test hub",
        common_name: "ECMS",
    },
    TestSigner {
        file_name: "nsp",
        organisation: "NSP C",
        common_name: "RST",
    },
    TestSigner {
        file_name: "bank",
        organisation: "Party A",
        common_name: "XYZ",
    },
];

/// A certificate and its private key, both in PEM.
pub struct Pair {
    pub name: &'static str,
    pub certificate: String,
    pub key: String,
}

pub fn make(now: Time) -> Result<Vec<Pair>, rcgen::Error> {
    let params = |organisation: &str, name: &str, usages: &[KeyUsagePurpose]| {
        let mut params = CertificateParams::default();
        params.distinguished_name = DistinguishedName::new();
        params.distinguished_name.push(DnType::OrganizationName, organisation);
        params.distinguished_name.push(DnType::CommonName, name);
        params.not_before = date_time_ymd(now.year() - 1, 1, 1);
        params.not_after = date_time_ymd(now.year() + 5, 1, 1);
        params.key_usages = usages.to_vec();
        params
    };
    let mut root = params(
        "Fairway",
        "Test CA",
        &[KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign],
    );
    root.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    let ca = CertifiedIssuer::self_signed(root, KeyPair::generate_for(&PKCS_RSA_SHA256)?)?;
    let mut pairs = vec![Pair {
        name: "ca",
        certificate: ca.pem(),
        key: ca.key().serialize_pem(),
    }];
    for signer in SIGNERS {
        let key = KeyPair::generate_for(&PKCS_RSA_SHA256)?;
        let mut params = params(
            signer.organisation,
            signer.common_name,
            &[KeyUsagePurpose::DigitalSignature],
        );
        params.use_authority_key_identifier_extension = true;
        pairs.push(Pair {
            name: signer.file_name,
            certificate: params.signed_by(&key, &ca)?.pem(),
            key: key.serialize_pem(),
        });
    }
    Ok(pairs)
}

/// An Ed25519 key in PEM. It is in the first version of PKCS #8, which OpenSSL reads too.
pub fn evidence_key() -> Result<String, Unspecified> {
    let document = Ed25519KeyPair::generate()?.to_pkcs8v1()?;
    Ok(pem::write("PRIVATE KEY", document.as_ref()))
}
