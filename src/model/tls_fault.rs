//! Says in plain words why a TLS handshake or the check of a certificate failed, and what to do about it.
//!
//! The libraries print the names of their types, such as `CaUsedAsEndEntity`. No such error is shown as it is.

use std::error::Error as StdError;
use std::{fmt, io};

use chrono::DateTime;
use rustls::{AlertDescription, CertificateError, Error, InvalidMessage};
use rustls_pki_types::UnixTime;

use super::text::cut;

/// The most characters that are shown of the names in a certificate, since the other side chooses them.
const LONGEST_NAMES: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TlsFault {
    /// One of a fixed few, for a metric's label.
    pub label: &'static str,
    pub cause: String,
    /// `{roots}` stands for the setting that lists the trusted roots.
    advice: &'static str,
}

impl TlsFault {
    /// The TLS or certificate error in `error` or among its sources, if there is one.
    pub fn find(error: &(dyn StdError + 'static)) -> Option<Self> {
        if let Some(error) = error.downcast_ref::<Error>() {
            return Some(error.into());
        }
        if let Some(error) = error.downcast_ref::<webpki::Error>() {
            return Some(error.into());
        }
        // The source of an I/O error is not the error that it wraps, but that error's source.
        match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
            Some(wrapped) => Self::find(wrapped),
            None => Self::find(error.source()?),
        }
    }

    /// What to do. `roots` names the setting that lists the trusted roots, such as `delivery.ca`.
    pub fn advice(&self, roots: &str) -> String {
        self.advice.replace("{roots}", roots)
    }

    /// The cause and the advice in one line.
    pub fn explain(&self, roots: &str) -> String {
        format!("{}; {}", self.cause, self.advice(roots))
    }
}

impl fmt::Display for TlsFault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.cause)
    }
}

fn fault(label: &'static str, cause: impl Into<String>, advice: &'static str) -> TlsFault {
    TlsFault {
        label,
        cause: cause.into(),
        advice,
    }
}

impl From<&Error> for TlsFault {
    fn from(error: &Error) -> Self {
        match error {
            Error::InvalidCertificate(error) => of_certificate(error),
            Error::AlertReceived(alert) => of_alert(*alert),
            Error::NoCertificatesPresented => fault(
                "no-certificate",
                "the other side showed no certificate",
                "give it a certificate and its key",
            ),
            Error::InvalidMessage(InvalidMessage::InvalidContentType | InvalidMessage::UnknownProtocolVersion) => {
                fault(
                    "not-tls",
                    "the other side does not speak TLS",
                    "check the port, and that both sides use https",
                )
            }
            Error::PeerIncompatible(_) | Error::NoApplicationProtocol => incompatible(),
            Error::InconsistentKeys(_) => fault(
                "wrong-key",
                "the key does not belong to the certificate",
                "use the key for which the certificate was issued",
            ),
            Error::Other(other) => Self::find(&*other.0).unwrap_or_else(broken_protocol),
            _ => broken_protocol(),
        }
    }
}

impl From<&webpki::Error> for TlsFault {
    fn from(error: &webpki::Error) -> Self {
        use webpki::Error as Pki;
        match error {
            Pki::UnknownIssuer => unknown_issuer(),
            Pki::CertExpired { not_after, .. } => expired(Some(*not_after)),
            Pki::CertNotValidYet { not_before, .. } => not_yet_valid(Some(*not_before)),
            Pki::CertRevoked | Pki::CertDistrusted => revoked(),
            Pki::CertNotValidForName(names) => wrong_name(&names.expected.to_str(), &names.presented),
            Pki::RequiredEkuNotFoundContext(_) | Pki::EmptyEkuExtension => wrong_purpose(),
            Pki::InvalidSignatureForPublicKey | Pki::SignatureAlgorithmMismatch => bad_signature(),
            Pki::UnsupportedSignatureAlgorithmContext(_) | Pki::UnsupportedSignatureAlgorithmForPublicKeyContext(_) => {
                unsupported_algorithm()
            }
            Pki::UnsupportedCriticalExtension => critical_extension(),
            Pki::CaUsedAsEndEntity => fault(
                "ca-certificate",
                "the certificate is marked as a CA's, as one from a plain `openssl req -x509` is",
                "have a CA in {roots} issue one with basicConstraints=CA:FALSE",
            ),
            Pki::UnsupportedCertVersion => fault(
                "version-1",
                "the certificate is of X.509 version 1",
                "issue it again with an extension such as subjectAltName, which makes it version 3",
            ),
            Pki::EndEntityUsedAsCa => bad_chain("an issuer of the certificate is not a CA"),
            Pki::PathLenConstraintViolated => bad_chain("the chain has more CAs than one of them allows below itself"),
            Pki::NameConstraintViolation => bad_chain("the certificate has a name that its CA may not vouch for"),
            Pki::MaximumNameConstraintComparisonsExceeded
            | Pki::MaximumPathBuildCallsExceeded
            | Pki::MaximumPathDepthExceeded
            | Pki::MaximumSignatureChecksExceeded => bad_chain("the chain is too long or too tangled to check"),
            _ => malformed(),
        }
    }
}

fn of_certificate(error: &CertificateError) -> TlsFault {
    use CertificateError as Cert;
    match error {
        Cert::UnknownIssuer => unknown_issuer(),
        Cert::Expired => expired(None),
        Cert::ExpiredContext { not_after, .. } => expired(Some(*not_after)),
        Cert::NotValidYet => not_yet_valid(None),
        Cert::NotValidYetContext { not_before, .. } => not_yet_valid(Some(*not_before)),
        Cert::Revoked => revoked(),
        Cert::NotValidForName => wrong_name("this host", &[]),
        Cert::NotValidForNameContext { expected, presented } => wrong_name(&expected.to_str(), presented),
        Cert::InvalidPurpose | Cert::InvalidPurposeContext { .. } => wrong_purpose(),
        Cert::BadSignature => bad_signature(),
        Cert::UnsupportedSignatureAlgorithmContext { .. }
        | Cert::UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => unsupported_algorithm(),
        Cert::UnhandledCriticalExtension => critical_extension(),
        Cert::BadEncoding => malformed(),
        Cert::Other(other) => TlsFault::find(&*other.0).unwrap_or_else(refused),
        _ => refused(),
    }
}

/// An alert is the other side's verdict on this side.
fn of_alert(alert: AlertDescription) -> TlsFault {
    use AlertDescription as Alert;
    let refused_by_peer = |cause, advice| fault("refused-by-peer", cause, advice);
    match alert {
        Alert::UnknownCA => refused_by_peer(
            "the other side does not trust the issuer of this side's certificate",
            "give it the root, and put the intermediate CAs into this side's certificate file",
        ),
        Alert::CertificateExpired => refused_by_peer(
            "the other side says that this side's certificate has expired",
            "renew the certificate, and check both clocks",
        ),
        Alert::CertificateRequired | Alert::NoCertificate => refused_by_peer(
            "the other side demands a client certificate",
            "configure one that it trusts",
        ),
        Alert::BadCertificate
        | Alert::UnsupportedCertificate
        | Alert::CertificateRevoked
        | Alert::CertificateUnknown
        | Alert::DecryptError
        | Alert::AccessDenied => refused_by_peer(
            "the other side refused this side's certificate",
            "check its names, dates and issuer against what the other side expects",
        ),
        Alert::UnrecognisedName => refused_by_peer(
            "the other side serves no host of this name",
            "check the host in the URL",
        ),
        Alert::HandshakeFailure => refused_by_peer(
            "the other side broke off the handshake",
            "check whether it demands a client certificate, and that it has TLS 1.2 or 1.3 with ECDHE",
        ),
        Alert::ProtocolVersion | Alert::InsufficientSecurity | Alert::NoApplicationProtocol => incompatible(),
        other => fault(
            "refused-by-peer",
            format!("the other side broke off with TLS alert {}", u8::from(other)),
            "look for the cause in its log",
        ),
    }
}

fn in_words(time: UnixTime) -> Option<String> {
    let time = DateTime::from_timestamp(time.as_secs().try_into().ok()?, 0)?;
    Some(time.format("%FT%TZ").to_string())
}

fn expired(at: Option<UnixTime>) -> TlsFault {
    let cause = match at.and_then(in_words) {
        Some(at) => format!("the certificate expired at {at}"),
        None => "the certificate has expired".to_owned(),
    };
    fault("expired", cause, "renew it, or the issuer's if that has expired")
}

fn not_yet_valid(from: Option<UnixTime>) -> TlsFault {
    let cause = match from.and_then(in_words) {
        Some(from) => format!("the certificate is not yet valid, only from {from}"),
        None => "the certificate is not yet valid".to_owned(),
    };
    fault("not-yet-valid", cause, "check both clocks")
}

/// webpki writes each presented name as `DnsName("example.org")` or `IpAddress(192.0.2.1)`.
fn wrong_name(expected: &str, presented: &[String]) -> TlsFault {
    let names: Vec<_> = presented
        .iter()
        .filter_map(|name| name.strip_prefix("DnsName(").or(name.strip_prefix("IpAddress(")))
        .map(|name| name.trim_matches(['"', ')']).escape_debug().to_string())
        .collect();
    let mut cause = format!("the certificate is not valid for {expected}");
    if !names.is_empty() {
        cause += &format!(", only for {}", cut(&names.join(", "), LONGEST_NAMES));
    }
    fault(
        "wrong-name",
        cause,
        "use a host that its subjectAltName lists, or issue it again with this one",
    )
}

fn unknown_issuer() -> TlsFault {
    fault(
        "unknown-issuer",
        "the certificate's issuer is unknown",
        "add its root to {roots}, and have the other side send its intermediate CAs",
    )
}

fn revoked() -> TlsFault {
    fault("revoked", "the certificate is revoked", "have a new one issued")
}

fn wrong_purpose() -> TlsFault {
    fault(
        "wrong-purpose",
        "the certificate's extended key usage does not allow this use",
        "issue it with serverAuth for a server, or clientAuth for a client",
    )
}

fn bad_signature() -> TlsFault {
    fault(
        "bad-signature",
        "a signature does not fit the key of the certificate or of its issuer",
        "check that {roots} has the right root and not another of the same name, and that RSA keys have 2048 bits",
    )
}

fn unsupported_algorithm() -> TlsFault {
    fault(
        "unsupported-algorithm",
        "the certificate is signed with an algorithm that is too old or unknown, such as SHA-1",
        "issue it again with SHA-256 and an RSA, P-256, P-384, P-521 or Ed25519 key",
    )
}

fn critical_extension() -> TlsFault {
    fault(
        "critical-extension",
        "the certificate has a critical extension that Fairway does not know",
        "issue it again without marking that extension critical",
    )
}

fn bad_chain(cause: &str) -> TlsFault {
    fault("bad-chain", cause, "have it issued by a CA that may do so")
}

fn malformed() -> TlsFault {
    fault(
        "malformed-certificate",
        "the certificate is malformed",
        "look at it with `openssl x509 -text`, and issue it again",
    )
}

fn refused() -> TlsFault {
    fault(
        "bad-certificate",
        "the certificate is refused",
        "check it against {roots} with `openssl verify`",
    )
}

fn incompatible() -> TlsFault {
    fault(
        "incompatible",
        "the two sides have no version of TLS, cipher or protocol in common",
        "turn on TLS 1.2 or 1.3 at the other side, with ECDHE and AES-GCM or ChaCha20",
    )
}

fn broken_protocol() -> TlsFault {
    fault(
        "protocol",
        "the other side sent something that TLS does not allow",
        "check the port, and any proxy or firewall in between",
    )
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn finds_an_error_inside_two_io_errors() {
        let other = rustls::OtherError(Arc::new(webpki::Error::CaUsedAsEndEntity));
        let error = io::Error::other(io::Error::other(Error::from(CertificateError::Other(other))));
        let fault = TlsFault::find(&error).unwrap();
        assert_eq!(fault.label, "ca-certificate");
        assert!(fault.explain("delivery.ca").contains("a CA in delivery.ca"));
        assert_eq!(TlsFault::find(&io::Error::other("refused")), None);
    }

    #[test]
    fn lists_the_names_without_their_types() {
        let presented = [r#"DnsName("a.example")"#.into(), "IpAddress(192.0.2.1)".into()];
        assert_eq!(
            wrong_name("b.example", &presented).cause,
            "the certificate is not valid for b.example, only for a.example, 192.0.2.1"
        );
    }
}
