//! `sslmode` and `sslrootcert`, with libpq's meanings. The driver knows only whether to ask for TLS.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use rustls_pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::config::{crypto, read_certificates};
use crate::model::{StoreError, Stored};

/// Gives the URL as the driver reads it, and the TLS that the rest of it asks for.
pub fn take_settings(url: &str) -> Stored<(String, MakeRustlsConnect)> {
    let (base, query) = url.rsplit_once('?').filter(|(_, query)| query.contains('=')).unwrap_or((url, ""));
    let (mut mode, mut root, mut kept) = ("prefer", None, Vec::new());
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        match pair.split_once('=') {
            Some(("sslmode", value)) => mode = value,
            Some(("sslrootcert", path)) => root = Some(percent_encoding::percent_decode_str(path).decode_utf8_lossy()),
            _ => kept.push(pair),
        }
    }
    kept.push(match (mode, &root) {
        ("disable", _) => "sslmode=disable",
        ("allow" | "prefer", _) => "sslmode=prefer",
        ("require", _) | ("verify-ca" | "verify-full", Some(_)) => "sslmode=require",
        ("verify-ca" | "verify-full", None) => {
            return Err(StoreError::new(format!("sslmode={mode} needs sslrootcert=FILE")));
        }
        _ => return Err(StoreError::new("sslmode must be disable, prefer, require, verify-ca or verify-full")),
    });
    let chain = root.map(|path| roots_in(&path)).transpose().map_err(|error| StoreError::new(format!("{error:#}")))?;
    let verifier =
        Verifier { chain, checks_name: mode == "verify-full", algorithms: crypto().signature_verification_algorithms };
    let builder =
        ClientConfig::builder_with_provider(crypto()).with_safe_default_protocol_versions().map_err(StoreError::new)?;
    let config = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth();
    Ok((format!("{base}?{}", kept.join("&")), MakeRustlsConnect::new(config)))
}

fn roots_in(path: &str) -> anyhow::Result<Arc<WebPkiServerVerifier>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(read_certificates(path.as_ref())?.into_iter().map(|root| root.der.into()));
    Ok(WebPkiServerVerifier::builder_with_provider(Arc::new(roots), crypto()).build()?)
}

#[derive(Debug)]
struct Verifier {
    /// Without a root the connection is encrypted, and the server is not identified.
    chain: Option<Arc<WebPkiServerVerifier>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        use CertificateError::{NotValidForName, NotValidForNameContext};
        match self.chain.as_ref().map(|chain| chain.verify_server_cert(own, issuers, name, ocsp, now)) {
            // The name is checked after the chain.
            Some(Err(Error::InvalidCertificate(NotValidForName | NotValidForNameContext { .. })))
                if !self.checks_name =>
            {
                Ok(ServerCertVerified::assertion())
            }
            Some(result) => result,
            None => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, own, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        own: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, own, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
