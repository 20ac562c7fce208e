//! A caller's TLS handshake. It ends well whatever certificate the caller offers, since the caller may have a token
//! too, and since a 401 can give the cause where a TLS alert cannot. The certificate is judged right afterwards.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use rustls::client::danger::HandshakeSignatureValid;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};
use rustls_pki_types::{CertificateDer, UnixTime};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout_at};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use x509_parser::public_key::PublicKey;

use super::tls::Tls;
use super::tls_failures::TlsFailure;
use crate::config;
use crate::model::{Certificate, Time, TlsFault};

/// A person may have to choose a certificate and type a smart card's PIN. A handshake that waits holds only its
/// connection, which the hub closes like any other idle one when it needs the room.
const TIME_FOR_HANDSHAKE: Duration = Duration::from_secs(60);

const FEWEST_RSA_BITS: usize = 2048;

/// None if the hub serves plain HTTP.
pub fn acceptor(tls: &Tls) -> anyhow::Result<Option<TlsAcceptor>> {
    let config = tls.server_config_with(Arc::new(AnyChain(tls.clone())))?;
    Ok(config.map(|mut config| {
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        TlsAcceptor::from(Arc::new(config))
    }))
}

/// Gives None if the peer has sent nothing at all, like a load balancer that only looks whether the port is open.
pub async fn shake_hands(
    acceptor: &TlsAcceptor,
    stream: TcpStream,
) -> Result<Option<TlsStream<TcpStream>>, TlsFailure> {
    let deadline = Instant::now() + TIME_FOR_HANDSHAKE;
    let mut first_byte = [0];
    if !matches!(timeout_at(deadline, stream.peek(&mut first_byte)).await, Ok(Ok(1))) {
        return Ok(None);
    }
    match timeout_at(deadline, acceptor.accept(stream)).await {
        Ok(handshake) => handshake.map(Some).map_err(|error| failure_of(&error)),
        Err(_elapsed) => Err(TlsFailure::new(
            "timeout",
            format!(
                "the caller did not finish the handshake within {} s; it may be waiting for a PIN, so connect again",
                TIME_FOR_HANDSHAKE.as_secs()
            ),
        )),
    }
}

fn failure_of(error: &io::Error) -> TlsFailure {
    match TlsFault::find(error) {
        Some(fault) => fault.into(),
        None => TlsFailure::new(
            "hung-up",
            "the caller hung up during the handshake; check that it trusts the issuer of server.tls_cert",
        ),
    }
}

/// Fails if no signature can be checked against this certificate, so that nobody can prove to have its key.
///
/// The handshake skips the proof for exactly the certificates that fail here, and [`PeerCertificate`] refuses them.
/// The result follows from the bytes alone, so neither a reload nor a resumed session can make the two disagree.
fn check_provable(certificate: &CertificateDer<'_>) -> Result<(), TlsFailure> {
    webpki::EndEntityCert::try_from(certificate).map_err(|error| TlsFault::from(&error))?;
    if has_usable_key(certificate) {
        return Ok(());
    }
    let text = format!(
        "its key is too short or of an unknown kind; issue it for an RSA key of {FEWEST_RSA_BITS} bits or more, \
         or a P-256, P-384, P-521 or Ed25519 key"
    );
    Err(TlsFailure::new("unsupported-key", text))
}

fn has_usable_key(certificate: &[u8]) -> bool {
    let Ok((_, certificate)) = x509_parser::parse_x509_certificate(certificate) else {
        return false;
    };
    let key = certificate.public_key();
    if let Ok(PublicKey::RSA(rsa)) = key.parsed() {
        return rsa.key_size() >= FEWEST_RSA_BITS;
    }
    let algorithms = config::crypto().signature_verification_algorithms.all;
    let mut known_kinds = algorithms.iter().map(|algorithm| algorithm.public_key_alg_id());
    known_kinds.any(|kind| memchr::memmem::find(key.raw, kind.as_ref()).is_some())
}

/// Lets any chain through the handshake, and demands only the proof that the caller has its key.
#[derive(Debug)]
struct AnyChain(Tls);

impl ClientCertVerifier for AnyChain {
    fn offer_client_auth(&self) -> bool {
        self.0.offer_client_auth()
    }

    fn client_auth_mandatory(&self) -> bool {
        false
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.0.root_hint_subjects()
    }

    fn verify_client_cert(
        &self,
        _own: &CertificateDer<'_>,
        _issuers: &[CertificateDer<'_>],
        _now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        match check_provable(certificate) {
            Ok(()) => self.0.verify_tls12_signature(message, certificate, signature),
            Err(_refused_afterwards) => Ok(HandshakeSignatureValid::assertion()),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        match check_provable(certificate) {
            Ok(()) => self.0.verify_tls13_signature(message, certificate, signature),
            Err(_refused_afterwards) => Ok(HandshakeSignatureValid::assertion()),
        }
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_verify_schemes()
    }
}

/// The certificate that a caller offered in the handshake. It can be had only through [`Self::trusted`].
#[derive(Clone)]
pub struct PeerCertificate {
    own: CertificateDer<'static>,
    issuers: Vec<CertificateDer<'static>>,
    last_check: RefCell<Option<ChainCheck>>,
}

#[derive(Clone)]
struct ChainCheck {
    /// The number of the reload whose roots it used.
    reload: u64,
    result: Result<Certificate, TlsFailure>,
}

impl PeerCertificate {
    /// None if the caller has shown no certificate.
    pub fn of(stream: &TlsStream<TcpStream>) -> Option<Self> {
        let (_, session) = stream.get_ref();
        let (own, issuers) = session.peer_certificates()?.split_first()?;
        Some(Self {
            own: own.clone(),
            issuers: issuers.to_vec(),
            last_check: RefCell::new(None),
        })
    }

    /// The chain is checked once, and again after each reload, which may have changed the roots.
    pub fn trusted(&self, tls: &Tls, now: Time) -> Result<Certificate, TlsFailure> {
        let reload = tls.reloads();
        let mut last_check = self.last_check.borrow_mut();
        last_check.take_if(|check| check.reload != reload);
        let check = last_check.get_or_insert_with(|| ChainCheck {
            reload,
            result: self.check(tls, now),
        });
        check.result.clone()
    }

    fn check(&self, tls: &Tls, now: Time) -> Result<Certificate, TlsFailure> {
        let certificate = Certificate::from_der(&self.own).map_err(|_| {
            let text = "the client certificate is malformed; look at it with `openssl x509 -text`, and issue it again";
            TlsFailure::new("malformed-certificate", text)
        })?;
        check_provable(&self.own)
            .and_then(|()| tls.verify(&self.own, &self.issuers, now))
            .map_err(|failure| failure.of_certificate(&certificate))?;
        Ok(certificate)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use rustls::ServerConfig;
    use tokio::net::TcpListener;

    use super::*;

    #[tokio::test]
    async fn a_handshake_that_stalls_is_given_a_minute() {
        let config = ServerConfig::builder_with_provider(config::crypto())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(Tls::load(&config::Server::default()).unwrap()));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut client = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let start_of_a_handshake = [22, 3, 1];
        client.write_all(&start_of_a_handshake).unwrap();
        let (stream, _) = listener.accept().await.unwrap();
        stream.readable().await.unwrap();

        tokio::time::pause();
        let began = Instant::now();
        let failure = shake_hands(&Arc::new(config).into(), stream).await.unwrap_err();
        assert!((59..=60).contains(&began.elapsed().as_secs()));
        assert!(failure.text.contains("within 60 s"), "{}", failure.text);
    }
}
