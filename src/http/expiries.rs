//! When the hub's own certificates and CRLs end, for the metrics and the console.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use arc_swap::ArcSwap;

use crate::config::{Config, read_certificates, read_crls};
use crate::model::{Dn, Time, expired_crl_warning};

#[derive(Clone)]
pub struct Expiry {
    /// The certificate's key in the configuration, or `caller` for a client certificate.
    pub purpose: &'static str,
    pub subject: String,
    pub at: Time,
}

pub struct CrlExpiry {
    pub file: PathBuf,
    pub issuer: Dn,
    pub next_update: Time,
    is_logged: AtomicBool,
}

/// When the certificates in use expire. They may no longer be those in the files.
pub struct Expiries {
    loaded: ArcSwap<Vec<Expiry>>,
    crls: ArcSwap<Vec<CrlExpiry>>,
    stale: AtomicBool,
}

impl Expiries {
    pub fn read(config: &Config) -> anyhow::Result<Self> {
        Ok(Self {
            loaded: ArcSwap::from_pointee(expiries_in(config)?),
            crls: ArcSwap::from_pointee(crl_expiries_in(config)?),
            stale: AtomicBool::new(false),
        })
    }

    pub fn all(&self) -> Vec<Expiry> {
        self.loaded.load().to_vec()
    }

    pub fn crls(&self) -> Arc<Vec<CrlExpiry>> {
        self.crls.load_full()
    }

    /// Logs each expired CRL once, and again after a reload.
    pub fn log_expired_crls(&self, now: Time) {
        for crl in self.crls.load().iter() {
            if crl.next_update < now && !crl.is_logged.swap(true, Ordering::Relaxed) {
                let file = crl.file.display().to_string();
                tracing::warn!("{}", expired_crl_warning(&file, &crl.issuer, crl.next_update));
            }
        }
    }

    /// Takes over what a reload has read.
    pub fn adopt(&self, new: &Self) {
        self.loaded.store(new.loaded.load_full());
        self.crls.store(new.crls.load_full());
        self.stale.store(false, Ordering::Relaxed);
    }

    pub fn note_failed_reload(&self) {
        self.stale.store(true, Ordering::Relaxed);
    }

    /// Whether the last reload failed.
    pub fn are_stale(&self) -> bool {
        self.stale.load(Ordering::Relaxed)
    }
}

fn expiries_in(config: &Config) -> anyhow::Result<Vec<Expiry>> {
    let mut expiries = Vec::new();
    for (key, paths) in config.certificate_files() {
        for path in paths {
            for certificate in read_certificates(path)? {
                expiries.push(Expiry {
                    purpose: key,
                    subject: certificate.subject.to_string(),
                    at: certificate.not_after,
                });
            }
        }
    }
    Ok(expiries)
}

fn crl_expiries_in(config: &Config) -> anyhow::Result<Vec<CrlExpiry>> {
    let mut expiries = Vec::new();
    for file in config.ecms.iter().flat_map(|ecms| &ecms.crls) {
        for crl in read_crls(file)? {
            let Some(next_update) = crl.next_update else { continue };
            expiries.push(CrlExpiry {
                file: file.clone(),
                issuer: crl.issuer,
                next_update,
                is_logged: AtomicBool::new(false),
            });
        }
    }
    Ok(expiries)
}
