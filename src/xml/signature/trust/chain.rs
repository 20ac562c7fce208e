//! Judges one chain, whose signatures are known to be right. A chain begins with the signer.

use std::ops::RangeInclusive;

use super::link::Link;
use super::revocation::{RevocationList, Standing, standing_of};
use super::{names, policies};
use crate::model::{Time, dn_of};

/// The time in which every certificate and revocation list that a verdict rests on is valid.
pub type Period = RangeInclusive<Time>;

const ALWAYS: Period = Time::MIN_UTC..=Time::MAX_UTC;

pub fn overlap(one: &Period, other: &Period) -> Period {
    *one.start().max(other.start())..=*one.end().min(other.end())
}

pub fn validity_of(link: &Link<'_>) -> Period {
    link.certificate.not_before..=link.certificate.not_after
}

/// Makes a sentence of what is wrong with the certificate at this place in a chain.
pub fn blame(place: usize, link: &Link<'_>, fault: &str) -> String {
    match place {
        0 => format!("the certificate {fault}: {link}"),
        _ => format!("the certificate of an issuer {fault}: {link}"),
    }
}

/// Checks all but the signatures and revocation.
pub fn validate(chain: &[Link<'_>], now: Time) -> Result<Period, String> {
    let mut period = ALWAYS;
    for (place, link) in chain.iter().enumerate() {
        link.check_dates(now).map_err(|fault| blame(place, link, &fault))?;
        let checked = link
            .check_extensions()
            .and_then(|()| check_issuer(link, &chain[..place]));
        checked.map_err(|fault| format!("untrusted, since {}", blame(place, link, &fault)))?;
        period = overlap(&period, &validity_of(link));
    }
    policies::check(chain)?;
    Ok(period)
}

/// Whether `ca` may vouch for the chain below it.
fn check_issuer(ca: &Link<'_>, below: &[Link<'_>]) -> Result<(), String> {
    let Some((signer, between)) = below.split_first() else {
        return Ok(());
    };
    // A CA that certifies its own next key adds no step to the chain.
    let between: Vec<_> = between.iter().filter(|link| !link.is_self_issued()).collect();
    ca.check_may_issue(between.len())?;
    names::check(ca, signer, true)?;
    between.into_iter().try_for_each(|link| names::check(ca, link, false))
}

/// Gives the time in which the lists say the same.
pub fn check_revocation(
    chain: &[Link<'_>],
    lists: &[RevocationList],
    requires_fresh_crls: bool,
    now: Time,
) -> Result<Period, String> {
    let mut standings = Vec::new();
    for (place, link) in chain.iter().enumerate() {
        let ca = chain.get(place + 1).or(link.is_self_issued().then_some(link));
        let standing = standing_of(link, ca, lists, now);
        standings.push(standing.map_err(|fault| blame(place, link, &fault))?);
    }
    let mut period = ALWAYS;
    if !requires_fresh_crls {
        return Ok(period);
    }
    // No list is asked for the end of a longer chain, which the operator has listed.
    let below_the_end = (chain.len() - 1).max(1);
    for (place, (link, standing)) in chain.iter().zip(standings).enumerate().take(below_the_end) {
        let cause = match standing {
            Standing::Current(current) => {
                period = overlap(&period, &current);
                continue;
            }
            Standing::NoList if place > 0 => continue,
            Standing::NoList if chain.len() == 1 && !link.is_self_issued() => {
                "its certificate is not listed, so no CRL of it can be verified".to_owned()
            }
            Standing::NoList => "none is configured".to_owned(),
            Standing::Doubtful(cause) => cause,
        };
        let issuer = dn_of(link.details.issuer())?;
        return Err(format!("the issuer {issuer} has no current CRL: {cause}"));
    }
    Ok(period)
}
