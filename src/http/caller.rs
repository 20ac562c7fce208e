//! Who is calling: whoever holds the credential.

use std::future::{Ready, ready};
use std::sync::Arc;

use actix_web::http::header::{AUTHORIZATION, HeaderValue};
use actix_web::{FromRequest, HttpRequest, dev, web};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::State;
use super::account::{self, UnderWay};
use super::problem::Problem;
use super::tls::PeerCertificate;
use crate::directory::{Caller, Credential, Directory, User};
use crate::engine::{Hub, Reader};
use crate::model::{Certificate, Principal, cut};
use crate::store::CredentialUse;

/// Some clients send Basic credentials only after a challenge that names the scheme.
pub const CHALLENGES: [&str; 2] = [r#"Bearer realm="fairway""#, r#"Basic realm="fairway""#];

const PASSED_ON: &str = "x-client-cert";

impl State {
    /// The holder, active or not, or why there is none. The cause never repeats a token.
    pub(super) fn identify(&self, request: &HttpRequest, directory: &Directory) -> Result<Caller, String> {
        self.find_holder(request, directory)
            .inspect(|holder| account::charge_to(request, holder.principal()))
    }

    fn find_holder(&self, request: &HttpRequest, directory: &Directory) -> Result<Caller, String> {
        if let Some(header) = request.headers().get(AUTHORIZATION) {
            let credential = Credential::of_token(&token_in(header)?);
            let holder = directory.caller_with(&credential).ok_or(
                "the token is unknown; send the token itself, whose token-sha256 credential is in the hub's directory",
            )?;
            self.hub.note_use(
                credential,
                CredentialUse {
                    last_used: self.hub.clock.now(),
                    expires: None,
                },
            );
            return Ok(holder.clone());
        }
        self.holder_of(&self.certificate(request)?, directory)
            .map(|(holder, _)| holder)
    }

    fn holder_of(&self, certificate: &Certificate, directory: &Directory) -> Result<(Caller, Credential), String> {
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
        let (holder, credential) = Credential::of_certificate(certificate)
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
        Ok((holder.clone(), credential))
    }

    /// The person whose client certificate the request carries, and the credential that says so.
    pub fn person_by_certificate(&self, request: &HttpRequest) -> Option<(Arc<User>, Credential)> {
        let (directory, certificate) = (self.hub.directory(), self.certificate(request).ok()?);
        match self.holder_of(&certificate, &directory).ok()? {
            (Caller::User(user), credential) if directory.is_in_service(&user) => Some((user, credential)),
            _ => None,
        }
    }

    fn certificate(&self, request: &HttpRequest) -> Result<Certificate, String> {
        let is_proxy = self.is_from_proxy(request);
        let mut passed_on = request.headers().get_all(PASSED_ON).filter(|value| !value.is_empty());
        match (passed_on.next(), request.conn_data::<PeerCertificate>()) {
            // One of them may be the client's own, which a proxy that appends has let through.
            (Some(_), _) if is_proxy && passed_on.next().is_some() => Err("X-Client-Cert is given twice".into()),
            (Some(value), _) if is_proxy => {
                let fault = |cause| format!("the certificate in X-Client-Cert is refused: {cause}");
                let chain = Certificate::all_from_pem(&url_decoded_pem(value.as_bytes())).map_err(fault)?;
                self.tls.verify_passed_on(&chain, self.hub.clock.now()).map_err(fault)?;
                chain.into_iter().next().ok_or_else(|| fault("it is empty".into()))
            }
            (_, Some(peer)) => self.tls.still_trusted(peer, self.hub.clock.now()),
            (Some(_), None) => Err("X-Client-Cert counts only from an address in server.trusted_proxies".into()),
            (None, None) => Err("there is none; send Authorization: Bearer TOKEN, or a client certificate".into()),
        }
    }
}

/// Some proxies write the spaces of the armour as `+`, and others leave base64's own `+` as it is.
fn url_decoded_pem(value: &[u8]) -> Vec<u8> {
    percent_encoding::percent_decode(value)
        .decode_utf8_lossy()
        .replace("+CERTIFICATE-", " CERTIFICATE-")
        .into()
}

fn token_in(header: &HeaderValue) -> Result<String, &'static str> {
    let password = |encoded: &str| {
        let pair = String::from_utf8(BASE64_STANDARD.decode(encoded.trim()).ok()?).ok()?;
        Some(pair.split_once(':')?.1.to_owned())
    };
    let token = match str::from_utf8(header.as_bytes())
        .ok()
        .and_then(|value| value.trim().split_once(' '))
    {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Some(token.trim().to_owned()),
        Some((scheme, encoded)) if scheme.eq_ignore_ascii_case("basic") => password(encoded),
        _ => None,
    };
    token.ok_or("the Authorization header is unreadable; write Bearer TOKEN, or Basic with the token as the password")
}

/// A known, active caller of the API.
pub struct ApiCaller {
    pub hub: Arc<Hub>,
    pub directory: Arc<Directory>,
    pub identity: Caller,
    held: bool,
    /// None if the caller was only proved again.
    _request: Option<UnderWay>,
}

impl ApiCaller {
    pub fn reader(&self) -> Reader<'_> {
        self.hub.reader(&self.directory, &self.identity)
    }

    pub fn account(&self) -> &Principal {
        self.identity.principal()
    }

    /// For the routes that change a delivery.
    pub fn unless_held(&self) -> Result<(), Problem> {
        if self.held {
            Err(super::post::on_hold().into())
        } else {
            Ok(())
        }
    }

    /// Proves the caller against the directory as it is now.
    pub(super) fn of(request: &HttpRequest) -> Result<Self, Problem> {
        let state = state_of(request)?;
        let directory = state.hub.directory();
        let holder = state
            .identify(request, &directory)
            .map_err(|cause| Problem::new(401, format!("credential: {cause}")))?;
        if !holder.is_active() || matches!(&holder, Caller::User(user) if !directory.is_in_service(user)) {
            return Err(Problem::new(
                403,
                format!("{} is switched off in the directory", holder.id()),
            ));
        }
        Ok(Self {
            hub: Arc::clone(&state.hub),
            directory,
            identity: holder,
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
