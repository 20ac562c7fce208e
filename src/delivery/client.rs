//! The HTTP client of deliveries and commands, and its failures in plain words.

use std::error::Error;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use reqwest::{Client, ClientBuilder};
use rustls::ClientConfig;
use rustls::sign::SingleCertAndKey;
use rustls_pki_types::CertificateDer;

use super::trust::ServerTrust;
use crate::config::{crypto, read_certificates, read_identity};
use crate::model::TlsFault;

/// The certificates that a client trusts beside the system's, and the one that it shows.
pub(super) struct ClientKeys {
    listed: Vec<CertificateDer<'static>>,
    identity: Option<Arc<SingleCertAndKey>>,
}

impl ClientKeys {
    pub fn read(ca: Option<&Path>, identity: Option<(&Path, &Path)>) -> anyhow::Result<Self> {
        let listed = ca.map(read_certificates).transpose()?.unwrap_or_default();
        let identity = identity.map(|(cert, key)| read_identity(cert, key)).transpose()?;
        Ok(Self {
            listed: listed.into_iter().map(|certificate| certificate.der.into()).collect(),
            identity: identity.map(|identity| Arc::new(identity.into())),
        })
    }

    /// This reads the system's roots, which is slow.
    pub fn tls(&self) -> Result<ClientConfig, String> {
        let trust = Arc::new(ServerTrust::new(self.listed.clone())?);
        let builder = ClientConfig::builder_with_provider(crypto()).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| TlsFault::from(&error).cause)?;
        let builder = builder.dangerous().with_custom_certificate_verifier(trust);
        let mut tls = match self.identity.clone() {
            Some(identity) => builder.with_client_cert_resolver(identity),
            None => builder.with_no_client_auth(),
        };
        tls.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(tls)
    }
}

/// Begins a client that follows no redirect.
pub(super) fn builder_with(tls: ClientConfig) -> ClientBuilder {
    Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .user_agent(concat!("fairway/", env!("CARGO_PKG_VERSION")))
        .http1_title_case_headers()
        .tls_backend_preconfigured(tls)
}

/// Reads the files at once, and gives a function that builds a command's client.
pub fn client_builder(
    ca: Option<&Path>,
    identity: Option<(&Path, &Path)>,
    adjust: impl Fn(ClientBuilder) -> ClientBuilder + Send + Sync + 'static,
) -> anyhow::Result<impl Fn() -> Result<Client, String> + Send + Sync + 'static> {
    let keys = ClientKeys::read(ca, identity)?;
    Ok(move || adjust(builder_with(keys.tls()?)).build().map_err(cause_of))
}

/// Why a request got no answer.
#[derive(Clone, Debug)]
pub(super) struct NoAnswer {
    pub cause: String,
    /// The metric's label, if TLS is at fault.
    pub tls_label: Option<&'static str>,
}

impl From<String> for NoAnswer {
    fn from(cause: String) -> Self {
        Self { cause, tls_label: None }
    }
}

impl NoAnswer {
    /// `roots` names the setting that lists the trusted certificates.
    pub fn of(error: reqwest::Error, roots: &str) -> Self {
        let error = error.without_url();
        if let Some(fault) = TlsFault::find(&error) {
            return Self::in_tls(fault.label, &fault.explain(roots));
        }
        // The innermost cause says what happened. The outer ones repeat the URL.
        let causes = std::iter::successors(Some(&error as &(dyn Error + 'static)), |error| inner_cause(*error));
        let innermost = causes.last().unwrap_or(&error);
        let io_kind = innermost.downcast_ref::<std::io::Error>().map(std::io::Error::kind);
        let has_hung_up = io_kind == Some(ErrorKind::UnexpectedEof);
        match (error.is_connect(), has_hung_up) {
            (true, true) => Self::in_tls(
                "closed",
                "the other side hung up during the handshake; check that the port speaks TLS, and whether it demands a \
                 client certificate",
            ),
            (true, false) => format!("no connection: {innermost}").into(),
            (false, true) => "the connection was closed before the answer was whole"
                .to_owned()
                .into(),
            (false, false) => innermost.to_string().into(),
        }
    }

    fn in_tls(label: &'static str, explanation: &str) -> Self {
        Self {
            cause: format!("no connection: TLS failed: {explanation}"),
            tls_label: Some(label),
        }
    }

    /// The cause without the names of hosts, for those who may not see the URL.
    pub fn public_cause(&self) -> &str {
        match self.tls_label {
            Some("wrong-name") => {
                "no connection: TLS failed: the certificate is not valid for the name in the URL; \
                 correct the URL, or issue it again with that name in its subjectAltName"
            }
            _ => &self.cause,
        }
    }
}

/// Like `source`, which skips an I/O error that is wrapped in another.
fn inner_cause<'e>(error: &'e (dyn Error + 'static)) -> Option<&'e (dyn Error + 'static)> {
    let wrapped = error.downcast_ref::<std::io::Error>().and_then(std::io::Error::get_ref);
    match wrapped {
        Some(wrapped) if wrapped.is::<std::io::Error>() => Some(wrapped),
        _ => error.source(),
    }
}

/// Why a command got no answer from a hub.
pub fn cause_of(error: reqwest::Error) -> String {
    cause_with_roots(error, "--ca")
}

/// Why a request got no answer. `roots` names the setting that lists the trusted certificates.
pub fn cause_with_roots(error: reqwest::Error, roots: &str) -> String {
    NoAnswer::of(error, roots).cause
}
