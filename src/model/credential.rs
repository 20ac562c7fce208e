//! What a caller proves itself with.

use std::fmt;
use std::str::FromStr;

use super::{Certificate, Dn, sha256};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Credential {
    TokenSha256([u8; 32]),
    CertSha256([u8; 32]),
    Dn(Dn),
    /// A person's subject at the OpenID provider.
    Oidc(String),
}

impl Credential {
    pub fn of_token(token: &str) -> Self {
        Self::TokenSha256(sha256(token.as_bytes()))
    }

    /// OpenID Connect allows a subject 255 characters.
    pub fn is_oidc_subject(text: &str) -> bool {
        (1..=255).contains(&text.len()) && !text.contains(char::is_control)
    }

    /// The fingerprint, then the subject: the order in which to look for the caller.
    pub fn of_certificate(certificate: &Certificate) -> [Self; 2] {
        [
            Self::CertSha256(certificate.sha256),
            Self::Dn(certificate.subject.clone()),
        ]
    }
}

/// 256 random bits, in hexadecimal so that a shell, a URL and a double click all take it whole.
pub fn new_token() -> String {
    let mut bytes = [0; 32];
    aws_lc_rs::rand::fill(&mut bytes).expect("AWS-LC aborts rather than fail to give random bytes");
    token_of(bytes)
}

/// Writes secret bytes as a token.
pub fn token_of(secret: [u8; 32]) -> String {
    format!("fw_{}", hex::encode(secret))
}

impl FromStr for Credential {
    type Err = String;

    /// An error quotes only a DN: anything else may be a token pasted by mistake.
    fn from_str(text: &str) -> Result<Self, String> {
        let (kind, value) = text.trim_start().split_once(':').unwrap_or_default();
        let hash = || {
            // OpenSSL prints a fingerprint with colons, Windows with spaces.
            let digits: String = value.chars().filter(|c| *c != ':' && !c.is_whitespace()).collect();
            let mut hash = [0; 32];
            match hex::decode_to_slice(digits, &mut hash) {
                Ok(()) if hash == sha256(b"") => Err(format!("this {kind} is the hash of nothing at all")),
                Ok(()) => Ok(hash),
                Err(_) => Err(format!("64 hexadecimal digits must follow `{kind}:`")),
            }
        };
        match kind.to_ascii_lowercase().as_str() {
            "token-sha256" => hash().map(Self::TokenSha256),
            "cert-sha256" => hash().map(Self::CertSha256),
            "dn" => Dn::parse(value).map(Self::Dn),
            "oidc" if Self::is_oidc_subject(value.trim()) => Ok(Self::Oidc(value.trim().to_owned())),
            "oidc" => Err("a subject of 1 to 255 characters, on one line, must follow `oidc:`".into()),
            _ => Err(
                "a credential begins with `token-sha256:`, `cert-sha256:`, `dn:` or `oidc:`; \
                      `fairway token` and `fairway credential` print the first three"
                    .into(),
            ),
        }
    }
}

impl fmt::Display for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TokenSha256(hash) => write!(f, "token-sha256:{}", hex::encode(hash)),
            Self::CertSha256(hash) => write!(f, "cert-sha256:{}", hex::encode(hash)),
            Self::Dn(dn) => write!(f, "dn:{dn}"),
            Self::Oidc(subject) => write!(f, "oidc:{subject}"),
        }
    }
}
