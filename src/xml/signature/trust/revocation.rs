//! Revocation lists: whose they are, whom they revoke, and whether they can vouch that nobody else is revoked.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;
use std::sync::{Mutex, PoisonError};

use x509_parser::extensions::{DistributionPointName, GeneralName, ParsedExtension, X509Extension};
use x509_parser::prelude::{CertificateRevocationList, ReasonCode, parse_x509_crl};

use super::link::{Link, SignatureCheck, authority_key_id};
use crate::model::{Crl, Name, Time, sha256};

/// An entry with this reason takes back a suspension.
const REMOVE_FROM_CRL: ReasonCode = ReasonCode(8);

pub struct RevocationList {
    pub crl: Crl,
    /// The file that it came from.
    pub source: String,
    pub issuer: Name,
    key_id: Option<Vec<u8>>,
    serial_numbers: HashSet<Vec<u8>>,
    scope: Scope,
    /// By the digest of a CA's key. A list may be large, and a refused signer may come again and again.
    signature_checks: Mutex<HashMap<[u8; 32], SignatureCheck>>,
}

/// The certificates for which a list is complete.
#[derive(Default)]
struct Scope {
    /// It is a delta, an indirect list, for some reasons only, or has a critical extension that is not known.
    is_partial: bool,
    only_cas: bool,
    only_others: bool,
    /// If there are any, a certificate must name one of them as its distribution point.
    points: Vec<Point>,
}

#[derive(PartialEq)]
enum Point {
    Uri(String),
    Directory(Name),
}

impl RevocationList {
    pub fn new(crl: Crl, source: String) -> Result<Self, String> {
        let (_, details) = parse_x509_crl(&crl.der).map_err(|_| "it is a malformed CRL")?;
        let serial_numbers = details
            .iter_revoked_certificates()
            .filter(|entry| entry.reason_code().is_none_or(|(_, reason)| reason != REMOVE_FROM_CRL))
            .map(|entry| entry.raw_serial().to_vec())
            .collect();
        Ok(Self {
            issuer: Name::of(details.issuer()),
            key_id: authority_key_id(details.extensions()).map(<[u8]>::to_vec),
            serial_numbers,
            scope: Scope::of(&details),
            signature_checks: Mutex::default(),
            source,
            crl,
        })
    }

    /// `None` if the list is another CA's, or says that it is signed with another key.
    pub fn signature_by(&self, ca: &Link<'_>) -> Option<SignatureCheck> {
        if self.issuer != ca.subject {
            return None;
        }
        let key = sha256(ca.details.public_key().raw);
        let mut checks = self.signature_checks.lock().unwrap_or_else(PoisonError::into_inner);
        let check = *checks
            .entry(key)
            .or_insert_with(|| ca.check_signature_of(&self.crl.der));
        (check == SignatureCheck::Right || ca.may_have_key_id(self.key_id.as_deref())).then_some(check)
    }

    /// The period in which the list vouches for all that it does not name. The error says why it does not now.
    fn current_for(&self, link: &Link<'_>, ca: &Link<'_>, now: Time) -> Result<RangeInclusive<Time>, String> {
        if self.signature_by(ca) != Some(SignatureCheck::Right) {
            return Err("its CRL is signed with an algorithm that is too old or unknown, such as SHA-1".into());
        }
        if let Ok(Some(usage)) = ca.details.key_usage()
            && !usage.value.crl_sign()
        {
            return Err("its key usage lacks cRLSign".into());
        }
        if !self.scope.covers(link) {
            return Err("its CRL is a delta, or covers only other certificates or some reasons".into());
        }
        let (first, last) = (self.crl.this_update, self.crl.next_update);
        match last.ok_or("its CRL has no nextUpdate")? {
            last if now > last => Err(format!("its CRL expired at {}", last.format("%FT%TZ"))),
            _ if now < first => Err(format!("its CRL is valid only from {}", first.format("%FT%TZ"))),
            last => Ok(first..=last),
        }
    }
}

/// What the lists say of a certificate that none of them revokes.
pub enum Standing {
    /// A list vouches for it throughout this period.
    Current(RangeInclusive<Time>),
    /// Its issuer has lists, and this is why none of them vouches for it.
    Doubtful(String),
    NoList,
}

/// `ca` is the issuer, if its certificate is known. The error is the predicate of a sentence about the certificate.
pub fn standing_of(
    link: &Link<'_>,
    ca: Option<&Link<'_>>,
    lists: &[RevocationList],
    now: Time,
) -> Result<Standing, String> {
    let mut own = Vec::new();
    let mut has_forged = false;
    for list in lists.iter().filter(|list| list.issuer == link.issuer) {
        // A list whose signature cannot be checked still revokes, since all it can do is refuse.
        match ca.map_or(Some(SignatureCheck::Unsupported), |ca| list.signature_by(ca)) {
            Some(SignatureCheck::Right | SignatureCheck::Unsupported) => own.push(list),
            Some(SignatureCheck::Wrong) => has_forged = true,
            None => {}
        }
    }
    let serial_number = link.details.raw_serial();
    if own.iter().any(|list| list.serial_numbers.contains(serial_number)) {
        return Err("is revoked".into());
    }
    if has_forged && own.is_empty() {
        return Err("may be revoked, since the signature of its issuer's CRL is wrong".into());
    }
    let Some(ca) = ca else { return Ok(Standing::NoList) };
    let mut standing = Standing::NoList;
    for list in own {
        match list.current_for(link, ca, now) {
            Ok(period) => return Ok(Standing::Current(period)),
            Err(cause) => standing = Standing::Doubtful(cause),
        }
    }
    Ok(standing)
}

impl Scope {
    fn of(list: &CertificateRevocationList<'_>) -> Self {
        const DELTA_INDICATOR: &str = "2.5.29.27";
        let has_critical = |extensions: &[X509Extension<'_>]| extensions.iter().any(|extension| extension.critical);
        let mut entries = list.iter_revoked_certificates();
        let mut scope = Self {
            is_partial: entries.any(|entry| has_critical(entry.extensions())),
            ..Self::default()
        };
        for extension in list.extensions() {
            match extension.parsed_extension() {
                ParsedExtension::IssuingDistributionPoint(point) => {
                    scope.only_cas = point.only_contains_ca_certs;
                    scope.only_others = point.only_contains_user_certs;
                    scope.points = points_of(point.distribution_point.as_ref());
                    scope.is_partial |= point.indirect_crl
                        || point.only_contains_attribute_certs
                        || point.only_some_reasons.is_some()
                        || (point.distribution_point.is_some() && scope.points.is_empty());
                }
                ParsedExtension::AuthorityKeyIdentifier(_) => {}
                _ => scope.is_partial |= extension.critical || extension.oid.to_id_string() == DELTA_INDICATOR,
            }
        }
        scope
    }

    fn covers(&self, link: &Link<'_>) -> bool {
        let is_other_kind = if link.details.is_ca() {
            self.only_others
        } else {
            self.only_cas
        };
        let mut named = Vec::new();
        for extension in link.extensions() {
            if let ParsedExtension::CRLDistributionPoints(points) = extension {
                named.extend(
                    points
                        .iter()
                        .flat_map(|point| points_of(point.distribution_point.as_ref())),
                );
            }
        }
        let is_its_point = self.points.is_empty() || self.points.iter().any(|point| named.contains(point));
        !self.is_partial && !is_other_kind && is_its_point
    }
}

fn points_of(name: Option<&DistributionPointName<'_>>) -> Vec<Point> {
    let Some(DistributionPointName::FullName(names)) = name else {
        return Vec::new();
    };
    let point = |name: &GeneralName<'_>| match name {
        GeneralName::URI(uri) => Some(Point::Uri((*uri).to_owned())),
        GeneralName::DirectoryName(name) => Some(Point::Directory(Name::of(name))),
        _ => None,
    };
    names.iter().filter_map(point).collect()
}
