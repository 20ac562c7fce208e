//! Name constraints: which names a CA may vouch for (RFC 5280, section 4.2.1.10).

use std::mem::discriminant;

use x509_parser::extensions::{GeneralName, GeneralSubtree};

use super::link::Link;
use crate::model::Name;

const MOST_COMPARISONS: usize = 100_000;

/// Holds the names of a certificate against the constraints of a CA above it.
pub fn check(ca: &Link<'_>, below: &Link<'_>, is_signer: bool) -> Result<(), String> {
    let Ok(Some(constraints)) = ca.details.name_constraints() else {
        return Ok(());
    };
    let permitted = constraints.value.permitted_subtrees.as_deref().unwrap_or_default();
    let excluded = constraints.value.excluded_subtrees.as_deref().unwrap_or_default();
    let names = names_of(below, is_signer);
    if names.len() * (permitted.len() + excluded.len()) > MOST_COMPARISONS {
        return Err(format!("has too many name constraints for the names of {below}"));
    }
    for name in &names {
        let permitting = verdicts(name, permitted);
        let is_permitted = permitting.is_empty() || permitting.contains(&Some(true));
        let is_excluded = verdicts(name, excluded).iter().any(|verdict| *verdict != Some(false));
        if !is_permitted || is_excluded {
            return Err(format!(
                "has name constraints that rule out {} of {below}",
                kind_of(name)
            ));
        }
    }
    Ok(())
}

/// Whether the name lies in each of the subtrees that are of its kind.
fn verdicts(name: &GeneralName<'_>, subtrees: &[GeneralSubtree<'_>]) -> Vec<Option<bool>> {
    let bases = subtrees.iter().map(|subtree| &subtree.base);
    let is_unreadable = |name: &GeneralName<'_>| matches!(name, GeneralName::Invalid(..));
    bases
        .filter(|base| discriminant(*base) == discriminant(name) || is_unreadable(base) || is_unreadable(name))
        .map(|base| is_within(name, base))
        .collect()
}

fn names_of<'l>(link: &'l Link<'_>, is_signer: bool) -> Vec<GeneralName<'l>> {
    let subject = link.details.subject();
    let mut names = match link.details.subject_alternative_name() {
        Ok(Some(alternatives)) => alternatives.value.general_names.clone(),
        _ => Vec::new(),
    };
    // Like OpenSSL, this takes a common name for a host's if it looks like one and no other is given.
    if is_signer && !names.iter().any(|name| matches!(name, GeneralName::DNSName(_))) {
        let common_names = subject.iter_common_name().filter_map(|name| name.as_str().ok());
        names.extend(common_names.filter(|name| is_like_host(name)).map(GeneralName::DNSName));
    }
    for address in subject.iter_email() {
        names.push(GeneralName::RFC822Name(address.as_str().unwrap_or_default()));
    }
    if subject.iter().next().is_some() {
        names.push(GeneralName::DirectoryName(subject.clone()));
    }
    names
}

fn is_like_host(name: &str) -> bool {
    let is_label = |label: &str| {
        !label.is_empty()
            && label
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'))
    };
    name.contains('.') && name.split('.').all(is_label)
}

/// `None` if it cannot be told, which neither permits a name nor clears it of an exclusion.
fn is_within(name: &GeneralName<'_>, base: &GeneralName<'_>) -> Option<bool> {
    match (name, base) {
        (GeneralName::DirectoryName(name), GeneralName::DirectoryName(base)) => {
            Some(Name::of(name).is_within(&Name::of(base)))
        }
        (GeneralName::DNSName(host), GeneralName::DNSName(base)) => {
            Some(base.is_empty() || is_host_within(host, base) || is_host_within(host, &format!(".{base}")))
        }
        (GeneralName::RFC822Name(address), GeneralName::RFC822Name(base)) => {
            let (user, host) = address.rsplit_once('@')?;
            Some(match base.rsplit_once('@') {
                Some((base_user, base_host)) => user == base_user && host.eq_ignore_ascii_case(base_host),
                None => is_host_within(host, base),
            })
        }
        (GeneralName::URI(uri), GeneralName::URI(base)) => {
            Some(is_host_within(url::Url::parse(uri).ok()?.domain()?, base))
        }
        (GeneralName::IPAddress(address), GeneralName::IPAddress(base)) => {
            let (network, mask) = base.split_at(base.len() / 2);
            let mut bytes = address.iter().zip(network).zip(mask);
            Some(address.len() == network.len() && bytes.all(|((own, network), mask)| own & mask == network & mask))
        }
        _ => None,
    }
}

/// A base that begins with a dot stands for the hosts in that domain, and any other for one host.
fn is_host_within(host: &str, base: &str) -> bool {
    let (host, base) = (host.to_ascii_lowercase(), base.to_ascii_lowercase());
    if base.starts_with('.') {
        host.ends_with(&base)
    } else {
        host == base
    }
}

fn kind_of(name: &GeneralName<'_>) -> &'static str {
    match name {
        GeneralName::DirectoryName(_) => "the subject or a directory name",
        GeneralName::DNSName(_) => "a host name",
        GeneralName::RFC822Name(_) => "an e-mail address",
        GeneralName::URI(_) => "a URI",
        GeneralName::IPAddress(_) => "an IP address",
        _ => "an alternative name",
    }
}
