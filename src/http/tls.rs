//! The hub's certificate, and the check of its callers' certificates.

use std::any::Any;
use std::net::TcpListener;
use std::sync::Arc;

use actix_tls::accept::rustls_0_23::TlsStream;
use actix_web::dev::Extensions;
use anyhow::Context;
use rustls::server::danger::ClientCertVerifier;
use rustls::server::{ClientCertVerifierBuilder, WebPkiClientVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{RootCertStore, ServerConfig};
use rustls_pki_types::{CertificateDer, UnixTime};

use crate::config::{self, read_certificates, read_identity};
use crate::model::{Certificate, Time};

pub struct Tls {
    identity: Option<Arc<CertifiedKey>>,
    clients: Option<Arc<dyn ClientCertVerifier>>,
}

/// The certificate that the caller proved in the handshake.
pub struct PeerCertificate(pub Result<Certificate, String>);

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
        let identity =
            settings.tls_cert.as_ref().zip(settings.tls_key.as_ref()).map(|(cert, key)| read_identity(cert, key));
        let clients = settings.client_ca.as_ref().map(|path| {
            let mut roots = RootCertStore::empty();
            let added = read_certificates(path)?.into_iter().try_for_each(|root| roots.add(root));
            added.with_context(|| format!("{} holds a certificate that cannot be a root", path.display()))?;
            anyhow::Ok(policy(WebPkiClientVerifier::builder_with_provider(Arc::new(roots), config::crypto())).build()?)
        });
        Ok(Self { identity: identity.transpose()?.map(Arc::new), clients: clients.transpose()? })
    }

    pub fn url_of(&self, listener: &TcpListener) -> std::io::Result<String> {
        Ok(format!("{}://{}", if self.identity.is_some() { "https" } else { "http" }, listener.local_addr()?))
    }

    /// None without a certificate of its own.
    pub fn server_config(&self) -> anyhow::Result<Option<ServerConfig>> {
        let Some(identity) = &self.identity else { return Ok(None) };
        let clients = self.clients.clone().unwrap_or_else(WebPkiClientVerifier::no_client_auth);
        let builder = ServerConfig::builder_with_provider(config::crypto())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients);
        Ok(Some(builder.with_cert_resolver(Arc::new(SingleCertAndKey::from(Arc::clone(identity))))))
    }

    /// Checks a chain that a trusted proxy passed on, as the handshake would have.
    pub fn verify_passed_on(&self, chain: &[Certificate], now: Time) -> Result<(), String> {
        let chain: Vec<_> = chain.iter().map(|certificate| CertificateDer::from(&*certificate.der)).collect();
        let (Some(clients), Some((own, issuers))) = (&self.clients, chain.split_first()) else {
            return Err("the hub has no client_ca".into());
        };
        let now = UnixTime::since_unix_epoch((now - Time::UNIX_EPOCH).to_std().unwrap_or_default());
        clients.verify_client_cert(own, issuers, now).map(drop).map_err(|error| error.to_string())
    }
}

pub fn keep_certificate(connection: &dyn Any, data: &mut Extensions) {
    let stream = connection.downcast_ref::<TlsStream<tokio::net::TcpStream>>();
    if let Some(own) = stream.and_then(|stream| stream.get_ref().1.peer_certificates()?.first()) {
        data.insert(PeerCertificate(Certificate::from_der(own)));
    }
}
