//! Judges a server's certificate as libpq does and, if the operator has listed that very certificate, as curl does.
//!
//! The recipes in PostgreSQL's own manual make certificates that the web's rules refuse: self-signed ones that are
//! marked as a CA, ones of version 1, and ones that name their host only in the subject.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use rustls_pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use x509_parser::certificate::X509Certificate;
use x509_parser::extensions::GeneralName;
use x509_parser::x509::X509Version;

use super::keys::crypto;
use crate::model::Certificate;

#[derive(Debug)]
pub struct Verifier {
    roots: Vec<Certificate>,
    /// This is None if there is no root. The connection is then encrypted, but the server is not identified.
    by_web_rules: Option<Arc<WebPkiServerVerifier>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub fn new(roots: Vec<Certificate>, checks_name: bool) -> Result<Self, String> {
        let mut anchors = RootCertStore::empty();
        anchors.add_parsable_certificates(roots.iter().map(|root| root.der.clone().into()));
        let by_web_rules = if roots.is_empty() {
            None
        } else {
            let built = WebPkiServerVerifier::builder_with_provider(Arc::new(anchors), crypto()).build();
            Some(built.map_err(|_| "sslrootcert holds no certificate that can be a root")?)
        };
        Ok(Self {
            roots,
            by_web_rules,
            checks_name,
            algorithms: crypto().signature_verification_algorithms,
        })
    }

    /// Whether the certificate is one of the roots itself, or is of version 1 and signed by one of them.
    fn is_trusted_directly(&self, der: &[u8], own: &X509Certificate<'_>, now: UnixTime) -> bool {
        let has_signed = |root: &Certificate| {
            let Ok(root) = parse(&root.der) else { return false };
            let may_sign = root.is_ca() || root.version() == X509Version::V1;
            may_sign
                && is_valid_at(&root, now)
                && root.subject().as_raw() == own.issuer().as_raw()
                && own.verify_signature(Some(root.public_key())).is_ok()
        };
        self.roots
            .iter()
            .any(|root| root.der == der || (own.version() == X509Version::V1 && has_signed(root)))
    }
}

fn parse(der: &[u8]) -> Result<X509Certificate<'_>, Error> {
    let (_, parsed) = x509_parser::parse_x509_certificate(der).map_err(|_| CertificateError::BadEncoding)?;
    Ok(parsed)
}

fn public_key(der: &[u8]) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    Ok(parse(der)?.public_key().raw.to_vec().into())
}

fn is_valid_at(certificate: &X509Certificate<'_>, now: UnixTime) -> bool {
    let validity = certificate.validity();
    (validity.not_before.timestamp()..=validity.not_after.timestamp()).contains(&now.as_secs().cast_signed())
}

/// What a certificate's names say about one host.
#[derive(Default)]
struct Names {
    alternative_fits: bool,
    common_name_fits: bool,
    has_dns_name: bool,
    has_address: bool,
}

impl Names {
    fn of(certificate: &X509Certificate<'_>, server: &ServerName<'_>) -> Self {
        let host = server.to_str();
        let address = host.parse::<IpAddr>().ok().map(|address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        });
        let mut names = Self::default();
        let alternatives = certificate.subject_alternative_name().ok().flatten();
        for name in alternatives.iter().flat_map(|extension| &extension.value.general_names) {
            match name {
                GeneralName::DNSName(pattern) => {
                    names.has_dns_name = true;
                    names.alternative_fits |= fits(pattern, &host);
                }
                GeneralName::IPAddress(octets) => {
                    names.has_address = true;
                    names.alternative_fits |= address.as_deref() == Some(octets);
                }
                _ => {}
            }
        }
        let common_name = certificate.subject().iter_common_name().next();
        let common_name = common_name.and_then(|name| name.as_str().ok());
        names.common_name_fits = common_name.is_some_and(|pattern| fits(pattern, &host));
        names
    }
}

/// The subject's common name counts only if the certificate has no alternative name of the host's kind.
fn names_host(certificate: &X509Certificate<'_>, server: &ServerName<'_>) -> bool {
    let names = Names::of(certificate, server);
    let has_name_of_kind = match server {
        ServerName::IpAddress(_) => names.has_address,
        _ => names.has_dns_name,
    };
    names.alternative_fits || (names.common_name_fits && !has_name_of_kind)
}

/// What curl still checks of a certificate that is itself among the trusted ones: its dates, its purpose and its name.
pub fn check_listed(der: &[u8], server: &ServerName<'_>, now: UnixTime) -> Result<(), Error> {
    let certificate = parse(der)?;
    if !is_valid_at(&certificate, now) {
        let in_unix_time =
            |seconds: i64| UnixTime::since_unix_epoch(Duration::from_secs(seconds.max(0).unsigned_abs()));
        let not_before = in_unix_time(certificate.validity().not_before.timestamp());
        let not_after = in_unix_time(certificate.validity().not_after.timestamp());
        return Err(if now < not_before {
            CertificateError::NotValidYetContext { time: now, not_before }.into()
        } else {
            CertificateError::ExpiredContext { time: now, not_after }.into()
        });
    }
    let purposes = certificate
        .extended_key_usage()
        .map_err(|_| CertificateError::BadEncoding)?;
    if purposes.is_some_and(|purposes| !purposes.value.server_auth) {
        return Err(CertificateError::InvalidPurpose.into());
    }
    let names = Names::of(&certificate, server);
    let has_alternatives = names.has_dns_name || names.has_address;
    if names.alternative_fits || (names.common_name_fits && !has_alternatives) {
        Ok(())
    } else {
        Err(CertificateError::NotValidForName.into())
    }
}

pub fn is_self_issued(der: &[u8]) -> bool {
    parse(der).is_ok_and(|certificate| certificate.subject().as_raw() == certificate.issuer().as_raw())
}

/// A star stands for exactly the first label.
fn fits(pattern: &str, host: &str) -> bool {
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((_, hosts_domain))) => domain.eq_ignore_ascii_case(hosts_domain),
        _ => pattern.eq_ignore_ascii_case(host),
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        der: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForName, NotValidForNameContext};

        let Some(by_web_rules) = &self.by_web_rules else {
            return Ok(ServerCertVerified::assertion());
        };
        let own = parse(der)?;
        if self.is_trusted_directly(der, &own, now) {
            if !is_valid_at(&own, now) {
                return Err(CertificateError::Expired.into());
            }
        } else {
            match by_web_rules.verify_server_cert(der, issuers, name, ocsp, now) {
                // A wrong name means that the chain has passed. The name is checked by libpq's rules below.
                Ok(_) | Err(Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. })) => {}
                Err(_) if own.version() == X509Version::V1 => return Err(CertificateError::UnknownIssuer.into()),
                Err(error) => return Err(error),
            }
        }
        if self.checks_name && !names_host(&own, name) {
            return Err(NotValidForName.into());
        }
        Ok(ServerCertVerified::assertion())
    }

    /// Verifies with the bare key, since the library's own function refuses a certificate of version 1.
    fn verify_tls12_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(der)?;
        let key = webpki::RawPublicKeyEntity::try_from(&key).map_err(|_| CertificateError::BadEncoding)?;
        let of_scheme = self
            .algorithms
            .mapping
            .iter()
            .filter(|(scheme, _)| *scheme == signed.scheme);
        let mut algorithms = of_scheme.flat_map(|(_, algorithms)| *algorithms);
        if algorithms.any(|algorithm| key.verify_signature(*algorithm, message, signed.signature()).is_ok()) {
            Ok(HandshakeSignatureValid::assertion())
        } else {
            Err(CertificateError::BadSignature.into())
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(message, &public_key(der)?, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
