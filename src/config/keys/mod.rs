//! The one reader of keys, certificates and revocation lists. It tells a file's format from its content.

mod contents;
mod identity;
mod jks;
mod locked;
mod passphrases;
mod unusable;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use aws_lc_rs::signature::Ed25519KeyPair;
use rustls::sign::CertifiedKey;

use self::contents::Contents;
pub use self::identity::{Identity, crypto};
pub use self::passphrases::{PassphraseSources, stop_prompting};
use crate::model::{Certificate, Crl};

const MIB: u64 = 1 << 20;
const LARGEST_FILE: u64 = 4 * MIB;
const LARGEST_CRL_FILE: u64 = 64 * MIB;

#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    Certificates,
    Keys,
    Crls,
}

/// The certificates of a file, at least one. The first is one that issued none of the others.
pub fn read_certificates(path: &Path) -> anyhow::Result<Vec<Certificate>> {
    let mut certificates = read(path, Wanted::Certificates)?.certificates;
    identity::put_leaf_first(&mut certificates);
    Ok(certificates)
}

/// The revocation lists of a file, at least one.
pub fn read_crls(path: &Path) -> anyhow::Result<Vec<Crl>> {
    Ok(read(path, Wanted::Crls)?.crls)
}

/// A key, with the certificate that belongs to it and that certificate's issuers. The two files may be one.
pub fn read_key_and_chain(cert: &Path, key: &Path) -> anyhow::Result<Identity> {
    let mut contents = read(key, Wanted::Keys)?;
    if cert != key || contents.certificates.is_empty() {
        contents.certificates = read(cert, Wanted::Certificates)?.certificates;
    }
    Identity::among(contents, cert, key)
}

/// The same, in the form that TLS needs.
pub fn read_identity(cert: &Path, key: &Path) -> anyhow::Result<CertifiedKey> {
    Ok(read_key_and_chain(cert, key)?.for_tls())
}

/// A key that has no certificate.
pub fn read_ed25519_key(path: &Path) -> anyhow::Result<Ed25519KeyPair> {
    let keys = read(path, Wanted::Keys)?.keys;
    let found = keys
        .iter()
        .find_map(|key| Ed25519KeyPair::from_pkcs8(key.secret_der()).ok());
    found.with_context(|| format!("cannot use {}: its key is no Ed25519 key", path.display()))
}

/// Gives contents that have at least one of what is wanted.
fn read(path: &Path, wanted: Wanted) -> anyhow::Result<Contents> {
    let cannot_read = || format!("cannot read {}", path.display());
    let bytes = read_bounded(path, wanted).with_context(cannot_read)?;
    let contents = Contents::of(&bytes).map_err(anyhow::Error::msg);
    let mut contents = contents.with_context(cannot_read)?;
    for locked in std::mem::take(&mut contents.locked) {
        // A passphrase is asked for only if the part may hold what is wanted.
        if wanted == Wanted::Keys || (wanted == Wanted::Certificates && locked.is_store()) {
            let opened = passphrases::unlock(path, |passphrase| locked.open(passphrase));
            contents.absorb(opened.with_context(cannot_read)?);
        } else {
            contents.locked.push(locked);
        }
    }
    let (count, name) = match wanted {
        Wanted::Certificates => (contents.certificates.len(), "certificate"),
        Wanted::Keys => (contents.keys.len(), "private key"),
        Wanted::Crls => (contents.crls.len(), "CRL"),
    };
    if count == 0 {
        return Err(anyhow!("it holds no {name}{}", contents.instead()).context(cannot_read()));
    }
    Ok(contents)
}

fn read_bounded(path: &Path, wanted: Wanted) -> anyhow::Result<Vec<u8>> {
    let (most, kind) = match wanted {
        Wanted::Crls => (LARGEST_CRL_FILE, "CRLs"),
        Wanted::Certificates | Wanted::Keys => (LARGEST_FILE, "keys or certificates"),
    };
    let mut bytes = Vec::new();
    File::open(path)?.take(most + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= most,
        "it is larger than {} MiB, the most for a file of {kind}",
        most / MIB
    );
    Ok(bytes)
}

/// Takes any bytes as far as a file of keys would go, and gives their certificates and revocation lists.
#[cfg(any(fuzzing, test))]
pub fn read_any(bytes: &[u8], passphrase: &str) -> Option<(Vec<Certificate>, Vec<Crl>)> {
    let mut contents = Contents::of(bytes).ok()?;
    for locked in std::mem::take(&mut contents.locked) {
        contents.absorb(locked.open(passphrase).unwrap_or_default());
    }
    identity::put_leaf_first(&mut contents.certificates);
    let found = (contents.certificates.clone(), contents.crls.clone());
    let _ = Identity::among(contents, Path::new("cert"), Path::new("key"));
    Some(found)
}
