//! Whose signatures count: certificates that chain to a root or are pinned, are valid, and are not revoked.
//!
//! A chain is validated as in RFC 5280, section 6. webpki is made for TLS: it knows neither directory names as
//! constraints nor policies, compares names as bytes, and ignores what a root says about itself.

mod chain;
mod link;
mod names;
mod path;
mod policies;
mod revocation;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use aws_lc_rs::signature::{ParsedPublicKey, RSA_PKCS1_2048_8192_SHA256};

use self::chain::{Period, blame, check_revocation, overlap, validate, validity_of};
use self::link::{Link, SHORTEST_KEY, SignatureCheck};
use self::path::{Listed, Search};
use self::revocation::RevocationList;
use crate::model::{Certificate, Crl, Dn, Hasher, Time, dn_of, expired_crl_warning};

const MOST_REMEMBERED: usize = 1024;

pub struct Trust {
    /// Each is trusted as a signer. Those that are CAs also vouch for what they issued.
    listed: Vec<Listed>,
    lists: Vec<RevocationList>,
    requires_fresh_crls: bool,
    /// The signers that were trusted before, by the digest of the certificates that they offered. For the same
    /// certificates, only the time can change the verdict.
    remembered: Mutex<HashMap<[u8; 32], Arc<Trusted>>>,
}

/// A signer whose signatures count.
pub struct Trusted {
    pub subject: Dn,
    pub key: ParsedPublicKey,
    during: Period,
}

impl Trust {
    pub fn new(certificates: Vec<Certificate>) -> Result<Self, String> {
        let mut listed: Vec<Listed> = Vec::new();
        for certificate in certificates {
            if listed
                .iter()
                .all(|other| other.certificate.sha256 != certificate.sha256)
            {
                let subject = Link::of(&certificate)?.subject;
                listed.push(Listed { certificate, subject });
            }
        }
        Ok(Self {
            listed,
            lists: Vec::new(),
            requires_fresh_crls: false,
            remembered: Mutex::default(),
        })
    }

    /// Refuses a signer for whom no current CRL vouches.
    pub fn require_fresh_crls(&mut self) {
        self.remembered = Mutex::default();
        self.requires_fresh_crls = true;
    }

    /// Fails if the list claims to be a listed CA's and is not. The list of any other CA is checked when a signer
    /// offers that CA's certificate. `source` names its file.
    pub fn add_crl(&mut self, crl: Crl, source: String) -> Result<(), String> {
        self.remembered = Mutex::default();
        let list = RevocationList::new(crl, source)?;
        let checks: Vec<_> = self.listed_cas().filter_map(|ca| list.signature_by(&ca)).collect();
        if !checks.is_empty() && checks.iter().all(|check| *check == SignatureCheck::Wrong) {
            let issuer = &list.crl.issuer;
            return Err(format!(
                "the signature of the CRL of {issuer} is wrong; fetch it from the CA again"
            ));
        }
        self.lists.push(list);
        Ok(())
    }

    fn listed_cas(&self) -> impl Iterator<Item = Link<'_>> {
        let links = self
            .listed
            .iter()
            .filter_map(|listed| Link::of(&listed.certificate).ok());
        links.filter(|link| link.details.is_ca())
    }

    /// Where the CRLs protect less than whoever named them will expect.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.lists.is_empty() && !self.requires_fresh_crls {
            return warnings;
        }
        let cas: Vec<_> = self.listed_cas().collect();
        for ca in &cas {
            if self.lists.iter().all(|list| list.signature_by(ca).is_none()) {
                warnings.push(format!(
                    "no CRL is from {ca}, so nothing tells which of its certificates it has withdrawn"
                ));
            }
        }
        for list in &self.lists {
            let has_listed_name = cas.iter().any(|ca| ca.subject == list.issuer);
            if has_listed_name
                && cas
                    .iter()
                    .all(|ca| list.signature_by(ca) != Some(SignatureCheck::Right))
            {
                warnings.push(format!(
                    "the signature of the CRL in {} cannot be verified with the key of {}",
                    list.source, list.crl.issuer
                ));
            }
        }
        warnings
    }

    /// A warning for each CRL that is past its `nextUpdate`.
    pub fn expired_crls(&self, now: Time) -> impl Iterator<Item = String> {
        self.lists.iter().filter_map(move |list| {
            let next_update = list.crl.next_update.filter(|time| *time < now)?;
            Some(expired_crl_warning(&list.source, &list.crl.issuer, next_update))
        })
    }

    /// `offered` are certificates in DER.
    pub fn signer_among(&self, offered: &[Vec<u8>], now: Time) -> Result<Arc<Trusted>, String> {
        let mut hasher = Hasher::default();
        for der in offered {
            hasher.field(der);
        }
        let digest = hasher.finish();
        let remembered = || self.remembered.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(signer) = remembered().get(&digest).filter(|signer| signer.during.contains(&now)) {
            return Ok(Arc::clone(signer));
        }
        let read = |der: &Vec<u8>| Certificate::from_der(der).map_err(|cause| format!("the key in KeyInfo is {cause}"));
        let certificates = offered.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        let signer = Arc::new(self.judge(&certificates, now)?);
        let mut remembered = remembered();
        if remembered.len() == MOST_REMEMBERED {
            remembered.clear();
        }
        remembered.insert(digest, Arc::clone(&signer));
        Ok(signer)
    }

    /// The signer's certificate is the one that issued none of the others.
    fn judge(&self, offered: &[Certificate], now: Time) -> Result<Trusted, String> {
        let offered = offered.iter().map(Link::of).collect::<Result<Vec<_>, _>>()?;
        let issued_another = |candidate: &Link<'_>| {
            let mut issued = offered.iter().filter(|other| !other.is_self_issued());
            issued.any(|other| other.issuer == candidate.subject)
        };
        let signer = offered.iter().find(|link| !issued_another(link));
        let signer = signer.ok_or("the certificates in KeyInfo issued each other")?;

        let key = rsa_key(signer.certificate)?;
        signer.check_dates(now).map_err(|fault| blame(0, signer, &fault))?;
        if let Ok(Some(usage)) = signer.details.key_usage()
            && !usage.value.digital_signature()
            && !usage.value.non_repudiation()
        {
            return Err(format!(
                "the key usage of the certificate allows no signatures: {signer}"
            ));
        }
        let during = self.find_valid_chain(signer, &offered, now)?;
        let key = ParsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, key);
        Ok(Trusted {
            subject: signer.certificate.subject.clone(),
            key: key.map_err(|_| "the certificate's RSA key is malformed or too long")?,
            during,
        })
    }

    fn find_valid_chain<'c>(&'c self, signer: &Link<'c>, offered: &[Link<'c>], now: Time) -> Result<Period, String> {
        let search = Search {
            listed: &self.listed,
            offered,
        };
        let is_pinned = search.is_listed(signer);
        let found = search.chains_of(signer)?;
        let mut first_fault = None;
        for chain in &found.chains {
            // The operator vouches for a pinned certificate, so only a revocation above it counts against it.
            let valid = if is_pinned {
                Ok(validity_of(signer))
            } else {
                validate(chain, now)
            };
            let unrevoked = || check_revocation(chain, &self.lists, self.requires_fresh_crls, now);
            match valid.and_then(|valid| Ok(overlap(&valid, &unrevoked()?))) {
                Ok(period) => return Ok(period),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        if let Some(fault) = first_fault {
            return Err(fault);
        }
        let issuer = dn_of(signer.details.issuer())?;
        let mut cause = format!(
            "the certificate is untrusted: it is not pinned and chains to no root ({signer}, issued by {issuer})"
        );
        if let Some(near_miss) = found.near_miss {
            cause += &format!("; {near_miss}");
        }
        Err(cause)
    }
}

pub(super) fn rsa_key(certificate: &Certificate) -> Result<Vec<u8>, String> {
    let link = Link::of(certificate)?;
    let bits = link.rsa_bits().ok_or("the certificate's key is not an RSA key")?;
    if bits < SHORTEST_KEY {
        return Err(format!(
            "the key is too weak: RSA with {bits} bits, where {SHORTEST_KEY} are the least"
        ));
    }
    Ok(link.details.public_key().subject_public_key.data.to_vec())
}

#[cfg(test)]
mod tests {
    use std::ops::RangeInclusive;

    use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, date_time_ymd};

    use super::*;

    fn params(name: &str, is_ca: IsCa, years: RangeInclusive<i32>) -> CertificateParams {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, name);
        params.not_before = date_time_ymd(*years.start(), 1, 1);
        params.not_after = date_time_ymd(*years.end(), 1, 1);
        params.is_ca = is_ca;
        params
    }

    #[test]
    fn a_remembered_signer_counts_only_while_its_whole_chain_is_valid_and_offered() {
        let ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let key = || KeyPair::generate().unwrap();
        let own_key = KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
        for shortest in 0..3 {
            let years = |place| if place == shortest { 2020..=2030 } else { 2000..=2050 };
            let root = CertifiedIssuer::self_signed(params("root", ca, years(0)), key()).unwrap();
            let between = CertifiedIssuer::signed_by(params("between", ca, years(1)), key(), &root).unwrap();
            let own = params("own", IsCa::NoCa, years(2))
                .signed_by(&own_key, &between)
                .unwrap();
            let trust = Trust::new(vec![Certificate::from_der(root.der()).unwrap()]).unwrap();
            let offered = [own.der().to_vec(), between.der().to_vec()];
            let counts = |offered, year: i32| {
                trust
                    .signer_among(offered, format!("{year}-06-01T00:00:00Z").parse().unwrap())
                    .is_ok()
            };
            let verdicts = [2025, 2030, 2029, 2019].map(|year| counts(&offered, year));
            assert_eq!(verdicts, [true, false, true, false], "{shortest}");
            assert!(!counts(&offered[..1], 2025));
        }
    }

    #[test]
    fn a_remembered_signer_counts_only_while_a_required_crl_is_current() {
        let root = params("root", IsCa::Ca(BasicConstraints::Unconstrained), 2000..=2050);
        let root = CertifiedIssuer::self_signed(root, KeyPair::generate().unwrap()).unwrap();
        let own_key = KeyPair::generate_for(&rcgen::PKCS_RSA_SHA256).unwrap();
        let own = params("own", IsCa::NoCa, 2000..=2050)
            .signed_by(&own_key, &root)
            .unwrap();
        let crl = rcgen::CertificateRevocationListParams {
            this_update: date_time_ymd(2020, 1, 1),
            next_update: date_time_ymd(2030, 1, 1),
            crl_number: 1.into(),
            issuing_distribution_point: None,
            revoked_certs: Vec::new(),
            key_identifier_method: rcgen::KeyIdMethod::Sha256,
        };
        let crl = Crl::from_der(crl.signed_by(&root).unwrap().der()).unwrap();
        let mut trust = Trust::new(vec![Certificate::from_der(root.der()).unwrap()]).unwrap();
        trust.add_crl(crl, "root.crl".into()).unwrap();
        trust.require_fresh_crls();
        let counts = |year: i32| {
            let now = format!("{year}-06-01T00:00:00Z").parse().unwrap();
            trust.signer_among(&[own.der().to_vec()], now).is_ok()
        };
        assert_eq!([2025, 2030, 2029, 2019].map(counts), [true, false, true, false]);
    }
}
