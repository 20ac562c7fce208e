//! Handshakes that fail, and certificates that are unfit.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned, SupportedProtocolVersion};

use super::*;
use crate::support::client::client;

fn presenting(hub: &Hub, server: &Issued, certificate: &Issued) -> Caller {
    let client = client()
        .tls_certs_only([server.root()])
        .identity(certificate.identity());
    Caller {
        client: client.build().unwrap(),
        ..hub.stranger()
    }
}

fn connect(hub: &Hub) -> TcpStream {
    let stream = TcpStream::connect(hub.url().strip_prefix("https://").unwrap()).unwrap();
    stream.set_read_timeout(Some(TIMEOUT)).unwrap();
    stream
}

#[test]
fn an_unfit_certificate_proves_nothing_and_does_not_spoil_a_token() {
    let chain = Chain::new();
    let server = chain.root.issue("Hub");
    let hub = chain.hub_with_intermediate().tls(&server).start();
    assert_eq!(identity(&presenting(&hub, &server, &chain.own)).unwrap(), GERMANY);
    for (certificate, cause, words) in [
        (
            Ca::new("Other").issue(GERMANY),
            "unknown-issuer",
            "add its root to server.client_ca",
        ),
        (
            Ca::new("Root").issue(GERMANY),
            "bad-signature",
            "another of the same name",
        ),
        (chain.root.issue_until(GERMANY, 2001), "expired", "renew it"),
    ] {
        let caller = presenting(&hub, &server, &certificate);
        assert_eq!(identity(&caller.clone().token(&token_of(SPAIN))).unwrap(), SPAIN);
        assert_eq!(hub.metric(&failures(cause)), Some(1.0));
        await_log(&hub, &[cause, words, GERMANY, "127.0.0.1"]);
        assert_unknown(&caller, &[words]);
    }
}

/// The answer to `whoami` for a client that shows Germany's certificate and signs with `key`. It is empty if the
/// handshake fails.
fn whoami_with_key(hub: &Hub, chain: &Chain, key: &str, version: &'static SupportedProtocolVersion) -> String {
    let der = |pem: &str| CertificateDer::from_pem_slice(pem.as_bytes()).unwrap();
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap();
    let key = provider.key_provider.load_private_key(key).unwrap();
    let identity = CertifiedKey::new(vec![der(&chain.own.pem)], key);
    let mut roots = RootCertStore::empty();
    roots.add(der(&chain.root.pem())).unwrap();
    let config = ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(&[version])
        .unwrap()
        .with_root_certificates(roots)
        .with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity)));
    let session = ClientConnection::new(Arc::new(config), "127.0.0.1".try_into().unwrap()).unwrap();
    let mut stream = StreamOwned::new(session, connect(hub));
    let mut answer = String::new();
    let request = b"GET /api/v1/whoami HTTP/1.1\r\nHost: hub\r\nConnection: close\r\n\r\n";
    if stream.write_all(request).is_ok() {
        let _ = stream.read_to_string(&mut answer);
    }
    answer
}

#[test]
fn a_certificate_without_its_key_opens_nothing() {
    let chain = Chain::new();
    let hub = chain.hub_with_intermediate().tls(&chain.root.issue("Hub")).start();
    let other = chain.root.issue("Other");
    for version in rustls::ALL_VERSIONS {
        assert_names(
            &whoami_with_key(&hub, &chain, &chain.own.key, version),
            &["200 OK", GERMANY],
        );
        assert_eq!(whoami_with_key(&hub, &chain, &other.key, version), "");
    }
    hub.await_metric(&failures("bad-signature"), 2);
}

#[test]
fn every_failed_handshake_is_counted_and_a_few_are_logged() {
    let hub = Hub::builder().tls(&Ca::new("Root").issue("Hub")).start();
    drop(connect(&hub));
    for _ in 0..40 {
        let mut plain = connect(&hub);
        plain.write_all(b"GET /healthz HTTP/1.1\r\n\r\n").unwrap();
        let _ = plain.read_to_end(&mut Vec::new());
    }
    hub.await_metric(&failures("not-tls"), 40);
    assert_eq!(hub.metric(&failures("hung-up")), None);

    let start_of_a_handshake = [22, 3, 1];
    connect(&hub).write_all(&start_of_a_handshake).unwrap();
    await_log(&hub, &["hung-up", "server.tls_cert"]);
    let distrusting = client().build().unwrap();
    distrusting.get(hub.url()).send().unwrap_err();
    await_log(&hub, &["refused-by-peer", "does not trust the issuer"]);
    let logged = hub.log().matches("does not speak TLS").count();
    assert!((10..20).contains(&logged), "{logged} lines");
}

#[test]
fn handshakes_that_stall_hold_up_nobody() {
    let hub = Hub::builder()
        .tls(&Ca::new("Root").issue("Hub"))
        .set("limits.connections", 100)
        .start();
    let stall = |_| {
        let mut stream = connect(&hub);
        stream.write_all(&[22, 3, 1]).unwrap();
        stream
    };
    let _stalled: Vec<_> = (0..300).map(stall).collect();
    hub.post(&notification("Port")).accepted();
    assert!(hub.metric("connections").unwrap() <= 100.0);
}
