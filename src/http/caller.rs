//! Who is calling: whoever holds the credential.

use std::future::{Ready, ready};
use std::sync::Arc;

use actix_web::http::header::{AUTHORIZATION, HeaderValue};
use actix_web::{FromRequest, HttpRequest, dev, web};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::State;
use super::account;
use super::admission::{UnderWay, on_hold};
use super::problem::Problem;
use super::tls::PeerCertificate;
use crate::directory::{Caller, Credential, Directory, User};
use crate::engine::{Hub, Reader};
use crate::model::{Certificate, Principal, cut};
use crate::store::CredentialUse;

/// A proxy that ends TLS passes the client's certificate on in this header.
const CLIENT_CERT_HEADER: &str = "x-client-cert";

impl State {
    /// The caller, active or not, or why there is none. The cause never repeats a token.
    pub(super) fn identify(&self, request: &HttpRequest, directory: &Directory) -> Result<Caller, String> {
        let caller = self.find_caller(request, directory)?;
        account::charge_to(request, caller.principal());
        Ok(caller)
    }

    fn find_caller(&self, request: &HttpRequest, directory: &Directory) -> Result<Caller, String> {
        if let Some(header) = request.headers().get(AUTHORIZATION) {
            let token = token_in(header).ok_or(
                "the Authorization header is unreadable; write Bearer TOKEN, or Basic with the token as the password",
            )?;
            let credential = Credential::of_token(&token);
            let caller = directory.caller_with(&credential).ok_or(
                "the token is unknown; send the token itself, whose token-sha256 credential is in the hub's directory",
            )?;
            self.hub.note_use(
                credential,
                CredentialUse {
                    last_used: self.hub.clock.now(),
                    expires: None,
                },
            );
            return Ok(caller.clone());
        }
        let certificate = self.certificate(request)?;
        let (caller, _) = self.caller_with_certificate(&certificate, directory)?;
        Ok(caller)
    }

    fn caller_with_certificate(
        &self,
        certificate: &Certificate,
        directory: &Directory,
    ) -> Result<(Caller, Credential), String> {
        let now = self.hub.clock.now();
        let subject = || cut(&certificate.subject.to_string(), 100).into_owned();
        // A connection can outlive the certificate that opened it.
        if certificate.not_after < now {
            return Err(format!(
                "the client certificate {} expired at {}",
                subject(),
                certificate.not_after
            ));
        }
        let known = |credential: Credential| Some((directory.caller_with(&credential)?, credential));
        let unknown = || {
            let advice = match directory.caller_with(&Credential::Dn(certificate.subject.reversed())) {
                Some(_) => "only the reverse of its DN is in the directory, so that is in the wrong order",
                None => "give the operator what `fairway credential` prints",
            };
            format!("nobody holds the client certificate {}; {advice}", subject())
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

    /// The person whose client certificate the request carries, and the credential that says so.
    pub fn person_by_certificate(&self, request: &HttpRequest) -> Option<(Arc<User>, Credential)> {
        let directory = self.hub.directory();
        let certificate = self.certificate(request).ok()?;
        match self.caller_with_certificate(&certificate, &directory).ok()? {
            (Caller::User(user), credential) if directory.is_in_service(&user) => Some((user, credential)),
            _ => None,
        }
    }

    fn certificate(&self, request: &HttpRequest) -> Result<Certificate, String> {
        let mut forwarded = request
            .headers()
            .get_all(CLIENT_CERT_HEADER)
            .filter(|value| !value.is_empty());
        let header = forwarded.next();
        if let Some(header) = header
            && self.is_from_proxy(request)
        {
            // Of two headers, one may be the client's own, which a proxy that appends has let through.
            let second_header = forwarded.next();
            if second_header.is_some() {
                return Err("X-Client-Cert is given twice".into());
            }
            return self.forwarded_certificate(header);
        }
        if let Some(peer) = request.conn_data::<PeerCertificate>() {
            return self.tls.still_trusted(peer, self.hub.clock.now());
        }
        if header.is_some() {
            return Err("X-Client-Cert counts only from an address in server.trusted_proxies".into());
        }
        Err("there is none; send Authorization: Bearer TOKEN, or a client certificate".into())
    }

    fn forwarded_certificate(&self, header: &HeaderValue) -> Result<Certificate, String> {
        let fault = |cause| format!("the certificate in X-Client-Cert is refused: {cause}");
        let chain = Certificate::all_from_pem(&url_decoded_pem(header.as_bytes())).map_err(fault)?;
        self.tls.verify_passed_on(&chain, self.hub.clock.now()).map_err(fault)?;
        chain.into_iter().next().ok_or_else(|| fault("it is empty".into()))
    }
}

/// Some proxies write the spaces in PEM's BEGIN and END lines as `+`, and others leave base64's own `+` as it is.
fn url_decoded_pem(value: &[u8]) -> Vec<u8> {
    percent_encoding::percent_decode(value)
        .decode_utf8_lossy()
        .replace("+CERTIFICATE-", " CERTIFICATE-")
        .into()
}

fn token_in(header: &HeaderValue) -> Option<String> {
    let value = str::from_utf8(header.as_bytes()).ok()?;
    let (scheme, rest) = value.trim().split_once(' ')?;
    if scheme.eq_ignore_ascii_case("bearer") {
        return Some(rest.trim().to_owned());
    }
    if scheme.eq_ignore_ascii_case("basic") {
        let decoded = BASE64_STANDARD.decode(rest.trim()).ok()?;
        let user_and_password = String::from_utf8(decoded).ok()?;
        let (_user, password) = user_and_password.split_once(':')?;
        return Some(password.to_owned());
    }
    None
}

/// A known, active caller of the API.
pub struct ApiCaller {
    pub hub: Arc<Hub>,
    pub directory: Arc<Directory>,
    pub identity: Caller,
    held: bool,
    /// Counts the request against its account. It is None if the caller was only identified again.
    _request: Option<UnderWay>,
}

impl ApiCaller {
    pub fn reader(&self) -> Reader<'_> {
        self.hub.reader(&self.directory, &self.identity)
    }

    pub fn account(&self) -> &Principal {
        self.identity.principal()
    }

    /// Fails while the hub is on hold. The routes that change a delivery call this first.
    pub fn unless_held(&self) -> Result<(), Problem> {
        if self.held { Err(on_hold().into()) } else { Ok(()) }
    }

    /// Identifies the caller against the directory as it is now.
    pub(super) fn of(request: &HttpRequest) -> Result<Self, Problem> {
        let state = state_of(request)?;
        let directory = state.hub.directory();
        let caller = state
            .identify(request, &directory)
            .map_err(|cause| Problem::new(401, format!("credential: {cause}")))?;
        if !caller.is_active() || matches!(&caller, Caller::User(user) if !directory.is_in_service(user)) {
            return Err(Problem::new(
                403,
                format!("{} is switched off in the directory", caller.id()),
            ));
        }
        Ok(Self {
            hub: Arc::clone(&state.hub),
            directory,
            identity: caller,
            held: state.held,
            _request: None,
        })
    }
}

impl FromRequest for ApiCaller {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut dev::Payload) -> Self::Future {
        let begin = || {
            let caller = Self::of(request)?;
            let under_way = state_of(request)?.begin_request(caller.account())?;
            Ok(Self {
                _request: Some(under_way),
                ..caller
            })
        };
        ready(begin())
    }
}

fn state_of(request: &HttpRequest) -> Result<&web::Data<State>, Problem> {
    request
        .app_data()
        .ok_or_else(|| Problem::new(500, "the hub has no state"))
}
