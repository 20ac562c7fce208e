//! Which servers' certificates an HTTP client trusts.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use rustls_pki_types::{CertificateDer, ServerName, UnixTime};

use crate::config::crypto;
use crate::config::server_verifier::{Verifier, check_listed, is_self_issued};

/// Trusts what the system's roots or the listed certificates have issued, and the listed certificates themselves.
#[derive(Debug)]
pub struct ServerTrust {
    listed: Vec<CertificateDer<'static>>,
    /// None if there is no root at all.
    by_web_rules: Option<Arc<dyn ServerCertVerifier>>,
    /// Checks the handshake's signatures, also for a certificate of version 1.
    signatures: Verifier,
}

impl ServerTrust {
    pub fn new(listed: Vec<CertificateDer<'static>>) -> Result<Self, String> {
        let by_web_rules: Option<Arc<dyn ServerCertVerifier>> =
            match rustls_platform_verifier::Verifier::new_with_extra_roots(listed.clone(), crypto()) {
                Ok(with_systems_roots) => Some(Arc::new(with_systems_roots)),
                // A machine may have no root certificates of its own.
                Err(_) => trusting_only(&listed),
            };
        Ok(Self {
            listed,
            by_web_rules,
            signatures: Verifier::new(Vec::new(), false)?,
        })
    }
}

fn trusting_only(roots: &[CertificateDer<'static>]) -> Option<Arc<dyn ServerCertVerifier>> {
    let mut anchors = RootCertStore::empty();
    anchors.add_parsable_certificates(roots.iter().cloned());
    let verifier = WebPkiServerVerifier::builder_with_provider(Arc::new(anchors), crypto()).build();
    Some(verifier.ok()?)
}

impl ServerCertVerifier for ServerTrust {
    fn verify_server_cert(
        &self,
        der: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.listed.iter().any(|listed| listed == der) {
            check_listed(der, name, now)?;
            return Ok(ServerCertVerified::assertion());
        }
        let verifier = self.by_web_rules.as_ref().ok_or(CertificateError::UnknownIssuer)?;
        match verifier.verify_server_cert(der, issuers, name, ocsp, now) {
            // The web's rules would first object to its CA mark or its version, but listing it is all that is needed.
            Err(_) if is_self_issued(der) => Err(CertificateError::UnknownIssuer.into()),
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.signatures.verify_tls12_signature(message, der, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        der: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.signatures.verify_tls13_signature(message, der, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.signatures.supported_verify_schemes()
    }
}
