//! Loads what signs, and whose signatures count, from the files that name them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::anyhow;

use crate::config::{self, read_certificates, read_crls, read_key_and_chain};
use crate::family::ecms::Keys;
use crate::xml::signature::{Signer, Trust};

pub(in crate::engine) fn load_keys(settings: &config::Ecms) -> anyhow::Result<Keys> {
    let mut keys = Keys {
        signer: load_signer(&settings.cert, &settings.key)?,
        trust: load_trust(&settings.trust, &settings.crls)?,
        nsp_trust: load_trust(&settings.nsp_trust, &settings.crls)?,
    };
    let mut warnings = BTreeSet::new();
    for trust in [&mut keys.trust, &mut keys.nsp_trust] {
        if settings.require_fresh_crls {
            trust.require_fresh_crls();
        }
        warnings.extend(trust.warnings());
    }
    for warning in warnings {
        tracing::warn!("ecms.crls: {warning}");
    }
    Ok(keys)
}

pub fn load_signer(cert: &Path, key: &Path) -> anyhow::Result<Signer> {
    let identity = read_key_and_chain(cert, key)?;
    Signer::new(identity.chain, &identity.key)
        .map_err(|cause| anyhow!("cannot sign with {} and {}: {cause}", cert.display(), key.display()))
}

pub fn load_trust(certificates: &[PathBuf], crls: &[PathBuf]) -> anyhow::Result<Trust> {
    let listed = certificates
        .iter()
        .map(|path| read_certificates(path))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let mut trust = Trust::new(listed.concat()).map_err(anyhow::Error::msg)?;
    for path in crls {
        for crl in read_crls(path)? {
            trust
                .add_crl(crl, path.display().to_string())
                .map_err(|cause| anyhow!("cannot use {}: {cause}", path.display()))?;
        }
    }
    Ok(trust)
}
