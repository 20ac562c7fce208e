//! Finds the chains from a signer up to the certificates that the operator has listed.

use super::link::{Link, SHORTEST_KEY, SignatureCheck, authority_key_id};
use crate::model::{Certificate, Name};

/// A signer chooses the certificates that it offers, and could arrange them into very many chains.
const MOST_SIGNATURE_CHECKS: usize = 64;
const LONGEST_CHAIN: usize = 10;

/// A certificate that the operator trusts.
pub struct Listed {
    pub certificate: Certificate,
    pub subject: Name,
}

#[derive(Default)]
pub struct Found<'c> {
    /// Each begins with the signer and ends with a listed certificate, and all its signatures are right.
    pub chains: Vec<Vec<Link<'c>>>,
    /// Why a certificate with the right name was not taken as an issuer.
    pub near_miss: Option<String>,
    signature_checks: usize,
}

pub struct Search<'s, 'c> {
    pub listed: &'c [Listed],
    pub offered: &'s [Link<'c>],
}

impl<'c> Search<'_, 'c> {
    pub fn chains_of(&self, signer: &Link<'c>) -> Result<Found<'c>, String> {
        let mut found = Found::default();
        self.extend(std::slice::from_ref(signer), signer, &mut found)?;
        Ok(found)
    }

    pub fn is_listed(&self, link: &Link<'_>) -> bool {
        let is_same = |listed: &Listed| listed.certificate.sha256 == link.certificate.sha256;
        self.listed.iter().any(is_same)
    }

    /// A chain goes on past a listed certificate if it can, since a CA above that one may be revoked.
    fn extend(&self, chain: &[Link<'c>], top: &Link<'c>, found: &mut Found<'c>) -> Result<(), String> {
        let is_listed = self.is_listed(top);
        let is_root = is_listed && top.is_self_issued();
        let found_before = found.chains.len();
        if !is_root {
            for issuer in self.candidates(chain, top)? {
                found.signature_checks += 1;
                if found.signature_checks > MOST_SIGNATURE_CHECKS || chain.len() == LONGEST_CHAIN {
                    return Err("the certificate is untrusted: its chain is too long or too tangled to check".into());
                }
                match check_issued(&issuer, top) {
                    Ok(()) => self.extend(&[chain, std::slice::from_ref(&issuer)].concat(), &issuer, found)?,
                    Err(cause) => found.near_miss = Some(cause),
                }
            }
        }
        if is_listed && found.chains.len() == found_before {
            found.chains.push(chain.to_vec());
        }
        Ok(())
    }

    /// The certificates with the name of the top's issuer, other than those whose name and key the chain has.
    fn candidates(&self, chain: &[Link<'c>], top: &Link<'c>) -> Result<Vec<Link<'c>>, String> {
        let mut candidates = Vec::new();
        for listed in self.listed.iter().filter(|listed| listed.subject == top.issuer) {
            candidates.push(Link::of(&listed.certificate)?);
        }
        let offered = self.offered.iter().filter(|link| link.subject == top.issuer);
        candidates.extend(offered.filter(|link| !self.is_listed(link)).cloned());
        let is_same = |one: &Link<'_>, other: &Link<'_>| {
            one.subject == other.subject && one.details.public_key().raw == other.details.public_key().raw
        };
        // A root may follow an older or cross-signed certificate of its own name and key.
        candidates.retain(|candidate| {
            let is_root = candidate.is_self_issued() && self.is_listed(candidate);
            is_root || !chain.iter().any(|link| is_same(link, candidate))
        });
        Ok(candidates)
    }
}

fn check_issued(issuer: &Link<'_>, issued: &Link<'_>) -> Result<(), String> {
    let another_key = || format!("{issued} was not signed with the key of the {issuer} that is known here");
    if !issuer.may_have_key_id(authority_key_id(issued.details.extensions())) {
        return Err(another_key());
    }
    if let Some(bits) = issuer.rsa_bits().filter(|bits| *bits < SHORTEST_KEY) {
        return Err(format!("the key of {issuer} is too weak: RSA with {bits} bits"));
    }
    match issuer.check_signature_of(&issued.certificate.der) {
        SignatureCheck::Right => Ok(()),
        SignatureCheck::Wrong => Err(another_key()),
        SignatureCheck::Unsupported => Err(format!(
            "{issued} is signed with an algorithm that is too old or unknown, such as SHA-1"
        )),
    }
}
