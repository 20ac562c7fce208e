//! Finds the certificate that belongs to a key, and puts its issuers in order behind it.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::bail;
use rustls::sign::{CertifiedKey, SigningKey};
use rustls_pki_types::PrivateKeyDer;

use super::contents::Contents;
use super::unusable;
use crate::model::{Certificate, Name, der};

/// No verifier follows a longer chain.
const LONGEST_CHAIN: usize = 16;

pub struct Identity {
    /// The key's own certificate comes first, and each issuer follows what it issued.
    pub chain: Vec<Certificate>,
    pub key: PrivateKeyDer<'static>,
    signing_key: Arc<dyn SigningKey>,
}

/// The one provider of cryptography.
pub fn crypto() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

impl Identity {
    /// The paths are those of the files from which the contents came.
    pub(super) fn among(contents: Contents, cert_path: &Path, key_path: &Path) -> anyhow::Result<Self> {
        let (cert_name, key_name) = (cert_path.display(), key_path.display());
        let links: Vec<_> = contents.certificates.iter().filter_map(Link::of).collect();
        let issuers = issuers_among(&links);
        let mut pairs = Vec::new();
        let mut unusable_key = None;
        for key in contents.keys {
            let Ok(signing_key) = crypto().key_provider.load_private_key(key.clone_key()) else {
                unusable_key = Some(unusable::key(&key));
                continue;
            };
            let public_key = signing_key.public_key().and_then(|info| bare_key(&info));
            let own = links.iter().filter(|link| Some(&link.key) == public_key.as_ref());
            if let Some(own) = own.min_by_key(|link| issuers.contains(&link.subject)) {
                pairs.push((own, key, signing_key));
            }
        }
        // A store may also hold the keys of the CAs that issued the certificate.
        let is_leaf = |link: &Link<'_>| !issuers.contains(&link.subject);
        let leaves = pairs.iter().filter(|(own, ..)| is_leaf(own)).count();
        if contents.is_store && leaves > 1 {
            bail!(
                "{key_name} holds {leaves} keys; name the certificate of the right one in a file of its own, \
                 such as `keytool -exportcert -alias NAME` writes"
            );
        }
        match (pairs.into_iter().min_by_key(|(own, ..)| !is_leaf(own)), unusable_key) {
            (Some((own, key, signing_key)), _) => Ok(Self {
                chain: chain_from(own, &links),
                key,
                signing_key,
            }),
            (None, Some(cause)) => bail!("cannot use {key_name}: {cause}"),
            (None, None) => bail!("{key_name} is not the key of {cert_name}"),
        }
    }

    pub fn for_tls(self) -> CertifiedKey {
        let chain = self.chain.into_iter().map(|certificate| certificate.der.into());
        CertifiedKey::new(chain.collect(), self.signing_key)
    }
}

/// What ties a certificate to its key and to its issuer.
struct Link<'c> {
    certificate: &'c Certificate,
    subject: Name,
    issuer: Name,
    key: Vec<u8>,
}

impl<'c> Link<'c> {
    fn of(certificate: &'c Certificate) -> Option<Self> {
        let (_, details) = x509_parser::parse_x509_certificate(&certificate.der).ok()?;
        Some(Self {
            certificate,
            subject: Name::of(details.subject()),
            issuer: Name::of(details.issuer()),
            key: bare_key(details.public_key().raw)?,
        })
    }
}

/// A public key without its algorithm, which not everybody encodes alike.
fn bare_key(key_info: &[u8]) -> Option<Vec<u8>> {
    Some(der::fields(key_info)?.get(1)?.content.to_vec())
}

/// The names that have issued a certificate to another name.
fn issuers_among<'l>(links: &'l [Link<'_>]) -> HashSet<&'l Name> {
    let issued = links.iter().filter(|link| link.issuer != link.subject);
    issued.map(|link| &link.issuer).collect()
}

/// Certificates that have no part in the chain are left out. A CA may be there twice, if two roots vouch for it.
fn chain_from(own: &Link<'_>, links: &[Link<'_>]) -> Vec<Certificate> {
    let mut chain = vec![own];
    let mut next = 0;
    while let Some(&issued) = chain.get(next) {
        for link in links.iter().filter(|link| link.subject == issued.issuer) {
            let is_new = chain.iter().all(|known| known.certificate != link.certificate);
            if is_new && chain.len() < LONGEST_CHAIN {
                chain.push(link);
            }
        }
        next += 1;
    }
    chain.into_iter().map(|link| link.certificate.clone()).collect()
}

pub(super) fn put_leaf_first(certificates: &mut [Certificate]) {
    let links: Vec<_> = certificates.iter().filter_map(Link::of).collect();
    let issuers = issuers_among(&links);
    let leaf = links.iter().find(|link| !issuers.contains(&link.subject));
    let place = leaf.and_then(|leaf| certificates.iter().position(|other| other == leaf.certificate));
    if let Some(place) = place {
        certificates[..=place].rotate_right(1);
    }
}
