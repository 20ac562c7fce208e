//! Finds who holds the client certificate of a request, which came in the handshake or in a trusted proxy's header.

use std::sync::Arc;

use actix_web::HttpRequest;
use rustls_pki_types::CertificateDer;

use super::handshake::PeerCertificate;
use super::tls_failures::TlsFailure;
use super::{State, forwarded};
use crate::directory::{Caller, Credential, Directory, User};
use crate::model::{Certificate, cut};
use crate::store::CredentialUse;

impl State {
    /// The person whose client certificate the request carries, and the credential that says so. The error is why
    /// the certificate is refused.
    pub fn person_by_certificate(&self, request: &HttpRequest) -> Result<Option<(Arc<User>, Credential)>, String> {
        let directory = self.hub.directory();
        Ok(match self.caller_by_certificate(request, &directory)? {
            Some((Caller::User(user), credential)) if directory.is_in_service(&user) => Some((user, credential)),
            _ => None,
        })
    }

    /// None if the request has no certificate. A refusal is also logged and counted.
    pub(super) fn caller_by_certificate(
        &self,
        request: &HttpRequest,
        directory: &Directory,
    ) -> Result<Option<(Caller, Credential)>, String> {
        let header = &self.hub.config.server.client_cert_header;
        let has_header = forwarded::has_certificate(request.headers(), header);
        let certificate = if has_header && self.is_from_proxy(request) {
            self.passed_on_certificate(request, header)
        } else if let Some(peer) = request.conn_data::<PeerCertificate>() {
            // The failure of its chain was counted when the connection began.
            let trusted = peer.trusted(&self.tls, self.hub.clock.now());
            Ok(trusted.map_err(|failure| failure.text)?)
        } else if has_header {
            let text = format!("{header} counts only from an address in server.trusted_proxies");
            Err(TlsFailure::new("untrusted-proxy", text))
        } else {
            return Ok(None);
        };
        match certificate.and_then(|certificate| self.holder_of(&certificate, directory)) {
            Ok(holder) => Ok(Some(holder)),
            Err(failure) => {
                self.tls_failures.note(self.address_of(request), &failure);
                Err(failure.text)
            }
        }
    }

    /// Checks the chain as if it had come in the handshake.
    fn passed_on_certificate(&self, request: &HttpRequest, header: &str) -> Result<Certificate, TlsFailure> {
        let unreadable = |cause: &str| {
            let text = format!(
                "the certificate in {header} is refused: {cause}; have the proxy replace that header with the \
                 client's certificate, as URL-encoded PEM or as base64"
            );
            TlsFailure::new("unreadable-header", text)
        };
        let chain = forwarded::certificates(request.headers(), header).map_err(|cause| unreadable(&cause))?;
        let (own, issuers) = chain.split_first().ok_or_else(|| unreadable("it is empty"))?;
        let issuers: Vec<_> = issuers.iter().map(|it| CertificateDer::from(&*it.der)).collect();
        self.tls
            .verify(&CertificateDer::from(&*own.der), &issuers, self.hub.clock.now())
            .map_err(|failure| failure.of_certificate(own))?;
        Ok(own.clone())
    }

    fn holder_of(&self, certificate: &Certificate, directory: &Directory) -> Result<(Caller, Credential), TlsFailure> {
        let now = self.hub.clock.now();
        let subject = || cut(&certificate.subject.to_string(), 100).into_owned();
        // A connection can outlive the certificate that opened it.
        if certificate.not_after < now {
            let end = certificate.not_after;
            let text = format!("the client certificate {} expired at {end}; renew it", subject());
            return Err(TlsFailure::new("expired", text));
        }
        let known = |credential: Credential| Some((directory.caller_with(&credential)?, credential));
        let unknown = || {
            let advice = match directory.caller_with(&Credential::Dn(certificate.subject.reversed())) {
                Some(_) => "only the reverse of its DN is in the directory, so that is in the wrong order",
                None => "give the operator what `fairway credential` prints",
            };
            let text = format!("nobody holds the client certificate {}; {advice}", subject());
            TlsFailure::new("unknown-holder", text)
        };
        let (caller, credential) = Credential::of_certificate(certificate)
            .into_iter()
            .find_map(known)
            .ok_or_else(unknown)?;
        self.hub.note_use(
            credential.clone(),
            CredentialUse {
                last_used: now,
                expires: Some(certificate.not_after),
            },
        );
        Ok((caller.clone(), credential))
    }
}
