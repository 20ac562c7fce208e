//! The hub's certificate, and the check of its callers' certificates. Both can be replaced while it listens.

use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use arc_swap::ArcSwap;
use rustls::client::danger::HandshakeSignatureValid;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{ClientCertVerifierBuilder, ClientHello, ResolvesServerCert, WebPkiClientVerifier};
use rustls::sign::CertifiedKey;
use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, RootCertStore, ServerConfig, SignatureScheme,
};
use rustls_pki_types::{CertificateDer, UnixTime};

use super::tls_failures::TlsFailure;
use crate::config::{self, read_certificates, read_identity};
use crate::model::{Time, TlsFault, unix_time};

#[derive(Clone, Debug)]
pub struct Tls(Arc<ArcSwap<Loaded>>);

#[derive(Clone, Debug)]
struct Loaded {
    identity: Option<Arc<CertifiedKey>>,
    clients: Arc<dyn ClientCertVerifier>,
    intermediates: Vec<CertificateDer<'static>>,
    /// The roots' names. rustls borrows them for as long as it likes, so each changed list is kept for good.
    hints: &'static [DistinguishedName],
    reloads: u64,
}

impl Tls {
    /// A caller may come without a certificate, since it may have a token.
    pub fn load(settings: &config::Server) -> anyhow::Result<Self> {
        Self::load_with(settings, ClientCertVerifierBuilder::allow_unauthenticated)
    }

    pub fn load_demanding_certificates(settings: &config::Server) -> anyhow::Result<Self> {
        Self::load_with(settings, |builder| builder)
    }

    fn load_with(
        settings: &config::Server,
        policy: fn(ClientCertVerifierBuilder) -> ClientCertVerifierBuilder,
    ) -> anyhow::Result<Self> {
        let identity = match (&settings.tls_cert, &settings.tls_key) {
            (Some(certificate), Some(key)) => Some(Arc::new(read_identity(certificate, key)?)),
            _ => None,
        };
        let mut intermediates = Vec::new();
        let mut names_of_intermediates = Vec::new();
        for path in &settings.client_intermediates {
            intermediates.extend(
                read_certificates(path)?
                    .into_iter()
                    .map(|it| CertificateDer::from(it.der)),
            );
            // A client that has only its own certificate offers it only if the hub names its issuer.
            names_of_intermediates.extend(read_roots(path)?.subjects());
        }
        let clients = match &settings.client_ca {
            Some(path) => {
                let roots = Arc::new(read_roots(path)?);
                let builder = WebPkiClientVerifier::builder_with_provider(roots, config::crypto());
                policy(builder).add_root_hint_subjects(names_of_intermediates).build()?
            }
            None => WebPkiClientVerifier::no_client_auth(),
        };
        Ok(Self(Arc::new(ArcSwap::from_pointee(Loaded {
            identity,
            clients,
            intermediates,
            hints: &[],
            reloads: 0,
        }))))
    }

    /// Uses the certificate and the roots of `newer` from now on.
    pub fn adopt(&self, newer: &Self) {
        self.install(&newer.0.load(), self.0.load().reloads + 1);
    }

    fn install(&self, loaded: &Loaded, reloads: u64) {
        // The verifier of a hub without `client_ca` panics at any question but `offer_client_auth`.
        let new = if loaded.clients.offer_client_auth() {
            loaded.clients.root_hint_subjects()
        } else {
            &[]
        };
        let old = self.0.load().hints;
        let same = old
            .iter()
            .map(|name| name.as_ref())
            .eq(new.iter().map(|name| name.as_ref()));
        let hints = if same { old } else { new.to_vec().leak() };
        self.0.store(Arc::new(Loaded {
            hints,
            reloads,
            ..loaded.clone()
        }));
    }

    pub fn is_on(&self) -> bool {
        self.0.load().identity.is_some()
    }

    pub fn url_of(&self, listener: &TcpListener) -> std::io::Result<String> {
        let scheme = if self.is_on() { "https" } else { "http" };
        Ok(format!("{scheme}://{}", listener.local_addr()?))
    }

    /// None if the hub has no certificate of its own, and so serves plain HTTP.
    pub fn server_config(&self) -> anyhow::Result<Option<ServerConfig>> {
        self.server_config_with(Arc::new(self.clone()))
    }

    pub(super) fn server_config_with(
        &self,
        clients: Arc<dyn ClientCertVerifier>,
    ) -> anyhow::Result<Option<ServerConfig>> {
        let loaded = self.0.load_full();
        if loaded.identity.is_none() {
            return Ok(None);
        }
        self.install(&loaded, loaded.reloads);
        let builder = ServerConfig::builder_with_provider(config::crypto())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients);
        Ok(Some(builder.with_cert_resolver(Arc::new(self.clone()))))
    }

    /// How often the certificate and the roots have been replaced.
    pub(super) fn reloads(&self) -> u64 {
        self.0.load().reloads
    }

    /// Checks that a client certificate chains to `client_ca`, through these issuers or the configured ones.
    pub(super) fn verify(
        &self,
        own: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        now: Time,
    ) -> Result<(), TlsFailure> {
        if !self.offer_client_auth() {
            let text = "the hub takes no client certificates; set server.client_ca, or send a token";
            return Err(TlsFailure::new("no-client-ca", text));
        }
        match self.verify_client_cert(own, issuers, unix_time(now)) {
            Ok(_) => Ok(()),
            Err(error @ Error::InvalidCertificate(CertificateError::UnknownIssuer)) => {
                let mut failure = TlsFailure::from(TlsFault::from(&error));
                failure.text += ", or list those in server.client_intermediates";
                Err(failure)
            }
            Err(error) => Err(TlsFault::from(&error).into()),
        }
    }
}

fn read_roots(path: &Path) -> anyhow::Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    for root in read_certificates(path)? {
        roots
            .add(root.der.into())
            .with_context(|| format!("{} holds a certificate that cannot be a root", path.display()))?;
    }
    Ok(roots)
}

impl ResolvesServerCert for Tls {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        self.0.load().identity.clone()
    }
}

/// Passes every call on to the verifier that was loaded last.
impl ClientCertVerifier for Tls {
    fn offer_client_auth(&self) -> bool {
        self.0.load().clients.offer_client_auth()
    }

    fn client_auth_mandatory(&self) -> bool {
        self.0.load().clients.client_auth_mandatory()
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.0.load().hints
    }

    fn verify_client_cert(
        &self,
        own: &CertificateDer<'_>,
        issuers: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let loaded = self.0.load();
        let issuers = [issuers, &loaded.intermediates[..]].concat();
        loaded.clients.verify_client_cert(own, &issuers, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.0
            .load()
            .clients
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.0
            .load()
            .clients
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.load().clients.supported_verify_schemes()
    }
}
