//! Certificates that sign XML, and `fairway sign` and `fairway verify`.

use std::fs;
use std::sync::LazyLock;

use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, CertifiedIssuer, DistinguishedName, DnType,
    IsCa, KeyIdMethod, KeyPair, KeyUsagePurpose, PKCS_RSA_SHA256, RevokedCertParams, SerialNumber, date_time_ymd,
};
use tempfile::TempDir;

use super::{Output, fairway, run};

/// All signers share one key, since making one is slow. Their certificates tell them apart.
static KEY: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate_for(&PKCS_RSA_SHA256).unwrap());

pub static ROOT: LazyLock<Issuer> = LazyLock::new(|| Issuer::root("Root"));
pub static BANK: LazyLock<Signer> = LazyLock::new(|| ROOT.issue("XYZ", "Party A"));
pub static NSP: LazyLock<Signer> = LazyLock::new(|| ROOT.issue("RST", "NSP C"));
pub static HUB: LazyLock<Signer> = LazyLock::new(|| ROOT.issue("ECMS", "Hub"));

pub const BANK_DN: &str = "CN=XYZ,O=Party A";
pub const NSP_DN: &str = "CN=RST,O=NSP C";
pub const HUB_DN: &str = "CN=ECMS,O=Hub";

pub struct Issuer(CertifiedIssuer<'static, KeyPair>);

#[derive(Clone)]
pub struct Signer {
    pub pem: String,
    pub key: String,
    serial: SerialNumber,
}

fn params(name: &str, organisation: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = DistinguishedName::new();
    params.distinguished_name.push(DnType::OrganizationName, organisation);
    params.distinguished_name.push(DnType::CommonName, name);
    params.serial_number = Some(fastrand::u64(1 << 56..1 << 62).into());
    params
}

fn issuer_params(name: &str) -> CertificateParams {
    let mut params = params(name, "Example");
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    params
}

impl Issuer {
    pub fn root(name: &str) -> Self {
        Self(CertifiedIssuer::self_signed(issuer_params(name), KeyPair::generate().unwrap()).unwrap())
    }

    /// A certificate that is no CA, and whose holder issues others all the same.
    pub fn pretender(name: &str) -> Self {
        Self(CertifiedIssuer::self_signed(params(name, "Example"), KeyPair::generate().unwrap()).unwrap())
    }

    pub fn intermediate(&self, name: &str) -> Self {
        Self(CertifiedIssuer::signed_by(issuer_params(name), KeyPair::generate().unwrap(), &self.0).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    pub fn key(&self) -> String {
        self.0.key().serialize_pem()
    }

    pub fn issue(&self, name: &str, organisation: &str) -> Signer {
        self.issue_between(name, organisation, 2020, 2099)
    }

    /// A certificate that is valid from 1 March of one year to 1 March of the other.
    pub fn issue_between(&self, name: &str, organisation: &str, first: i32, last: i32) -> Signer {
        let mut params = params(name, organisation);
        params.not_before = date_time_ymd(first, 3, 1);
        params.not_after = date_time_ymd(last, 3, 1);
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        let pem = params.signed_by(&*KEY, &self.0).unwrap().pem();
        Signer {
            pem,
            key: KEY.serialize_pem(),
            serial: params.serial_number.unwrap(),
        }
    }

    /// A CRL that revokes one certificate.
    pub fn revoke(&self, signer: &Signer) -> String {
        self.revoke_until(signer, "2099-01-01T00:00:00Z".parse().unwrap())
    }

    pub fn revoke_until(&self, signer: &Signer, next_update: chrono::DateTime<chrono::Utc>) -> String {
        let since = date_time_ymd(2021, 1, 1);
        let revoked = RevokedCertParams {
            serial_number: signer.serial.clone(),
            revocation_time: since,
            reason_code: None,
            invalidity_date: None,
        };
        let params = CertificateRevocationListParams {
            this_update: since,
            next_update: std::time::SystemTime::from(next_update).into(),
            crl_number: 1.into(),
            issuing_distribution_point: None,
            revoked_certs: vec![revoked],
            key_identifier_method: KeyIdMethod::Sha256,
        };
        params.signed_by(&self.0).unwrap().pem().unwrap()
    }
}

pub fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

impl Signer {
    /// A folder with `in.xml`, `cert.pem` and `key.pem`.
    pub fn beside(&self, xml: &str) -> TempDir {
        folder_with(&[("in.xml", xml), ("cert.pem", &self.pem), ("key.pem", &self.key)])
    }

    #[track_caller]
    pub fn try_sign(&self, xml: &str, flags: &[&str]) -> Output {
        let folder = self.beside(xml);
        run(fairway(folder.path())
            .args(["sign", "in.xml", "--cert", "cert.pem", "--key", "key.pem"])
            .args(flags))
    }

    #[track_caller]
    pub fn sign(&self, xml: &str) -> String {
        self.try_sign(xml, &[]).exits(0).stdout
    }

    #[track_caller]
    pub fn envelope(&self, xml: &str, technical_sender: &str, flags: &[&str]) -> String {
        self.try_sign(
            xml,
            &[&["--envelope", "--technical-sender", technical_sender], flags].concat(),
        )
        .exits(0)
        .stdout
    }

    /// The certificate as `X509Certificate` holds it.
    pub fn base64(&self) -> String {
        self.pem.lines().filter(|line| !line.starts_with('-')).collect()
    }
}

#[track_caller]
pub fn verify(xml: &str, trust: &str, flags: &[&str]) -> Output {
    let folder = folder_with(&[("in.xml", xml), ("trust.pem", trust)]);
    run(fairway(folder.path())
        .args(["verify", "in.xml", "--trust", "trust.pem"])
        .args(flags))
}

#[track_caller]
pub fn assert_signed_by(xml: &str, dn: &str) {
    super::assert_names(&verify(xml, &ROOT.pem(), &[]).exits(0).stdout, &[dn]);
}
