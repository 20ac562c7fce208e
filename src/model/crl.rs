//! What the hub shows of a certificate revocation list. What it means for a signer is decided elsewhere.

use chrono::DateTime;

use super::certificate::dn_of;
use super::dn::Dn;
use super::time::Time;

#[derive(Clone, Debug)]
pub struct Crl {
    pub der: Vec<u8>,
    pub issuer: Dn,
    pub this_update: Time,
    pub next_update: Option<Time>,
}

impl Crl {
    pub fn from_der(der: &[u8]) -> Option<Self> {
        let (_, parsed) = x509_parser::parse_x509_crl(der).ok()?;
        let next_update = parsed.next_update();
        Some(Self {
            der: der.to_vec(),
            issuer: dn_of(parsed.issuer()).ok()?,
            this_update: DateTime::from_timestamp(parsed.last_update().timestamp(), 0)?,
            next_update: next_update.and_then(|time| DateTime::from_timestamp(time.timestamp(), 0)),
        })
    }
}

/// What to tell the operator of a list that is past its `nextUpdate`.
pub fn expired_crl_warning(file: &str, issuer: &Dn, next_update: Time) -> String {
    let time = next_update.format("%FT%TZ");
    format!("the CRL of {issuer} in {file} expired at {time}, so later revocations are missed; fetch a new one")
}
