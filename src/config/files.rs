//! Reads the files that an operator names. Every error names the file.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use rustls::sign::CertifiedKey;
use rustls_pki_types::{CertificateRevocationListDer, PrivateKeyDer};

use crate::model::{Certificate, decode_text, pem_sections};

fn read<T>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<T, String>) -> anyhow::Result<T> {
    let cannot_read = || format!("cannot read {}", path.display());
    let bytes = fs::read(path).with_context(cannot_read)?;
    parse(&bytes).map_err(anyhow::Error::msg).with_context(cannot_read)
}

pub fn read_text(path: &Path) -> anyhow::Result<String> {
    read(path, decode_text)
}

/// The certificates of a PEM file, at least one, or the one of a DER file.
pub fn read_certificates(path: &Path) -> anyhow::Result<Vec<Certificate>> {
    read(path, |bytes| match Certificate::from_der(bytes) {
        Ok(certificate) => Ok(vec![certificate]),
        Err(_) => Certificate::all_from_pem(bytes),
    })
}

/// The revocation lists of a PEM file, or the one of a DER file.
pub fn read_crls(path: &Path) -> anyhow::Result<Vec<CertificateRevocationListDer<'static>>> {
    read(path, |bytes| {
        let in_pem = decode_text(bytes).and_then(|text| pem_sections(&text));
        match in_pem {
            Ok(lists) if !lists.is_empty() => Ok(lists),
            _ => Ok(vec![bytes.to_vec().into()]),
        }
    })
}

/// The first key of a PEM file: PKCS #8, PKCS #1 or SEC 1.
pub fn read_private_key(path: &Path) -> anyhow::Result<PrivateKeyDer<'static>> {
    let text = read_text(path)?;
    let name = path.display();
    if text.contains("BEGIN ENCRYPTED PRIVATE KEY") || text.contains("Proc-Type: 4,ENCRYPTED") {
        bail!("the key in {name} has a passphrase; `openssl pkey -in {name} -out NEW.key` writes it without");
    }
    let keys = pem_sections(&text).map_err(|cause| anyhow!("cannot read {name}: {cause}"))?;
    keys.into_iter()
        .next()
        .with_context(|| format!("{name} holds no private key (no line -----BEGIN PRIVATE KEY-----)"))
}

/// A certificate with its issuers, and the key that belongs to it.
pub fn read_identity(cert: &Path, key: &Path) -> anyhow::Result<CertifiedKey> {
    let chain = read_certificates(cert)?
        .into_iter()
        .map(|certificate| certificate.der.into())
        .collect();
    CertifiedKey::from_der(chain, read_private_key(key)?, &crypto())
        .with_context(|| format!("{} is not the key of {}", key.display(), cert.display()))
}

/// The one provider of cryptography.
pub fn crypto() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}
