//! Loads what signs, and whose signatures count, from the files that name them.

use std::path::{Path, PathBuf};

use anyhow::anyhow;

use crate::config::{self, read_certificates, read_crls, read_private_key};
use crate::family::ecms::Keys;
use crate::xml::signature::{Signer, Trust};

pub(in crate::engine) fn load_keys(settings: &config::Ecms) -> anyhow::Result<Keys> {
    Ok(Keys {
        signer: load_signer(&settings.cert, &settings.key)?,
        trust: load_trust(&settings.trust, &settings.crls)?,
        nsp_trust: load_trust(&settings.nsp_trust, &settings.crls)?,
    })
}

pub fn load_signer(cert: &Path, key: &Path) -> anyhow::Result<Signer> {
    Signer::new(read_certificates(cert)?, &read_private_key(key)?)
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
                .add_crl(&crl)
                .map_err(|cause| anyhow!("cannot read {}: {cause}", path.display()))?;
        }
    }
    Ok(trust)
}
